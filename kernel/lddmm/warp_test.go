package lddmm

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

func TestPlacesAgainstTheSplineAtFullSize(t *testing.T) {
	const samples, lines, y = 2311, 40, 3
	random := rand.New(rand.NewPCG(1, 2))
	for _, spacing := range []int{1, 2, 3, 4, 6, 8, 16} {
		nodes := kernel.NewPlane(kernel.SplineNodes(samples, spacing), kernel.SplineNodes(lines, spacing))
		columns := make([]float32, samples)
		for _, values := range [][]float32{nodes.Pix, columns} {
			for i := range values {
				values[i] = random.Float32()
			}
		}
		for level := range Levels {
			w := Warp{Columns: [2][]float32{nil, columns}}
			w.SetSpline([2]kernel.Plane{nodes, nodes}, [2][]float32{make([]float32, lines), make([]float32, lines)}, samples, spacing, level)
			xs, ys := w.Places(y, make([]float32, 2*vec.Pad(samples)))
			want, pixel := make([]float32, samples), float32(int(1)<<level)
			kernel.SplineRow(want, nodes, spacing, y<<level, 1)
			for x := range Shrink(samples, level) {
				d := want[x<<level]
				if math.Abs(float64(xs[x]-float32(x)-d/pixel)) > 1e-3 || math.Abs(float64(ys[x]-y+1-(d+columns[x<<level])/pixel)) > 1e-5 {
					t.Fatalf("spacing %d, level %d: pixel %d lies at (%g, %g), and is displaced by %g", spacing, level, x, xs[x], ys[x], d)
				}
			}
		}
	}
}
