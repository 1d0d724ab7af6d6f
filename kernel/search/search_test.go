package search_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/search"
)

const width, height = 160, 48

func noise(seed uint64) kernel.Plane {
	p, random := kernel.NewPlane(width, height), rand.New(rand.NewPCG(seed, 0))
	for i := range p.Pix {
		p.Pix[i] = float32(random.NormFloat64())
	}
	return p
}

// view returns the fixed image that a match would be right for.
func view(moving kernel.Plane, m search.Match) kernel.Plane {
	fixed := kernel.NewPlane(width, height)
	for i := range fixed.Pix {
		u := float64(i%width) - (width-1)/2.0
		x, y := i%width+int(math.Round(m.X+m.SlopeX*u)), i/width+int(math.Round(m.Y+m.SlopeY*u))
		if m.Mirrored {
			x = width - 1 - x
		}
		if fixed.Pix[i] = float32(math.NaN()); x >= 0 && x < width && y >= 0 && y < height {
			fixed.Pix[i] = moving.At(x, y)
		}
	}
	return fixed
}

func find(fixed, moving kernel.Plane) search.Match {
	return search.New(width, height, 16, 24, kernel.NewTeam(1)).Find(fixed, moving, search.Window{ReachX: 16, ReachY: 24, Mirror: true})
}

func TestFindsShiftSlopesAndMirror(t *testing.T) {
	for _, want := range []search.Match{{}, {X: 16, Y: -24}, {X: -5, Y: 9, Mirrored: true}, {X: 3, Y: 2, SlopeX: 1. / 32, SlopeY: -1. / 32}} {
		got := find(view(noise(1), want), noise(1))
		missX := math.Abs(got.X-want.X) + math.Abs(got.SlopeX-want.SlopeX)*width/2
		missY := math.Abs(got.Y-want.Y) + math.Abs(got.SlopeY-want.SlopeY)*width/2
		if max(missX, missY) > 0.25 || got.Mirrored != want.Mirrored || got.Score < 20 {
			t.Errorf("found %+v, want %+v", got, want)
		}
	}
}

func TestUnrelatedImagesScoreAsChance(t *testing.T) {
	if got := find(noise(2), noise(3)); got.Score > 6 {
		t.Errorf("found %+v", got)
	}
}

func ExampleSearcher() {
	moving := noise(1)
	m := find(view(moving, search.Match{X: 4, Y: -11}), moving)
	fmt.Println(m.X, m.Y, m.Mirrored)
	// Output: 4 -11 false
}
