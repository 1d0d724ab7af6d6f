package stream

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/internal/sample"
)

// scene gives a detector's value, or NaN for no-data.
type scene func(d Detector, x, y, band int) float64

// terrain is textured ground that VNIR sees 1.3 samples and 4.6 lines further on.
func terrain(d Detector, x, y, band int) float64 {
	u, v, sum := float64(x), float64(y), 0.0
	if d == VNIR {
		u, v = u-1.3, v-4.6
	}
	for k := 1.0; k < 9; k++ {
		sum += math.Sin(u*math.Cos(k*k)*k/9+v*math.Sin(k*k)*k/9+k) * (1 + math.Sin(k+float64(band))/2)
	}
	return math.Round(5000 + 300*sum)
}

func small() Config {
	return Config{
		Formats: [2]Format{{Samples: 40, Bands: 3, Type: Uint16}, {Samples: 40, Bands: 2, Type: Uint16}},
		Options: calib.Options{TileLines: 64, MaxLag: 8, MaxShift: 4},
		Reorder: 4, Skew: 20,
	}
}

func applyOnly() Config {
	c := small()
	c.Options.ApplyOnly = true
	return c
}

func shift(dx, dy float64) *calib.Calibration {
	return &calib.Calibration{Version: 1, Tiles: 1, Pinned: true, Slit: calib.Slit{Terms: [2][calib.SlitTerms]float64{{dx}, {dy}}}}
}

func (s scene) line(c *Config, d Detector, y int) Line {
	f := &c.Formats[d]
	pixels := make([]byte, f.LineBytes())
	for i := range f.Samples * f.Bands {
		v := s(d, i%f.Samples, y, i/f.Samples)
		if math.IsNaN(v) && f.HasNoData {
			v = f.NoData
		}
		sample.Type(f.Type).Put(pixels, i, v)
	}
	return Line{Detector: d, Number: y, Time: int64(1000 + y), Pixels: pixels}
}

// saved is a checkpoint as a store would keep it.
type saved struct {
	Progress
	tile  *calib.Tile
	carry calib.Carry
}

// recorder is a Sink that keeps everything, and can be made to fail or to wait.
type recorder struct {
	format Format
	cube   []byte
	saved  []saved
	times  []int64
	calls  []byte
	hook   func(call byte) error
}

func newRecorder(c *Config) *recorder {
	format, _ := c.Cube()
	return &recorder{format: format}
}

func (r *recorder) call(kind byte) error {
	r.calls = append(r.calls, kind)
	if r.hook == nil {
		return nil
	}
	return r.hook(kind)
}

func (r *recorder) WriteLines(first int, pixels []byte) error {
	if first*r.format.LineBytes() != len(r.cube) {
		return fmt.Errorf("line %d follows %d bytes", first, len(r.cube))
	}
	r.cube = append(r.cube, pixels...)
	return r.call('w')
}

func (r *recorder) Sync() error { return r.call('s') }

func (r *recorder) Commit(c *Checkpoint) error {
	if err := r.call('c'); err != nil {
		return err
	}
	s := saved{Progress: c.Progress}
	if c.Result != nil {
		s.tile = new(calib.Tile)
		s.carry.CopyFrom(&c.Result.Carry)
		record, err := c.Result.Tile.MarshalMsg(nil)
		if _, again := s.tile.UnmarshalMsg(record); err != nil || again != nil {
			return errors.Join(err, again)
		}
	}
	r.saved, r.times = append(r.saved, s), append(r.times, c.Times...)
	return nil
}

func (r *recorder) last() Progress { return r.saved[len(r.saved)-1].Progress }

// at returns a value of the cube, with NaN for no-data.
func (r *recorder) at(x, y, band int) float64 {
	return r.format.codec().Value(r.cube, (y*r.format.Bands+band)*r.format.Samples+x)
}

func same(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, c Config) *Pipeline {
	t.Helper()
	p, err := NewPipeline(c)
	must(t, err)
	t.Cleanup(p.Close)
	return p
}

// patient returns a feed that fails, and does not hang, if the pass deadlocks.
func patient(t testing.TB, pass *Pass, mode Mode) *Feed {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return pass.Feed(ctx, mode)
}

// send pushes the lines [from, to) in order, but for those listed as lost, and completes the pass.
func send(t testing.TB, pass *Pass, s scene, from, to [2]int, lost ...[2]int) error {
	c, feed := &pass.pipeline.config, patient(t, pass, Shared)
	err := feed.PushAll(from, to, func(d Detector, y int) (Line, error) {
		if slices.Contains(lost, [2]int{int(d), y}) {
			return Line{Detector: d, Number: y}, nil
		}
		return s.line(c, d, y), nil
	})
	if err != nil {
		return err
	}
	return pass.Wait()
}

// product runs a whole pass.
func product(t testing.TB, c Config, start *calib.Calibration, s scene, lines [2]int, lost ...[2]int) *recorder {
	t.Helper()
	r := newRecorder(&c)
	must(t, send(t, open(t, c).Begin(start, r), s, [2]int{}, lines, lost...))
	return r
}
