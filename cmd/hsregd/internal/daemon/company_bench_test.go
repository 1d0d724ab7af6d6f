package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
)

// sendInTurn sends some EnMAP passes of each instrument, the instruments at once, and returns how long that took.
// watched, unless nil, is kept at the name of the pass that is being sent.
func (r *rig) sendInTurn(passes int, watched *atomic.Pointer[string], instruments ...string) (took time.Duration) {
	var all sync.WaitGroup
	failures := make([]error, len(instruments))
	start := time.Now()
	for i, instrument := range instruments {
		all.Go(func() {
			for n := range passes {
				name := instrument + "/" + strconv.Itoa(n)
				if watched != nil {
					watched.Store(&name)
				}
				failures[i] = errors.Join(failures[i], r.send(name, enmap()))
			}
		})
	}
	all.Wait()
	took = time.Since(start)
	check(r.t, errors.Join(failures...))
	return took
}

func (r *rig) deleteInTurn(passes int, instruments ...string) {
	for _, instrument := range instruments {
		for n := range passes {
			check(r.t, r.shelf.Delete(passID(instrument+"/"+strconv.Itoa(n))))
		}
	}
}

// poll asks for one path after another until ctx ends, at most once in each period, and counts the good answers.
func (r *rig) poll(ctx context.Context, period time.Duration, answered *atomic.Int64, path func(n int) string) {
	client := &http.Client{Transport: new(http.Transport)}
	defer client.CloseIdleConnections()
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for n := 0; ctx.Err() == nil; n++ {
		request, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+r.HTTPAddress()+path(n), nil) // it is well formed
		response, err := client.Do(request)
		if err == nil {
			_, err = io.Copy(io.Discard, response.Body)
			err = errors.Join(err, response.Body.Close())
		}
		if err == nil && response.StatusCode == http.StatusOK {
			answered.Add(1)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

// BenchmarkOnlookers sends passes alone, and in turn with that beside four viewers and a stream of queries. Each
// viewer has a view of its own of the open pass, and refreshes it every second as the page does. A hundred queries a
// second ask for a pixel's field, its spectrum, a pass's tiles and the status.
func BenchmarkOnlookers(b *testing.B) {
	const passes, viewers = 6, 4
	r, lines := newRig(b, asShipped), len(enmap()[stream.SWIR].lines)
	check(b, r.send("enmap/earlier", enmap()))
	query := func(n int) string {
		pixel := fmt.Sprintf("/api/v1/passes/enmap/earlier/at?sample=%d&line=%d", n*37%1000, n*101%lines)
		return [...]string{pixel, pixel + "&spectrum=true", "/api/v1/passes/enmap/earlier/tiles", "/api/v1/status"}[n%4]
	}
	var alone, beside time.Duration
	var views, answers atomic.Int64
	for b.Loop() {
		alone += r.sendInTurn(passes, nil, "enmap")
		r.deleteInTurn(passes, "enmap")

		var watched atomic.Pointer[string]
		watched.Store(new("enmap/earlier"))
		ctx, stop := context.WithCancel(b.Context())
		var onlookers sync.WaitGroup
		for viewer := range viewers {
			view := func(int) string { return fmt.Sprintf("/passes/%s?sample=%d", *watched.Load(), 100+200*viewer) }
			onlookers.Go(func() {
				time.Sleep(time.Duration(viewer) * time.Second / viewers)
				r.poll(ctx, time.Second, &views, view)
			})
		}
		onlookers.Go(func() { r.poll(ctx, 10*time.Millisecond, &answers, query) })
		beside += r.sendInTurn(passes, &watched, "enmap")
		stop()
		onlookers.Wait()
		r.deleteInTurn(passes, "enmap")
	}
	if views.Load() == 0 || answers.Load() == 0 {
		b.Fatalf("%d views and %d queries were answered", views.Load(), answers.Load())
	}
	sent := float64(b.N * passes * lines)
	b.ReportMetric(sent/alone.Seconds(), "alone-lines/s")
	b.ReportMetric(sent/beside.Seconds(), "beside-lines/s")
	b.ReportMetric(100*(1-alone.Seconds()/beside.Seconds()), "cost-%")
	b.ReportMetric(float64(views.Load())/beside.Seconds(), "views/s")
	b.ReportMetric(float64(answers.Load())/beside.Seconds(), "queries/s")
}

// BenchmarkTwoInstruments gives the rate of one instrument, and in turn with it the sum of the rates of two at once.
func BenchmarkTwoInstruments(b *testing.B) {
	const passes = 3
	r, lines := newRig(b, asShipped), len(enmap()[stream.SWIR].lines)
	r.sendInTurn(1, nil, "a", "b") // to calibrate them
	r.deleteInTurn(1, "a", "b")
	var one, two time.Duration
	for b.Loop() {
		one += r.sendInTurn(passes, nil, "a")
		r.deleteInTurn(passes, "a")
		two += r.sendInTurn(passes, nil, "a", "b")
		r.deleteInTurn(passes, "a", "b")
	}
	sent := float64(b.N * passes * lines)
	b.ReportMetric(sent/one.Seconds(), "one-lines/s")
	b.ReportMetric(2*sent/two.Seconds(), "two-lines/s")
}
