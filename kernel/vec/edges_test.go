package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// awkward holds the values on which instruction sets differ, or at which a result rounds or clamps.
var awkward = []float32{
	float32(math.NaN()), math.Float32frombits(0x7f800001), math.Float32frombits(0xffffffff), // the second signals
	float32(math.Inf(1)), float32(math.Inf(-1)), 1e20, -1e20, 0, float32(math.Copysign(0, -1)), 1e-40,
	0.5, 1.5, 2.5, -0.5, -1.5, 0.5 / Phases, 1.5 / Phases, 5, 7, 7.001, 32767.5, -32768.5, 65534.5, 65536,
}

func awkwardRun(rng *rand.Rand, n int) []float32 {
	s := make([]float32, n)
	for i := range s {
		s[i] = awkward[rng.IntN(len(awkward))]
	}
	return s
}

func TestAssemblyMatchesGoOnAwkwardValues(t *testing.T) {
	t.Run("Mask", func(t *testing.T) {
		twins(t, rows(2), func(r *rand.Rand, d []float32, n int) {
			copy(d, awkwardRun(r, n))
			Mask(d[:n], d[n:])
		})
	})
	t.Run("Div and Sqrt", func(t *testing.T) {
		twins(t, rows(2), func(r *rand.Rand, d []float32, n int) {
			Div(d[:n], awkwardRun(r, n), awkwardRun(r, n))
			Sqrt(d[n:], awkwardRun(r, n))
		})
	})
	t.Run("FIR", func(t *testing.T) {
		for _, taps := range []int{4, 8} {
			twins(t, rows(1), func(r *rand.Rand, d []float32, n int) {
				FIR(d, noise(r, 11), awkwardRun(r, n), 1, 0, noise(r, taps*Phases))
			})
		}
	})
	t.Run("Interpolate", func(t *testing.T) {
		twins(t, rows(1), func(r *rand.Rand, d []float32, n int) {
			src := Image{Pix: noise(r, 9*11), W: 11, H: 9, Channels: 1, Stride: 11}
			table := (*[4 * Phases]float32)(noise(r, 4*Phases))
			Interpolate(d, n, &src, awkwardRun(r, n), awkwardRun(r, n), table)
		})
	})
	t.Run("Decode", func(t *testing.T) {
		for _, limit := range awkward {
			twins(t, rows(1), func(r *rand.Rand, d []float32, n int) {
				raw := make([]byte, 2*n)
				EncodeInt16(raw, awkwardRun(r, n), 0)
				DecodeInt16(d, raw, 5, limit)
			})
		}
	})
}

// Each value is tried alone in each lane, so that no other can raise the call for attention in its place.
func TestEncodeMatchesGoInEveryLane(t *testing.T) {
	const n, margin, noData = 2 * Lanes, 32, 2
	for _, c := range []struct {
		encode    func([]byte, []float32, float32) bool
		low, high float32
	}{{EncodeUint16, 0, math.MaxUint16}, {EncodeInt16, math.MinInt16, math.MaxInt16}} {
		for _, v := range awkward {
			for lane := range n {
				src := slices.Repeat([]float32{9}, n)
				src[lane] = v
				got := slices.Repeat([]byte{0xa5}, 2*n+2*margin)
				want := slices.Clone(got)
				attention := c.encode(got[margin:], src, noData)
				wanted := encodeGo(want[margin:], src, c.low, c.high, noData)
				if attention != wanted || !slices.Equal(got, want) {
					t.Fatalf("%g in lane %d gives %x and %t, but %x and %t in Go", v, lane, got, attention, want, wanted)
				}
			}
		}
	}
}

func TestAssemblyMatchesGoInPlace(t *testing.T) {
	for name, loop := range map[string]func(*rand.Rand, []float32, int){
		"Combine": func(r *rand.Rand, d []float32, n int) { Combine(d[:n], d, 1, noise(r, 2)) },
		"Linear":  func(_ *rand.Rand, d []float32, n int) { Linear(d[:n], 2, d[n:], -3, d, 0.5) },
		"Pairs":   func(_ *rand.Rand, d []float32, n int) { Pairs(d[:n], d) },
	} {
		t.Run(name, func(t *testing.T) { twins(t, rows(2), loop) })
	}
}

func TestCombineMatchesGoWithOneWeightOrMany(t *testing.T) {
	for _, taps := range []int{1, 256} {
		twins(t, rows(1), func(r *rand.Rand, d []float32, n int) {
			weights := noise(r, taps)
			Affine(weights, 1/float32(taps), weights, 0)
			Combine(d, noise(r, taps*n), n, weights)
		})
	}
}
