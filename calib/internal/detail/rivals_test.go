package detail_test

import (
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

const side = 80

var block = image.Rect(20, 24, 56, 58)

// findSteps lets some shifts challenge a field with no displacement. It returns the share of the nodes that they take,
// and the field.
func findSteps(fixed, moving func(x, y, c int) float64) (share float32, nodes [2]kernel.Plane) {
	c := compare.Channels{Fixed: stack(side, side, 2, fixed), Moving: stack(side, side, 2, moving)}
	c.Correlations[0], c.Correlations[1] = 0.9, 0.9
	var field, rival record.Field
	field.Shape(record.Span{Samples: side, Lines: side}, detail.Spacing)
	rival.CopyFrom(&field)
	rivals := detail.NewRivals(side, kernel.NewTeam(1))
	rivals.Begin(new(raster.Arena), &c, &field)
	for _, shift := range shifts {
		vec.Fill(rival.Nodes[0], float32(shift.X))
		vec.Fill(rival.Nodes[1], float32(shift.Y))
		rivals.Challenge(&field, &rival, detail.Bar{Share: 0.6, Most: 0.4})
	}
	rival.CopyFrom(&field)
	for axis := range 2 {
		detail.Median(field.Plane(axis), rival.Plane(axis))
	}
	for i, dy := range field.Nodes[1] {
		if dy != 0 || field.Nodes[0][i] != 0 {
			share += 4. / (side * side)
		}
	}
	return share, field.Planes()
}

var shifts = []image.Point{{3, -2}, {-2, 3}, {1, 8}, {0, -6}}

func whiteNoise(seed uint64) func(x, y, c int) float64 {
	random := rand.New(rand.NewPCG(seed, 3))
	s := stack(side, side, 2, func(_, _, _ int) float64 { return 6 * random.NormFloat64() })
	return func(x, y, c int) float64 { return float64(s.Plane(c).At(x, y)) }
}

func TestRivalsFindARaisedBlock(t *testing.T) {
	ground, roof := whiteNoise(1), whiteNoise(2)
	view := func(shift image.Point) func(x, y, c int) float64 {
		return func(x, y, c int) float64 {
			if p := image.Pt(x, y).Sub(shift); p.In(block) {
				return roof(p.X, p.Y, c)
			}
			return ground(x, y, c)
		}
	}
	const margin = 5
	area := func(r image.Rectangle) float32 { return float32(r.Dx()*r.Dy()) / (side * side) }
	for _, shift := range shifts {
		share, nodes := findSteps(view(image.Point{}), view(shift))
		if share < area(block.Inset(margin)) || share > area(block) {
			t.Errorf("shift %v: a share of %g is raised, and the block covers %g", shift, share, area(block))
		}
		for i, dx := range nodes[0].Pix {
			place := image.Pt(i%nodes[0].W-1, i/nodes[0].W-1).Mul(detail.Spacing)
			got := image.Pt(int(dx), int(nodes[1].Pix[i]))
			onRoof, onGround := place.In(block.Inset(margin)), !place.In(block.Union(block.Add(shift)).Inset(-margin))
			if onRoof && got != shift || onGround && got != (image.Point{}) {
				t.Fatalf("shift %v: the node at %v takes %v", shift, place, got)
			}
		}
	}
}

func TestRivalsFindNothingInUnrelatedImages(t *testing.T) {
	if share, _ := findSteps(whiteNoise(4), whiteNoise(5)); share > 0.002 {
		t.Errorf("a share of %g is raised", share)
	}
}

// leastJacobian returns that of the spline's map, by finite differences between the pixels.
func leastJacobian(nodes [2]kernel.Plane, w, h int) float64 {
	field := stack(w, h, 2, func(x, y, axis int) float64 { return splineAt(nodes[axis], detail.Spacing, x, y) })
	least := math.Inf(1)
	for y := range h - 1 {
		for x := range w - 1 {
			slope := func(axis, i, j int) float64 {
				return float64(field.Plane(axis).At(x+i, y+j) - field.Plane(axis).At(x, y))
			}
			least = min(least, (1+slope(0, 1, 0))*(1+slope(1, 0, 1))-slope(0, 0, 1)*slope(1, 1, 0))
		}
	}
	return least
}

func TestUnfoldSmoothsOnlyTheFold(t *testing.T) {
	for _, shift := range [][2]float64{{0, 8}, {1, -8}, {3, 3}, {-3, 2}} {
		raised := func(x, y float64, axis int) float64 {
			if image.Pt(int(x), int(y)).In(block) {
				return shift[axis]
			}
			return 0
		}
		nodes := nodesOf(side, side, detail.Spacing, raised)
		claimed := detail.Unfold(nodes)
		if least := leastJacobian(nodes, side, side); claimed <= 0 || least < float64(claimed)-0.05 || least <= 0 {
			t.Errorf("shift %v: the least Jacobian is %g, and is said to be %g", shift, least, claimed)
		}
		for axis, want := range shift {
			middle, corner := splineAt(nodes[axis], detail.Spacing, 38, 41), splineAt(nodes[axis], detail.Spacing, 5, 5)
			if math.Abs(middle-want) > 1e-4 || corner != 0 {
				t.Errorf("shift %v: axis %d is left with %g on the block and %g far from it", shift, axis, middle, corner)
			}
		}
	}
}

func TestUnfoldKeepsAnAffineMapAndGivesItsDeterminant(t *testing.T) {
	affine := func(x, y float64, axis int) float64 { return [2]float64{-0.3*x + 0.2*y, 0.4*x - 0.1*y}[axis] }
	nodes, want := nodesOf(20, 14, detail.Spacing, affine), nodesOf(20, 14, detail.Spacing, affine)
	least := detail.Unfold(nodes)
	if math.Abs(float64(least)-(0.7*0.9-0.2*0.4)) > 1e-5 || !slices.Equal(nodes[0].Pix, want[0].Pix) || !slices.Equal(nodes[1].Pix, want[1].Pix) {
		t.Errorf("the least Jacobian is %g, or the field has changed", least)
	}
}

// A shift that reaches from faint noise onto strong texture gives a large product by chance.
func TestRivalsFindNothingInALakeBesideLand(t *testing.T) {
	land := whiteNoise(1)
	shore := func(noise func(x, y, c int) float64) func(x, y, c int) float64 {
		return func(x, y, c int) float64 {
			if y < 20 {
				return 5 * land(x, y, c)
			}
			return 0.1 * noise(x, y, c)
		}
	}
	_, nodes := findSteps(shore(whiteNoise(2)), shore(whiteNoise(3)))
	for axis, plane := range nodes {
		for node, shift := range plane.Pix {
			if shift != 0 {
				t.Fatalf("node %d is shifted by %g along axis %d", node, shift, axis)
			}
		}
	}
}

func TestMedianAgainstSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 3))
	src, dst := kernel.NewPlane(9, 7), kernel.NewPlane(9, 7)
	for i := range src.Pix {
		src.Pix[i] = float32(random.IntN(20))
	}
	detail.Median(dst, src)
	for i := range 7 * 5 {
		x, y := 1+i%7, 1+i/7
		around := slices.Sorted(slices.Values(slices.Concat(src.Row(y - 1)[x-1:x+2], src.Row(y)[x-1:x+2], src.Row(y + 1)[x-1:x+2])))
		if dst.At(x, y) != around[4] {
			t.Fatalf("the median of %v is %g", around, dst.At(x, y))
		}
	}
}

// Each pixel has a curvature of 1, so a displacement u that is lacking gives the gradient -u, and costs u².
func TestHeldOutGainsFromADisplacementAndNotFromNoise(t *testing.T) {
	noise := whiteNoise(7)
	gain := func(gradient func(x, y, axis int) float64) float64 {
		products := stack(side, side, detail.Products, func(x, y, moment int) float64 {
			if moment >= moments.XD {
				return gradient(x, y, moment-moments.XD)
			}
			return float64(1 - moment%2)
		})
		return detail.HeldOut(products, new(raster.Arena)) / ((side - 8) * (side - 8))
	}
	if got := gain(func(_, _, axis int) float64 { return float64(axis) }); math.Abs(got-1) > 0.03 {
		t.Errorf("a shift of a pixel gains %g for each pixel", got)
	}
	if got := gain(func(x, y, axis int) float64 { return noise(x, y, axis) / 6 }); got > 0.002 {
		t.Errorf("noise gains %g", got)
	}
}
