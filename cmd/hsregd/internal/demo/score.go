package demo

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
)

// Error sums up distances from the truth, in SWIR pixels.
type Error struct {
	RMS float64 `json:"rms_px"`
	// CE90 is the distance that 90% of the pixels are within.
	CE90    float64 `json:"ce90_px"`
	Largest float64 `json:"largest_px"`
}

// comparison holds, for each SWIR pixel, the length of the true displacement, that of the measured one, and
// the distance between the two. All are NaN where VNIR does not see the same ground.
type comparison struct{ truth, measured, residual kernel.Plane }

// compare sets a field, read line by line, against the truth.
func compare(pass *sim.Pass, read func(dst *calib.Row, line int) error) (*comparison, error) {
	g, lines := pass.Geometry(), pass.Lines(stream.SWIR)
	width, lastLine := g.Fixed.Samples, float64(pass.Lines(stream.VNIR)-1)
	c := &comparison{kernel.NewPlane(width, lines), kernel.NewPlane(width, lines), kernel.NewPlane(width, lines)}
	want, got := calib.NewRow(width), calib.NewRow(width)
	for y := range lines {
		pass.Truth(want, y)
		if err := read(got, y); err != nil {
			return nil, err
		}
		for x := range width {
			dx, dy := float64(want.DX[x]), float64(want.DY[x])
			mx, my := float64(got.DX[x]), float64(got.DY[x])
			if sample, line := g.Position(float64(x), float64(y), dx, dy, false); min(sample, line) < 0 ||
				sample > float64(g.Moving.Samples-1) || line > lastLine {
				dx, mx = math.NaN(), math.NaN()
			}
			c.truth.Set(x, y, float32(math.Hypot(dx, dy)))
			c.measured.Set(x, y, float32(math.Hypot(mx, my)))
			c.residual.Set(x, y, float32(math.Hypot(mx-dx, my-dy)))
		}
	}
	return c, nil
}

// summarise leaves NaN out. At least one pixel must be a number.
func summarise(distances kernel.Plane) Error {
	sorted := picture.Sorted(distances)
	var squares float64
	for _, d := range sorted {
		squares += float64(d) * float64(d)
	}
	n := len(sorted)
	return Error{RMS: math.Sqrt(squares / float64(n)), CE90: float64(sorted[(9*n+9)/10-1]), Largest: float64(sorted[n-1])}
}
