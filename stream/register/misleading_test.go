package register_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/stream/register"
)

// texture returns a sum of plane waves with unit variance, which is known exactly between the pixels too.
func texture(seed uint64) func(x, y float64) float64 {
	random := rand.New(rand.NewPCG(seed, 4))
	waves := make([]struct{ u, v, phase float64 }, 48)
	for i := range waves {
		waves[i].u, waves[i].v = 0.45*random.NormFloat64(), 0.45*random.NormFloat64()
		waves[i].phase = 2 * math.Pi * random.Float64()
	}
	return func(x, y float64) (sum float64) {
		for _, w := range waves {
			sum += math.Sin(w.u*x + w.v*y + w.phase)
		}
		return sum * math.Sqrt(2/float64(len(waves)))
	}
}

// blend shows front at a positive depth within its outline, and back outside. The edge is about a pixel wide.
func blend(back, front, depth float64) float64 {
	return back + (front-back)/(1+math.Exp(-2.5*depth))
}

// scored is the true displacement of a fixed pixel, and whether it has one that counts.
type scored func(x, y float64) (dx, dy float64, counts bool)

// measuredShare fails if a pixel that counts is called measured and is over a pixel wrong. It returns the share of
// them that are called measured. Pixels that lie at the border of either image, or beyond it, do not count.
func measuredShare(t *testing.T, result *register.Result, truth scored) float64 {
	t.Helper()
	const border = 4
	inside := func(place float64, size int) bool { return place >= border && place < float64(size-border) }
	f := result.Field
	geometry := calib.Geometry{Moving: calib.Detector{Samples: f.MovingSamples}, ScaleX: f.ScaleX, ScaleY: f.ScaleY}
	var all, measured, wrong int
	var worst float64
	for line, row := range f.Rows {
		for sample, source := range row.Sources {
			x, y := float64(sample), float64(line)
			dx, dy, counts := truth(x, y)
			if !counts || !inside(x, f.Samples) || !inside(y, f.Lines) || !inside(x+dx, f.Samples) || !inside(y+dy, f.Lines) {
				continue
			}
			all++
			if source != calib.Measured {
				continue
			}
			measured++
			toX, toY := geometry.Position(x, y, float64(row.DX[sample]), float64(row.DY[sample]), row.Mirrored)
			if f.Reversed {
				toY = float64(f.MovingLines-1) - toY
			}
			miss := math.Hypot(toX-x-dx, toY-y-dy)
			worst = max(worst, miss)
			if !(miss <= 1) {
				wrong++
			}
		}
	}
	t.Logf("%d of %d pixels are measured, and the worst is %.2f px off; %s: %s", measured, all, worst, result.Verdict, result.Why())
	if wrong > 0 {
		t.Errorf("%d pixels are called measured and are over 1 px wrong", wrong)
	}
	return float64(measured) / float64(all)
}

// look returns the cube in which both bands show a scene.
func look(w, h int, noiseSeed uint64, scene func(x, y float64) float64) *register.Cube {
	return painted(w, h, 0.05, rand.New(rand.NewPCG(noiseSeed, 5)), func(x, y float64, band int) float64 {
		return 100 + float64(1+band)*scene(x, y)
	})
}

// soilDX and soilDY are the displacement of the soil under the plants.
const soilDX, soilDY = 3.3, 2.4

// plantDepth returns how far a place lies inside the nearest plant.
func plantDepth(x, y float64) float64 {
	const apart, radius = 96, 30
	return radius - math.Hypot(math.Remainder(x-apart/2, apart), math.Remainder(y-apart/2, apart))
}

// registerPlants registers plants that lie so many pixels further across track than the soil.
func registerPlants(t *testing.T, parallax float64) *register.Result {
	const side, dx, dy = 192, soilDX, soilDY
	soil, leaves := texture(1), texture(2)
	depth := plantDepth
	fixed := look(side, side, 1, func(x, y float64) float64 { return blend(soil(x, y), 2+leaves(x, y), depth(x, y)) })
	moving := look(side, side, 2, func(x, y float64) float64 {
		x, y = x-dx, y-dy
		return blend(soil(x, y), 2+leaves(x-parallax, y), depth(x-parallax, y))
	})
	result, err := register.Pair{Fixed: fixed, Moving: moving}.Run(t.Context())
	must(t, err)
	return result
}

// The outlines of tall plants draw the coarse levels away from both layers, to a side lobe that is no match.
func TestTallPlantsAreNotGood(t *testing.T) {
	if testing.Short() {
		t.Skip("searches each pair twice")
	}
	for _, parallax := range []float64{8, 10} {
		if result := registerPlants(t, parallax); result.Verdict == verdict.Good {
			t.Errorf("plants %g px off the soil are good: %s", parallax, result.Why())
		}
	}
}

// Plants have far more parallax than the soil, so a field that is smooth across them is wrong on them.
func TestPlantsAboveTheSoilAreRightOrUnmeasured(t *testing.T) {
	const parallax, dx, dy = 6, soilDX, soilDY
	result, depth := registerPlants(t, parallax), plantDepth
	// Near an outline, and on the soil that a plant hides from one detector, a pixel has no one displacement.
	const margin = 10
	onPlants := measuredShare(t, result, func(x, y float64) (_, _ float64, _ bool) { return dx + parallax, dy, depth(x, y) > margin })
	onSoil := measuredShare(t, result, func(x, y float64) (_, _ float64, _ bool) {
		return dx, dy, max(depth(x, y), depth(x-parallax, y)) < -margin
	})
	if max(onPlants, onSoil) < 0.5 {
		t.Errorf("only %.2f of the plants and %.2f of the soil are measured", onPlants, onSoil)
	}
}

// Surf has more contrast than the land, and moves between the two looks. It must not drag the land's field along.
func TestSurfLeavesTheLandRight(t *testing.T) {
	const side, dx, dy, travel = 192, -2.3, 1.4, 3
	land, swell := texture(3), texture(4)
	offshore := func(x, y float64) float64 { return x - 60 - 10*math.Sin(y/25) }
	coast := func(x, y, moved float64) float64 {
		foam := 8 * max(swell(x-moved, y/2.5)-0.3, 0) * math.Exp(-max(offshore(x, y), 0)/60)
		return blend(land(x, y), foam-4, offshore(x, y))
	}
	fixed := look(side, side, 1, func(x, y float64) float64 { return coast(x, y, 0) })
	moving := look(side, side, 2, func(x, y float64) float64 { return coast(x-dx, y-dy, travel) })
	result, err := register.Pair{Fixed: fixed, Moving: moving}.Run(t.Context())
	must(t, err)
	share := measuredShare(t, result, func(x, y float64) (_, _ float64, _ bool) { return dx, dy, offshore(x, y) < -10 })
	if share < 0.5 {
		t.Errorf("only %.2f of the land is measured", share)
	}
}

// The lanes and dividers of a tray match as well backwards as forwards. Only the faint cores tell that one detector
// scanned on the way back.
func TestSymmetricTrayIsRightOrRefused(t *testing.T) {
	const w, h, dx, dy = 144, 260, -2.2, 5.3
	rock := texture(5)
	tray := func(x, y float64) float64 {
		depth := min(17-math.Abs(math.Remainder(x-23.5, 48)), math.Abs(math.Remainder(y, 65))-3)
		return blend(0, 8+rock(x, y), depth)
	}
	fixed := look(w, h, 1, tray)
	moving := look(w, h, 2, func(x, y float64) float64 { return tray(x-dx, h-1-y-dy) })
	result, err := register.Pair{Fixed: fixed, Moving: moving}.Run(t.Context())
	if errors.Is(err, register.ErrUnmeasured) {
		t.Log(err)
		return
	}
	must(t, err)
	measuredShare(t, result, func(_, y float64) (_, _ float64, _ bool) { return dx, h - 1 - (y + dy) - y, true })
}

// Removing the pattern of raw counts leaves the land's mean, as stripes, in a lake that shares its columns. They lie at
// the land's displacement, and must not be matched.
func TestLakeInRawCountsIsRightOrUnmeasured(t *testing.T) {
	const side, dy, shore = 160, 1.4, 80
	land, ripples := texture(6), texture(7)
	dx := func(y float64) float64 { return 0.5 + 2/(1+math.Exp((shore-y)/12)) }
	ground := func(x, y float64) float64 {
		return blend(4*land(x, y)+8*land(x, 0), 0.1*ripples(x, y), min(y-shore, 100-x))
	}
	counts := func(seed uint64, scene func(x, y float64) float64) *register.Cube {
		random := rand.New(rand.NewPCG(seed, 6))
		var dark [side]float64
		for x := range dark {
			dark[x] = 3 * random.NormFloat64()
		}
		return look(side, side, seed, func(x, y float64) float64 { return dark[int(x)] + scene(x, y) })
	}
	fixed := counts(1, ground)
	moving := counts(2, func(x, y float64) float64 { return ground(x-dx(y-dy), y-dy) })
	result, err := register.Pair{Fixed: fixed, Moving: moving}.Run(t.Context())
	must(t, err)
	measuredShare(t, result, func(x, y float64) (_, _ float64, _ bool) { return dx(y), dy, min(y-shore, 100-x) > 0 })
	if share := measuredShare(t, result, func(_, y float64) (_, _ float64, _ bool) { return dx(y), dy, y < shore-10 }); share < 0.9 {
		t.Errorf("only %.2f of the land is measured", share)
	}
}

// Bars across the belt pass one detector before the sample, and the other long after it. They outscore the sample in a
// search of the whole pair, and match at any shift across track.
func TestASampleIsFoundThoughTheSearchPrefersBars(t *testing.T) {
	const w, barLines, sampleLines = 96, 200, 80
	sample, bars := texture(1), texture(2)
	belt := func(firstBar, dy float64) func(x, y float64) float64 {
		return func(x, y float64) float64 {
			if y >= firstBar && y < firstBar+barLines {
				return bars(0, y-firstBar)
			}
			if y -= dy; y >= barLines+10 && y < barLines+10+sampleLines {
				return sample(x, y)
			}
			return 0
		}
	}
	result, err := register.Pair{Fixed: look(w, 300, 1, belt(0, 0)), Moving: look(w, 540, 2, belt(330, 3))}.Run(t.Context())
	must(t, err)
	if dy := result.Field.Rows[250].DY[w/2]; math.Abs(float64(dy)-3) > 0.1 {
		t.Errorf("the sample lies %g lines off, want 3", dy)
	}
}
