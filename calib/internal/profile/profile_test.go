package profile_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/profile"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/moments"
)

const w, h = 128, 160

// gather returns the profiles of products in which each pixel has a curvature of 1, noise, and lacks a displacement.
func gather(noise float64, lacks func(x, y, axis int) float64) (lines, columns profile.Profile) {
	random := rand.New(rand.NewPCG(1, 2))
	products := kernel.NewStack(w, h, moments.YD+1)
	for i := range 2 * w * h {
		x, y, axis := i/2%w, i/2/w, i%2
		products.Plane(2*axis).Set(x, y, 1)
		products.Plane(moments.XD+axis).Set(x, y, float32(noise*random.NormFloat64()-lacks(x, y, axis)))
	}
	lines, columns = profile.New(h), profile.New(w)
	profile.Gather(&lines, &columns, &products, [2]int{}, make([]float32, 8*w))
	return lines, columns
}

func zeros(n int) [2][]float32 { return [2][]float32{make([]float32, n), make([]float32, n)} }

func TestNoiseGivesNoTerm(t *testing.T) {
	lines, columns := gather(1, func(_, _, _ int) float64 { return 0 })
	for axis := range 2 {
		if lines.AddOwn(zeros(h)[0], axis) || columns.AddOwn(zeros(w)[0], axis) {
			t.Errorf("axis %d has offsets", axis)
		}
	}
	if lines.AddSteps(zeros(h), zeros(h)) || columns.AddSteps(zeros(w), zeros(w)) {
		t.Error("there is a step")
	}
}

func TestAStepIsPlacedAndMeasured(t *testing.T) {
	const seam, height = 45, 0.8
	_, columns := gather(1, func(x, _, axis int) float64 {
		if x >= seam && x < seam+8 && axis == 1 { // as a smooth field leaves it
			return height * float64(seam+8-x) / 8
		}
		return 0
	})
	offsets, bent := zeros(w), zeros(w)
	for x := seam; x < w; x++ {
		bent[1][x] = height * min(float32(x-seam)/8, 1)
	}
	found := columns.AddSteps(offsets, bent)
	dy := offsets[1]
	if got := dy[seam] - dy[seam-1]; !found || math.Abs(float64(got)-height) > 0.15 || dy[0] != dy[seam-1] || dy[seam] != dy[w-1] {
		t.Errorf("the offsets are %v", dy)
	}
	if mean := stat.Mean(dy); math.Abs(float64(mean)) > 1e-5 {
		t.Errorf("their mean is %g", mean)
	}
}

func TestEachLineGetsItsOwnShift(t *testing.T) {
	own := func(y int) float64 { return 0.3 * math.Sin(float64(y*y)) }
	lines, _ := gather(1, func(_, y, axis int) float64 { return own(y) * float64(1-axis) })
	offsets := make([]float32, h)
	if !lines.AddOwn(offsets, 0) || lines.AddOwn(offsets, 1) {
		t.Fatal("the wrong axis has offsets")
	}
	var product, found, true2 float64
	for y, v := range offsets {
		product, found, true2 = product+float64(v)*own(y), found+float64(v*v), true2+own(y)*own(y)
	}
	if r := product / math.Sqrt(found*true2); r < 0.9 {
		t.Errorf("the offsets correlate with the truth by %g", r)
	}
}

func TestALineIsGatheredFromTheRowsThatShowIt(t *testing.T) {
	const shaken = 20
	products := kernel.NewStack(w, h, moments.YD+1)
	for x := range w {
		for y := range h {
			products.Plane(moments.XX).Set(x, y, 1)
			products.Plane(moments.XD).Set(x, y, -0.2*float32(y%3-1+x%2*((y+2)%3-y%3)))
		}
	}
	lines, columns := profile.New(h), profile.New(w)
	profile.Gather(&lines, &columns, &products, [2]int{0, 1}, make([]float32, 8*w))
	offsets := zeros(h)[0]
	if !lines.AddOwn(offsets, 0) || offsets[shaken] < 0.25 || offsets[shaken+1] > -0.25 || math.Abs(float64(offsets[shaken+2])) > 0.01 {
		t.Errorf("the offsets are %v", offsets[shaken:shaken+3])
	}
}
