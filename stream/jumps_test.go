package stream_test

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
)

// jumpyFields give what each adds to a constant displacement. All places fall on the resampler's phases.
var jumpyFields = map[string]func(x, y int) (dx, dy float32){
	"slight stagger": func(x, _ int) (dx, dy float32) { return 0, 0.5 * float32(x%2) },
	"wide stagger":   func(x, _ int) (dx, dy float32) { return 0, 6 * float32(x%2) },
	"modules":        func(x, _ int) (dx, dy float32) { return 0.5 * float32(x/25%2), 16 * float32(x/25%2) },
	"overlap":        func(x, _ int) (dx, dy float32) { return -float32(x / 25), 1.25 * float32(x/25%2) },
	"gap":            func(x, _ int) (dx, dy float32) { return 40 * float32(min(x/21, 1)), 0 },
	"last element":   func(x, _ int) (dx, dy float32) { return -6, 3 * float32(x/99) },
	"roofs":          func(x, y int) (dx, dy float32) { h := float32(x / 7 % 2 * (y / 5 % 2)); return 3.5 * h, -2.25 * h },
}

// keysAt is cubic convolution (Keys 1981) in two dimensions, straight from its definition.
func keysAt(value func(x, y int) float64, u, v float64) (sum float64) {
	weight := func(t float64) float64 {
		if t = math.Abs(t); t < 1 {
			return 1.5*t*t*t - 2.5*t*t + 1
		}
		return -0.5*t*t*t + 2.5*t*t - 4*t + 2
	}
	for y := int(v) - 1; y <= int(v)+2; y++ {
		for x := int(u) - 1; x <= int(u)+2; x++ {
			sum += weight(u-float64(x)) * weight(v-float64(y)) * value(x, y)
		}
	}
	return sum
}

func TestWarpInterpolatesInTwoDimensionsWhereTheFieldJumps(t *testing.T) {
	const samples, lines, lost = 100, 60, 30
	keystone := []calib.Keystone{{}, {DX: 2.25, DY: -0.5}, {DX: -1.5}}
	random, source := rand.New(rand.NewPCG(1, 2)), make([]byte, 2*samples*len(keystone)*lines)
	for i := 0; i < len(source); i += 2 {
		binary.LittleEndian.PutUint16(source[i:], uint16(20000+random.IntN(10000)))
	}
	at := func(cube []byte, x, y, band int) float64 {
		return float64(binary.LittleEndian.Uint16(cube[2*((y*len(keystone)+band)*samples+x):]))
	}
	for name, field := range jumpyFields {
		for _, mirrored := range []bool{false, true} {
			w := stream.Warp{
				Source: stream.Format{Samples: samples, Bands: len(keystone), Type: stream.Uint16}, SourceLines: lines,
				Samples: samples, Lines: lines, ScaleX: 1, ScaleY: 1, Keystone: keystone,
				ReadSource: func(dst []byte, y int) (bool, error) { copy(dst, source[y*len(dst):]); return y != lost, nil },
				ReadField: func(dst *calib.Row, y int) error {
					for x := range dst.DX {
						dx, dy := field(x, y)
						dst.DX[x], dst.DY[x], dst.Mirrored = dx+0.375, dy+0.125, mirrored
					}
					return nil
				},
			}
			var result []byte
			if err := w.Run(t.Context(), func(pixels []byte) error { result = append(result, pixels...); return nil }); err != nil {
				t.Fatal(err)
			}
			for i := range len(result) / 2 {
				x, band, y := i%samples, i/samples%len(keystone), i/samples/len(keystone)
				dx, dy := field(x, y)
				u, v := float64(x)+float64(dx)+0.375, float64(y)+float64(dy+keystone[band].DY)+0.125
				if mirrored {
					u = samples - 1 - u
				}
				u += float64(keystone[band].DX)
				want := w.Cube().NoData
				switch {
				case u < -0.5 || u >= samples-0.5 || v < -0.5 || v >= lines-0.5 || math.Abs(v-lost) < 0.5:
				case u < 1 || u >= samples-2 || v < 1 || v >= lines-2 || math.Abs(v-lost) < 2:
					want = 25000 + math.Min(math.Max(at(result, x, y, band)-25000, -8000), 8000) // any measurement
				default:
					want = keysAt(func(x, y int) float64 { return at(source, x, y, band) }, u, v)
				}
				if got := at(result, x, y, band); math.Abs(got-want) > 0.6 {
					t.Fatalf("%s, mirrored %t: band %d at (%d, %d) is %g, want %.1f", name, mirrored, band, x, y, got, want)
				}
			}
		}
	}
}
