package reduce

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/hsregd/hsregd/internal/heaptest"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// image returns a mix of the whole cube.
func image(c *cube, m Mix) []float64 {
	var all []float64
	line, scratch := make([]float32, c.w), make([]float32, c.w)
	for y := range c.h {
		m.Line(line, scratch, c, y)
		for _, v := range line {
			all = append(all, float64(v))
		}
	}
	return all
}

func TestUselessBandsChangeNothing(t *testing.T) {
	clean, spoilt := scene(5, 60, 50, 8), scene(5, 60, 50, 14)
	rng, nan := rand.New(rand.NewPCG(5, 5)), float32(math.NaN())
	vec.Fill(spoilt.bands[8], 4095)
	vec.Fill(spoilt.bands[9], nan)
	vec.Fill(spoilt.bands[10][:1500], nan)
	for i := range spoilt.bands[11] {
		spoilt.bands[11][i] = float32(1e6 + 1e3*rng.NormFloat64())
		spoilt.bands[12][i] = float32(1e3 * (math.Sin(float64(i%60*(i%60))) + rng.NormFloat64())) // stripes
	}
	d := spoilt.detector()
	d.Bad = append(make([]bool, 13), true)
	for _, spec := range everySpec() {
		want, _ := New(spec, clean.detector(), clean.detector()).Fit(clean.view(), clean.view(), aligned)
		r := New(spec, d, d)
		got, ok := r.Fit(spoilt.view(), spoilt.view(), aligned)
		if !ok || !slices.Equal(got[0].Used, want[0].Used) || !slices.Equal(got[1].Weights, want[1].Weights) {
			t.Errorf("%s: got %v, want %v", spec, got, want)
		}
		if mean := image(clean, clean.sample().Mix(Spec{Kind: Mean})); stat.Correlation(image(clean, want[0]), mean, nil) < 0 {
			t.Errorf("%s falls with brightness", spec)
		}
		for i, state := range []State{Usable, Constant, Missing, Missing, Dead, Dead, Flagged} {
			if got := r.samples[0].Bands[7+i].State; got != state {
				t.Fatalf("band %d is %q, want %q", 7+i, got, state)
			}
		}
	}
}

func TestAwkwardCubes(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	each := func(c *cube, f func(band []float32)) {
		for _, band := range c.bands {
			f(band)
		}
	}
	for name, spoil := range map[string]func(c *cube){
		"tiny values":    func(c *cube) { each(c, func(b []float32) { vec.Affine(b, 1e-25, b, 0) }) },
		"huge values":    func(c *cube) { each(c, func(b []float32) { vec.Affine(b, 1e22, b, 0) }) },
		"lost lines":     func(c *cube) { c.lost = map[int]bool{0: true, 7: true, 8: true, 30: true} },
		"undeclared":     func(c *cube) { each(c, func(b []float32) { vec.Fill(b[:300], -9999) }) },
		"cloud":          func(c *cube) { each(c, func(b []float32) { vec.Fill(b[:300], float32(math.NaN())) }) },
		"repeated bands": func(c *cube) { c.bands = append(c.bands, c.bands...) },
	} {
		for _, spec := range everySpec()[1:] {
			clean, c := scene(6, 50, 80, 8), scene(6, 50, 80, 8)
			spoil(c)
			mixes, ok := New(spec, c.detector(), c.detector()).Fit(c.view(), c.view(), aligned)
			if !ok {
				t.Fatalf("%s, %s: no fit", name, spec)
			}
			got, want := image(c, mixes[0])[300:], image(clean, clean.sample().Mix(spec))[300:]
			same := len(mixes[0].Used) > 1 // a single band may be another by a narrow margin
			if r, ratio := math.Abs(stat.Correlation(got, want, nil)), stat.StdDev(got, nil)/stat.StdDev(want, nil); !(r > 0.5) || same && (r < 0.9 || math.Abs(ratio-1) > 0.2) {
				t.Errorf("%s, %s: correlation %.3f and scale %.3f against the clean cube's image", name, spec, r, ratio)
			}
		}
	}
}

func TestSmallAndEmptyViews(t *testing.T) {
	for _, size := range []struct {
		w, h, bands int
		ok          bool
	}{{1, 1, 1, false}, {2, 90, 3, false}, {90, 2, 3, false}, {4, 4, 3, false}, {9, 9, 70, true}, {3, 90, 2, true}, {900, 3, 1, true}} {
		c := scene(7, size.w, size.h, size.bands)
		for _, spec := range everySpec() {
			r := New(spec, c.detector(), c.detector())
			mixes, ok := r.Fit(c.view(), c.view(), Alignment{ScaleX: 1, ScaleY: 1, DY: 1000})
			if ok != size.ok || ok && !(stat.StdDev(image(c, mixes[1]), nil) > 0) {
				t.Errorf("%+v, %s: got %v, %t", size, spec, mixes[1], ok)
			}
			if _, ok := r.Fit(c.view(), View{c, 2000, 2100}, aligned); ok {
				t.Errorf("%+v, %s: fitted lines that are not there", size, spec)
			}
		}
	}
}

func TestPairAgainstExhaustiveSearch(t *testing.T) {
	// The moving detector is twice as fine, mirrored and displaced, and shares only its band 3.
	fixed, other := scene(8, 60, 50, 7), scene(9, 120, 100, 5)
	for i := range other.bands[3] {
		x, y := (119-i%120)/2-2, i/120/2+5
		other.bands[3][i] = float32(math.Abs(float64(fixed.bands[4][min(y, 49)*60+max(x, 0)]) - 300))
	}
	a, b := NewSample(fixed.detector(), 4096), NewSample(other.detector(), 4096)
	a.Take(fixed.view())
	b.Take(other.view())
	p := NewPairing(a, b)
	p.Take(other, Alignment{ScaleX: 2, ScaleY: 2, DX: 2, DY: -5, Mirrored: true})
	for f := range fixed.bands {
		for m := range other.bands {
			var u, v []float32
			for y := 1; y < 49; y++ {
				for x := 1; x < 59; x++ {
					u, v = append(u, fixed.bands[f][y*60+x]), append(v, float32(math.NaN()))
					if y >= 5 && x < 58 {
						v[len(v)-1] = other.bands[m][(2*(y-5)+1)*120+119-(2*(x+2)+1)]
					}
				}
			}
			if got, want := p.Information(f, m), kernel.MutualInformation(u, v); math.Abs(got-want) > 0.01 {
				t.Errorf("bands %d and %d share %.3f bits, want %.3f", f, m, got, want)
			}
		}
	}
	if best := p.Best(100); best.Fixed != 4 || best.Moving != 3 {
		t.Errorf("the best pair is %+v, want 4 and 3", best)
	}
	if got, f, m := p.Best(1), a.Mix(Spec{Kind: Entropy}).Used[0], b.Mix(Spec{Kind: Entropy}).Used[0]; got.Fixed != f || got.Moving != m {
		t.Errorf("with one band kept the pair is %+v, want %d and %d", got, f, m)
	}
}

func TestMemoryIsFixed(t *testing.T) {
	c := scene(10, 300, 20, 12)
	for _, spec := range append(everySpec(), Spec{Kind: Named, Bands: [2]BandName{{Number: 3}, {Number: 12}}}) {
		var r *Reducer
		heap := heaptest.Least(func() { r = New(spec, c.detector(), c.detector()) })
		if took, bound := heap.Bytes, Memory(spec, c.detector(), c.detector()); took > bound {
			t.Errorf("%s took %d bytes, and stated %d", spec, took, bound)
		}
		var mixes [2]Mix
		if n := heaptest.Least(func() { mixes, _ = r.Fit(c.view(), c.view(), aligned) }).Objects; n > 0 {
			t.Errorf("%s: Fit allocates %d times", spec, n)
		}
		if spec.Kind == Named && !slices.Equal(slices.Concat(mixes[0].Used, mixes[1].Used), []int{2, 11}) {
			t.Errorf("%s gave %v", spec, mixes)
		}
	}
}

func BenchmarkFit(b *testing.B) {
	fixed, moving := scene(1, 1000, 144, 133), scene(2, 1000, 144, 91)
	for _, spec := range everySpec() {
		r := New(spec, fixed.detector(), moving.detector())
		b.Run(spec.String(), func(b *testing.B) {
			for b.Loop() {
				r.Fit(fixed.view(), moving.view(), aligned)
			}
		})
	}
}
