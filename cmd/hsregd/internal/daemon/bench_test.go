package daemon

import (
	"errors"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// The benchmarks send a simulated EnMAP pass, held in memory, to a daemon with the default settings. Its
// state is in the folder that TMPDIR names.
var enmap = sync.OnceValue(func() take {
	c, _ := sim.Preset("enmap")
	return record(c)
})

func asShipped(r *rig) {
	r.config.Processing, r.harness = config.Default().Processing, newHarness()
}

func reportRate(b *testing.B, lines int) (pixels float64) {
	pixels = float64(b.N * lines * enmap()[stream.SWIR].info.Samples)
	b.ReportMetric(float64(b.N*lines)/b.Elapsed().Seconds(), "lines/s")
	b.ReportMetric(float64(b.Elapsed())/pixels, "ns/px")
	return pixels
}

// BenchmarkEndToEnd gives the rate from a sender's memory to a durable cube, with the time that each stage
// takes. Beside it is the rate without the disk.
func BenchmarkEndToEnd(b *testing.B) {
	pass := enmap()
	lines := len(pass[stream.SWIR].lines)
	for _, way := range []string{"daemon", "no-disk"} {
		b.Run(way, func(b *testing.B) {
			r, n := newRig(b, asShipped, func(r *rig) {
				if way == "no-disk" {
					r.harness.store.NoSync, r.harness.sink = true, func(s *output) stream.Sink { return diskless{s} }
				}
			}), 0
			for b.Loop() {
				n++
				check(b, r.send("enmap/"+strconv.Itoa(n), pass))
				b.StopTimer()
				check(b, r.shelf.Delete(passID("enmap/"+strconv.Itoa(n))))
				b.StartTimer()
			}
			pixels := reportRate(b, lines)
			for _, stage := range stageNames {
				b.ReportMetric(1e9*r.metric(`stage_seconds_total{instrument="enmap",stage="`+stage)/pixels, stage+"-ns/px")
			}
		})
	}
}

// diskless is a sink that is given every line of the cube, and writes none.
type diskless struct{ *output }

func (diskless) WriteLines(int, []byte) error { return nil }

// BenchmarkLatency sends at EnMAP's own rate. It gives the time from when each line and its partner were
// due until the sender heard that their line of the cube is durable. With this instrument the SWIR line is
// the later of the two.
func BenchmarkLatency(b *testing.B) {
	const rate = 230
	r, pass := newRig(b, asShipped), enmap()
	var waits []float64
	for n := 0; b.Loop(); n++ {
		s, durable := r.sender("enmap/"+strconv.Itoa(n), pass), 0
		var start time.Time
		s.Rate, s.OnStatus = rate, func(status wire.Status) {
			if start.IsZero() {
				start = time.Now()
			}
			for ; durable < status.Lines; durable++ {
				waits = append(waits, time.Since(start).Seconds()-float64(durable)/rate)
			}
		}
		check(b, errors.Join(send(s), r.shelf.Delete(passID("enmap/"+strconv.Itoa(n)))))
	}
	slices.Sort(waits)
	b.ReportMetric(waits[len(waits)/2], "median-s")
	b.ReportMetric(waits[len(waits)*99/100], "p99-s")
	b.ReportMetric(waits[len(waits)-1], "worst-s")
}

// Lines and tiles are told apart by two passes with the same number of tiles, of different lengths.
func TestALineAllocatesNothingFromSocketToDisk(t *testing.T) {
	const tiles, short, long = 4, 96, 1096
	allocations := func(tileLines int) int {
		r := newRig(t, func(r *rig) { r.config.TileLines, r.harness.tick, r.harness.chores = tileLines, time.Hour, time.Hour })
		pass, least := usual(), 1<<30
		pass[0].info.Lines = tiles * (tileLines - 32)
		pass[1].info.Lines = pass[0].info.Lines
		for n := range 3 {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			check(t, r.send("lab/"+strconv.Itoa(n), pass))
			runtime.ReadMemStats(&after)
			least = min(least, int(after.Mallocs-before.Mallocs))
		}
		return least
	}
	few, many := allocations(short), allocations(long)
	if more := 2 * tiles * (long - short); many-few > more/20 {
		t.Errorf("%d more lines took %d allocations, against %d", more, many, few)
	}
	t.Log(few, many)
}
