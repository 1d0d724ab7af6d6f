package search_test

import (
	"image"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/search"
)

func stack(w, h, n int, value func(x, y, c int) float64) *kernel.Stack {
	s := kernel.NewStack(w, h, n)
	for y := range h {
		for c := range n {
			for x := range w {
				s.Plane(c).Set(x, y, float32(value(x, y, c)))
			}
		}
		s.Extend(s.Row(y))
	}
	return &s
}

func noiseStack(seed uint64, w, h, n int) *kernel.Stack {
	random := rand.New(rand.NewPCG(seed, 1))
	return stack(w, h, n, func(_, _, _ int) float64 { return random.NormFloat64() })
}

func edgesOf(s *kernel.Stack, channels int) *kernel.Stack {
	edges := kernel.NewStack(s.W, s.H, 2)
	search.NewEdgeFilter(s.W, channels).Apply(&edges, s, channels)
	return &edges
}

func edgeAt(edges *kernel.Stack, x, y int) complex128 {
	return complex(float64(edges.Plane(0).At(x, y)), float64(edges.Plane(1).At(x, y)))
}

// The reference takes η² from every pixel, and its filters from their closed forms, so it agrees to a few percent.
func TestEdgesAgainstTheirFormula(t *testing.T) {
	const w, h, channels, sigma = 45, 38, 2, 0.8
	s := noiseStack(1, w, h, channels+1)
	squares, energies := make([]complex128, w*h), make([]float64, w*h)
	for i := range squares {
		for c := range channels {
			var g complex128
			for k := range 25 {
				u, v := k%5-2, k/5-2
				value := s.Plane(c).At(min(max(i%w+u, 0), w-1), min(max(i/w+v, 0), h-1))
				weight := float64(value) * math.Exp(-float64(u*u+v*v)/(2*sigma*sigma))
				g += complex(weight*float64(u), weight*float64(v))
			}
			squares[i] += g * g
			energies[i] += real(g * cmplx.Conj(g))
		}
	}
	eta2 := slices.Sorted(slices.Values(energies))[w*h/2] + 0.1*stat.Mean(energies, nil)
	raw := func(x, y int) complex128 { return squares[y*w+x] / complex(energies[y*w+x]+eta2, 0) }
	edges := edgesOf(s, channels)
	for y := 4; y < h-4; y++ {
		for x := 4; x < w-4; x++ {
			want := raw(x, y)
			for k := range 81 {
				want -= raw(x+k%9-4, y+k/9-4) / 81
			}
			if got := edgeAt(edges, x, y); !(cmplx.Abs(got-want) < 0.07) {
				t.Fatalf("the edge at (%d, %d) is %.3f, want %.3f", x, y, got, want)
			}
		}
	}
}

func TestEdgesAreBlindToContrastAndItsSign(t *testing.T) {
	s := noiseStack(2, 30, 20, 2)
	want := edgesOf(s, 2)
	got := edgesOf(stack(s.W, s.H, 2, func(x, y, c int) float64 { return 5 + [2]float64{-7, 7}[c]*float64(s.Plane(c).At(x, y)) }), 2)
	for i := range s.W * s.H {
		if a, b := edgeAt(got, i%s.W, i/s.W), edgeAt(want, i%s.W, i/s.W); !(cmplx.Abs(a-b) < 1e-4) {
			t.Fatalf("edge %d is %.4f, want %.4f", i, a, b)
		}
	}
}

func TestEdgesTurnByTwiceTheAngle(t *testing.T) {
	for degrees := 0.0; degrees < 360; degrees += 25 {
		angle := degrees * math.Pi / 180
		step := stack(33, 33, 1, func(x, y, _ int) float64 {
			return math.Tanh((float64(x-16)*math.Cos(angle) + float64(y-16)*math.Sin(angle)) / 1.5)
		})
		e := edgeAt(edgesOf(step, 1), 16, 16)
		if miss := cmplx.Phase(e * cmplx.Rect(1, -2*angle)); !(math.Abs(miss) < 0.03 && cmplx.Abs(e) > 0.2) {
			t.Errorf("a step at %g° has the edge %.3f", degrees, e)
		}
	}
}

func TestEdgesAreMissingOnlyNearAMissingPixel(t *testing.T) {
	s := noiseStack(3, 30, 24, 1)
	s.Plane(0).Set(12, 10, float32(math.NaN()))
	edges := edgesOf(s, 1)
	for i := range s.W * s.H {
		p := image.Pt(i%s.W, i/s.W)
		if e := edgeAt(edges, p.X, p.Y); cmplx.IsNaN(e) != p.In(image.Rect(10, 8, 15, 13)) {
			t.Fatalf("the edge at %v is %g", p, e)
		}
	}
}

func TestCorrelateAgainstADirectSum(t *testing.T) {
	fixed, moving := noiseStack(4, 21, 12, 3), noiseStack(5, 40, 22, 3)
	surface := kernel.Plane{Pix: make([]float32, 11*16), W: 13, H: 11, Stride: 16}
	for _, window := range []image.Rectangle{image.Rect(0, 0, 21, 12), image.Rect(3, 2, 14, 9), image.Rect(20, 11, 21, 12)} {
		search.Correlate(surface, fixed, moving, window)
		for at, got := range surface.Pix {
			i, j := at%surface.Stride, at/surface.Stride
			var want float64
			for c := range fixed.N {
				for y := window.Min.Y; y < window.Max.Y; y++ {
					for x := window.Min.X; x < window.Max.X; x++ {
						want += float64(fixed.Plane(c).At(x, y)) * float64(moving.Plane(c).At(x+i, y+j))
					}
				}
			}
			if !(math.Abs(float64(got)-want) < 1e-3) {
				t.Fatalf("window %v at shift (%d, %d) gives %g, want %g", window, i, j, got, want)
			}
		}
	}
}
