package web

import (
	"errors"
	"image"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
)

// With the true field, a finer and mirrored detector looks like the fixed one, and without it it does not.
func TestAFinerMirroredDetectorLandsOnTheFixedGrid(t *testing.T) {
	c := must(sim.Preset("omega"))
	c.Lines, c.Jitter, c.Relief = 80, 0, 0
	c.Instrument.SWIR.Bands, c.Instrument.VNIR.Bands, c.Instrument.VNIR.Samples = 2, 2, 3*c.Instrument.SWIR.Samples
	for _, c.Instrument.Mirrored = range []bool{false, true} {
		pass, window := must(sim.New(c)), image.Rect(4, 20, 28, 70)
		fixed, moving := recordedDetector(pass.Open(stream.SWIR), "fixed"), recordedDetector(pass.Open(stream.VNIR), "moving")
		truth := calib.NewRow(c.Instrument.SWIR.Samples)
		pass.Truth(truth, 0)
		likeness := func(gain float32) float64 {
			moved := warp{&moving, 1, window, 3, 3, c.Instrument.Mirrored}.run(t.Context(), func(x, _ float64) (dx, dy float32) {
				return gain * truth.DX[int(x)], gain * truth.DY[int(x)]
			})
			want := fixed.window(0, window)
			must(0, errors.Join(fixed.failure, moving.failure))
			return correlation(want.Pix, moved.Pix)
		}
		if before, after := likeness(0), likeness(1); !(after > 0.98 && before < 0.95) {
			t.Errorf("mirrored %t: the correlation goes from %.3f to %.3f", c.Instrument.Mirrored, before, after)
		}
	}
}
