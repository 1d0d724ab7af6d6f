package sim

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
)

// small returns a preset cut down to a size that is quick to test.
func small(t testing.TB, name string, swir, vnir int) Config {
	t.Helper()
	c, err := Preset(name)
	if err != nil {
		t.Fatal(err)
	}
	in := &c.Instrument
	in.SWIR.Samples, in.VNIR.Samples, in.SWIR.Bands, in.VNIR.Bands, c.Lines = swir, vnir, 9, 7, 96
	return c
}

func mustNew(t testing.TB, c Config) *Pass {
	t.Helper()
	p, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// looks measures where each pixel of a detector looks, as [axis][band][line][sample] in SWIR pixels. It
// paints the ground with a wave along each axis and reads the wave's phase from the optics. guess is a
// position within half a wave of the answer.
func looks(p *Pass, d stream.Detector, period float64, guess func(sample, line int) [2]float64) (at [2][][][]float64) {
	l, c := p.lattice, p.detector(d)
	paint := func(dst []float32, row int) {
		for i := range l.columns {
			for axis, index := range [2]int{l.first + i, row} {
				sin, cos := math.Sincos(2 * math.Pi * float64(index) * l.cell / period)
				dst[2*axis*l.columns+i], dst[(2*axis+1)*l.columns+i] = float32(sin), float32(cos)
			}
		}
	}
	for axis := range at {
		var parts [2]*optics
		for i := range parts {
			spectra := make([][materials]float32, c.Bands)
			for band := range spectra {
				spectra[band][2*axis+i] = 1
			}
			parts[i] = newOptics(p, d, paint, spectra)
		}
		at[axis] = make([][][]float64, c.Bands)
		sin, cos := make([]float32, c.Samples), make([]float32, c.Samples)
		for line := range p.Lines(d) {
			parts[0].scan(line)
			parts[1].scan(line)
			for band := range c.Bands {
				parts[0].band(sin, band)
				parts[1].band(cos, band)
				row := make([]float64, c.Samples)
				for x := range row {
					near := guess(x, line)[axis]
					row[x] = near + math.Remainder(math.Atan2(float64(sin[x]), float64(cos[x]))/(2*math.Pi)*period-near, period)
				}
				at[axis][band] = append(at[axis][band], row)
			}
		}
	}
	return at
}

// bicubic interpolates an image. It reports false too near the border.
func bicubic(image [][]float64, x, y float64) (sum float64, ok bool) {
	left, top, nodes := floor(x)-1, floor(y)-1, []float64{0, 1, 2, 3}
	if left < 0 || top < 0 || left+4 > len(image[0]) || top+4 > len(image) {
		return 0, false
	}
	for j := range 4 {
		for i := range 4 {
			sum += lagrange(nodes, i, x-float64(left)) * lagrange(nodes, j, y-float64(top)) * image[top+j][left+i]
		}
	}
	return sum, true
}

// The position that the truth and a band's keystone name must show the ground of the SWIR pixel.
func TestTruthIsWhereThePixelsLook(t *testing.T) {
	hard := small(t, "enmap", 120, 163)
	in := &hard.Instrument
	in.Mirrored, in.Rotation, in.ScaleError, in.Shift, in.LineRatio = true, 2, -0.04, 9, 1.7
	in.SWIR.Keystone, in.VNIR.Keystone, hard.Jitter, hard.Relief = 0.3, 0.6, 0.4, 0.6
	rugged := small(t, "enmap", 128, 64)
	rugged.Relief = 4
	zoomed := small(t, "enmap", 128, 128)
	zoomed.Instrument.Zoom, zoomed.Instrument.ZoomAlong, zoomed.Instrument.Rotation = 1.5, 0.85, 10
	rolling := small(t, "enmap", 128, 128)
	rolling.Roll, rolling.Twist, rolling.Instrument.Shift = 25, 4, -60
	fine := small(t, "enmap", 40, 160)
	fine.Relief, fine.ReliefWidth = 0.4, 4
	for name, c := range map[string]Config{
		"omega": small(t, "omega", 32, 32), "enmap": small(t, "enmap", 1000, 1000), "hyspex": small(t, "hyspex", 48, 225),
		"hard": hard, "rugged": rugged, "zoomed": zoomed, "rolling": rolling, "fine": fine,
	} {
		t.Run(name, func(t *testing.T) {
			c.Lines = min(c.Lines, 48000/c.Instrument.SWIR.Samples)
			p := mustNew(t, c)
			for _, d := range []stream.Detector{stream.SWIR, stream.VNIR} {
				worst, rms, count := truthError(p, d)
				t.Logf("%s: worst %.4f px, RMS %.4f px, over %d values", d, worst, rms, count)
				if worst > 0.005 || count < 10000 {
					t.Errorf("%s is up to %.4f px from the truth, over %d values", d, worst, count)
				}
			}
		})
	}
}

func truthError(p *Pass, d stream.Detector) (worst, rms float64, count int) {
	g, samples := p.Geometry(), p.detector(d).Samples
	scaleX, scaleY := 1.0, 1.0
	if d == stream.VNIR {
		scaleX, scaleY = g.ScaleX, g.ScaleY
	}
	// A wave of four pixels of the coarser detector is as fine as what registration relies on.
	at := looks(p, d, 4/min(g.ScaleX, 1), func(sample, line int) [2]float64 {
		if d == stream.SWIR {
			return [2]float64{float64(sample), float64(line)}
		}
		if p.config.Instrument.Mirrored {
			sample = samples - 1 - sample
		}
		x, y := (float64(sample)+0.5)/scaleX-0.5, (float64(line)+0.5)/scaleY-0.5
		x, y = p.field.solve(x, y, x, y, false)
		return [2]float64{math.Round(x), math.Round(y)}
	})
	row, keystones := calib.NewRow(g.Fixed.Samples), p.Keystone(d)
	for y := range p.config.Lines {
		p.Truth(row, y)
		for x := 0; x < len(row.DX); x += 1 + len(row.DX)/200 {
			sample, line := float64(x), float64(y)
			if d == stream.VNIR {
				sample, line = g.Position(sample, line, float64(row.DX[x]), float64(row.DY[x]), row.Mirrored)
			}
			for band, k := range keystones {
				for axis, want := range [2]int{x, y} {
					got, ok := bicubic(at[axis][band], sample+float64(k.DX)+float64(k.Slope)*calib.Across(sample, samples), line+float64(k.DY))
					if miss := math.Abs(got - float64(want)); ok {
						worst, rms, count = max(worst, miss), rms+miss*miss, count+1
					}
				}
			}
		}
	}
	return worst, math.Sqrt(rms / float64(count)), count
}
