package resample

import (
	"math"
	"math/rand/v2"
	"testing"
)

func picture(width, height int, value func(x, y int) float32, lost ...int) *Image[float32] {
	present := make([]bool, height)
	for y := range present {
		present[y] = true
	}
	for _, y := range lost {
		present[y] = false
	}
	im := NewImage[float32](width, 1)
	im.Cover(0, present)
	for y, there := range present {
		for x := 0; x < width && there; x++ {
			im.Row(y)[x] = value(x, y)
		}
	}
	return im
}

// line resamples along a curve as a caller does, and counts the values that the fast way gave.
func line(p *Plan, im *Image[float32], place func(x float64) (u, v float64)) (out []float64, fast int) {
	c := p.NewCurve()
	for x := range c.U {
		u, v := place(float64(x))
		c.Set(x, u, v)
	}
	c.Trace()
	p.Weigh(c, im, 0)
	first, values := p.Row(p.NewScratch(), c, im, 1, 0)
	for x := range c.U {
		switch i := x - first; {
		case i < 0 || i >= len(values):
			out = append(out, math.NaN())
		case math.IsNaN(float64(values[i])):
			out = append(out, At(p, im, c.U[x], c.V[x]))
		default:
			out, fast = append(out, float64(values[i])), fast+1
		}
	}
	return out, fast
}

func TestPolynomialsAreReproduced(t *testing.T) {
	for method, surface := range map[Method]func(x, y float64) float64{
		Bilinear: func(x, y float64) float64 { return 2*x - 3*y },
		Cubic:    func(x, y float64) float64 { return x*x/16 - y*y/4 + x*y/8 },
	} {
		im := picture(50, 20, func(x, y int) float32 { return float32(surface(float64(x), float64(y))) })
		for _, direction := range []float64{1, -1} {
			// These places fall on the filters' phases, so that nothing is rounded.
			place := func(x float64) (u, v float64) { u = 24.25 + direction*(x-20); return u, 6.5 + u/8 }
			got, fast := line(NewPlan(method, 50, 41, 1, 1), im, place)
			for x, value := range got {
				if want := surface(place(float64(x))); math.Abs(value-want) > 1e-3 || fast != len(got) {
					t.Fatalf("%s: sample %d is %g, want %g (%d fast)", method, x, value, want, fast)
				}
			}
		}
	}
}

func TestFinerSourceGivesBlockMeans(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	im := picture(48, 24, func(_, _ int) float32 { return 100 * rng.Float32() })
	for _, method := range []Method{Bilinear, Cubic, Lanczos} {
		got, _ := line(NewPlan(method, 48, 12, 4, 3), im, func(x float64) (u, v float64) { return 4*x + 1.5, 10 })
		for x, value := range got {
			var want float64
			for i := range 12 {
				want += float64(im.Row(9 + i/4)[4*x+i%4]) / 12
			}
			if math.Abs(value-want) > 1e-4 {
				t.Errorf("%s: sample %d is %g, but its block's mean is %g", method, x, value, want)
			}
		}
	}
}

func TestFlatFieldStaysFlatAndNoDataKeepsItsSize(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		scale := []float64{0.5, 1, 1.03}[rng.IntN(3)]
		im := picture(37, 16, func(_, _ int) float32 { return []float32{nan32, 7, 7, 7, 7, 7, 7, 7, 7, 7}[rng.IntN(10)] }, 5, 9, 10)
		u0, v0, slope, bend := 6*rng.Float64()-3, 20*rng.Float64()-2, 0.4*rng.Float64()-0.2, 0.0
		if rng.IntN(10) == 0 {
			bend = 3 // folds the curve
		}
		place := func(x float64) (u, v float64) { return u0 + x*scale + bend*math.Sin(x), v0 + slope*x }
		p := NewPlan([]Method{Cubic, Bilinear, Lanczos}[rng.IntN(3)], 37, 40, scale, scale)
		p.Blur(0.7*float64(rng.IntN(2)), 0.4*float64(rng.IntN(2)))
		got, _ := line(p, im, place)
		for x, value := range got {
			u, v := place(float64(x))
			column, row := int(math.Floor(u+0.5)), int(math.Floor(v+0.5))
			missing := column < 0 || column >= 37 || !im.has(row) || math.IsNaN(float64(im.Row(row)[column]))
			if missing != math.IsNaN(value) || math.Abs(value-7) > 1e-5 {
				t.Fatalf("at (%g, %g) the value is %g, and missing is %t", u, v, value, missing)
			}
		}
	}
}

func TestAreaNeedsHalfOfItsPixels(t *testing.T) {
	im := picture(12, 4, func(x, _ int) float32 { return []float32{1, nan32, 3, 5, nan32, nan32, nan32, 9, 2, 2, 2, 2}[x] })
	got, _ := line(NewPlan(Cubic, 12, 3, 4, 4), im, func(x float64) (u, v float64) { return 4*x + 1.5, 1.5 })
	if math.Abs(got[0]-3) > 1e-6 || !math.IsNaN(got[1]) || math.Abs(got[2]-2) > 1e-6 {
		t.Errorf("got %v, want [3 NaN 2]", got)
	}
}

func TestRowMatchesAt(t *testing.T) {
	im := picture(200, 60, func(x, y int) float32 { return float32(math.Sin(float64(x)/5) * math.Cos(float64(y)/4)) })
	for _, scale := range []float64{0.3, 1, 1.5, 4.69} {
		p := NewPlan(Cubic, 200, 40, scale, scale)
		place := func(x float64) (u, v float64) { return 7.1 + x*scale, 30 + math.Sin(x/9) }
		got, fast := line(p, im, place)
		for x, value := range got {
			u, v := place(float64(x))
			if want := At(p, im, float32(u), float32(v)); !(math.Abs(value-want) < 5e-3) || fast != len(got) {
				t.Fatalf("scale %g: sample %d is %g, but At gives %g (%d fast)", scale, x, value, want, fast)
			}
		}
	}
}

func TestWildPlacesAreMissing(t *testing.T) {
	im := picture(9, 9, func(_, _ int) float32 { return 1 })
	wild := []float64{math.NaN(), math.Inf(1), -1e30, 1e6, -1e6}
	for _, place := range wild {
		got, _ := line(NewPlan(Cubic, 9, 9, 1, 1), im, func(x float64) (u, v float64) {
			if x == 4 {
				return x, place
			}
			return x, 4
		})
		if !math.IsNaN(got[4]) || got[3] != 1 || got[5] != 1 {
			t.Errorf("a row of %g gives %v", place, got)
		}
	}
}

// Noise leaves no room for an error of place, and At is the plain sum in two dimensions.
func TestRowMatchesAtBesideKinks(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	im := picture(220, 90, func(_, _ int) float32 { return rng.Float32() })
	for range 200 {
		scale, period := []float64{0.5, 1, 2, 4}[rng.IntN(4)], 1+rng.IntN(12)
		across, along := float64(rng.IntN(5)-2), float64(1+rng.IntN(32))/2
		p := NewPlan([]Method{Cubic, Bilinear, Lanczos}[rng.IntN(3)], 220, 40, scale, scale)
		p.Blur(0.7*float64(rng.IntN(2)), 0.4*float64(rng.IntN(2)))
		place := func(x float64) (u, v float64) {
			module := float64(int(x) / period % 2)
			return 12.25 + x*scale + module*across, 30.5 + module*along*max(scale, 1)
		}
		got, _ := line(p, im, place)
		for x, value := range got {
			u, v := place(float64(x))
			if want := At(p, im, float32(u), float32(v)); math.IsNaN(want) != math.IsNaN(value) || math.Abs(value-want) > 1e-4 {
				t.Fatalf("scale %g, steps of (%g, %g) every %d: sample %d is %g, but At gives %g", scale, across, along, period, x, value, want)
			}
		}
	}
}
