package resample

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/kernel/vec"
)

func TestIntegersGiveTheSameBitsAsTheirValues(t *testing.T) {
	const height, lost = 30, 11
	rng := rand.New(rand.NewPCG(5, 6))
	same := func(a, b float32) bool { return a == b || vec.IsNaN(a) && vec.IsNaN(b) }
	for trial := range 200 {
		width, scale := 40+rng.IntN(200), []float64{1, 1, 0.5, 2.5}[rng.IntN(4)]
		p := NewPlan([]Method{Cubic, Bilinear, Lanczos}[trial%3], width, int(float64(width)/scale), scale, scale)
		signed, starts := trial%2 == 0, []int{0, 6 * width, 2 * width, 4 * width}[:1+rng.IntN(MaxBands)]
		lines := make([][]byte, height)
		for y := range lines {
			for range 4*width + vec.Lanes {
				lines[y] = binary.LittleEndian.AppendUint16(lines[y], uint16(rng.Uint32()))
			}
		}
		band := func(start int) *Image[float32] {
			return picture(width, height, func(x, y int) float32 {
				v := binary.LittleEndian.Uint16(lines[y][start+2*x:])
				if signed {
					return float32(int16(v))
				}
				return float32(v)
			}, lost)
		}

		c, middle, swing := p.NewCurve(), 40*rng.Float64()-5, 6*rng.Float64()
		for x := range c.U {
			c.Set(x, float64(x)*scale-2.3, middle+swing*math.Sin(float64(x)/17))
		}
		c.Trace()
		p.Weigh(c, band(0), 0)
		first, got := p.Rows16(p.NewScratch(), c, lines, starts, signed, 1.001, 0.2)
		for k, start := range starts {
			wantFirst, want := p.Row(p.NewScratch(), c, band(start), 1.001, 0.2)
			if first != wantFirst || !slices.EqualFunc(got[k], want, same) {
				t.Fatalf("trial %d, band %d: from %d, %v; want from %d, %v", trial, k, first, got[k], wantFirst, want)
			}
		}
	}
}
