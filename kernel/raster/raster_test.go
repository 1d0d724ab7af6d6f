package raster_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/internal/taylor"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

func plane(w, h int, pix []float32) kernel.Plane {
	return kernel.Plane{Pix: pix, W: w, H: h, Stride: w}
}

func TestPullWithoutMovingIsSplineSmoothing(t *testing.T) {
	var a raster.Arena
	src, warped := plane(13, 9, taylor.Random(1, 13*9, 1)), a.Warped(13, 9)
	smooth := a.Copy(src)
	a.Smooth(smooth, kernel.SplineTaps)
	for y := range src.H {
		warped.Pull(src, &[2]kernel.Plane{a.Plane(13, 9), a.Plane(13, 9)}, y)
	}
	for i, want := range smooth.Pix {
		if math.Abs(float64(warped.Pix[i]-want)) > 1e-5 {
			t.Fatalf("pixel %d is %g, want %g", i, warped.Pix[i], want)
		}
	}
}

func TestPullSlopes(t *testing.T) {
	const w, h = 12, 10
	var a raster.Arena
	src, warped := plane(w, h, taylor.Random(1, w*h, 1)), a.Warped(w, h)
	// The shifts reach well beyond the border.
	taylor.Check(t, func(gradient, x []float32) (sum float64) {
		for y := range h {
			warped.Pull(src, &[2]kernel.Plane{plane(w, h, x[:w*h]), plane(w, h, x[w*h:])}, y)
		}
		copy(gradient[copy(gradient, warped.Slope[0].Pix):], warped.Slope[1].Pix)
		for _, v := range warped.Pix {
			sum += float64(v)
		}
		return sum
	}, taylor.Random(2, 2*w*h, 4), 0.05)
}

func TestPullTakesAnyShift(t *testing.T) {
	var a raster.Arena
	src, warped := plane(4, 1, []float32{2, 0, 0, 7}), a.Warped(4, 1)
	warped.Pull(src, &[2]kernel.Plane{plane(4, 1, []float32{-1e30, float32(math.NaN()), 1e30, 50}), a.Plane(4, 1)}, 0)
	for x, want := range []float32{2, 2, 7, 7} {
		if got := warped.Pix[x]; !(math.Abs(float64(got-want)) < 1e-5) {
			t.Errorf("sample %d is %g, want the border's %g", x, got, want)
		}
	}
}

func TestHolesEnterNoValue(t *testing.T) {
	a, src := raster.NewArena(1<<14, 8, 8), kernel.NewPlane(21, 17)
	vec.Fill(src.Pix, 3)
	vec.Fill(src.Pix[4*21:12*21], float32(math.NaN()))
	src.Pix[0] = float32(math.Inf(1))
	im := a.Image(src)
	for level, im := range []raster.Image{im, a.Halve(im)} {
		for i, v := range im.Pix {
			if !(math.Abs(float64(v-3)) < 1e-4) {
				t.Fatalf("level %d, pixel %d is %g", level, i, v)
			}
		}
		if im.Mask.At(2, 8>>level) != 0 || im.Mask.At(2, 14>>level) != 1 {
			t.Errorf("level %d has the wrong mask", level)
		}
	}
}

func ExampleArena() {
	a := raster.NewArena(1000, 8, 8)
	for range 3 {
		mark := a.Mark()
		a.Plane(20, 30)
		a.Release(mark)
	}
	fmt.Println(a.Peak())
	// Output: 600
}

func TestPullAgreesWithTheFastSampler(t *testing.T) {
	const w, h, y = 24, 12, 5
	var a raster.Arena
	src, stack := plane(w, h, taylor.Random(1, w*h, 1)), kernel.NewStack(w, h, 1)
	for row := range h {
		copy(stack.Plane(0).Row(row), src.Row(row))
		stack.Extend(stack.Row(row))
	}
	field := [2]kernel.Plane{a.Plane(w, h), a.Plane(w, h)}
	xs, ys := make([]float32, w), make([]float32, w)
	for x := range w {
		xs[x], ys[x] = 0.3+0.937*float32(x), 2.1+0.231*float32(x)
		field[0].Set(x, y, xs[x]-float32(x))
		field[1].Set(x, y, ys[x]+1-y)
	}
	warped, fast := a.Warped(w, h), make([]float32, w)
	warped.Pull(src, &field, y)
	stack.Sample(fast, w, 1, xs, ys)
	for x, want := range warped.Row(y) {
		rounding := (math.Abs(float64(warped.Slope[0].At(x, y))) + math.Abs(float64(warped.Slope[1].At(x, y)))) / (2 * vec.Phases)
		if !(math.Abs(float64(fast[x]-want)) < rounding+1e-4) {
			t.Errorf("sample %d is %g, and exactly %g", x, fast[x], want)
		}
	}
}

func TestHalveIsSmoothingAndDecimation(t *testing.T) {
	var a raster.Arena
	src := plane(13, 10, taylor.Random(1, 13*10, 1))
	half := a.Halve(a.Image(src))
	a.Smooth(src, kernel.BinomialTaps)
	for i, want := range a.Decimate(src, 2).Pix {
		if !(math.Abs(float64(half.Pix[i]-want)) < 1e-5) {
			t.Fatalf("pixel %d is %g, want %g", i, half.Pix[i], want)
		}
	}
}
