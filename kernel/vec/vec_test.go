package vec

import (
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const guard = 12345

func noise(rng *rand.Rand, n int) []float32 {
	s := make([]float32, n)
	for i := range s {
		s[i] = float32(rng.NormFloat64())
	}
	return s
}

// agree reports whether got is want within rounding.
func agree(got, want float32) bool {
	switch {
	case IsNaN(want):
		return IsNaN(got)
	case math.IsInf(float64(want), 0):
		return got == want
	}
	return math.Abs(float64(got-want)) <= 2e-5*(1+math.Abs(float64(want)))
}

// twins runs a loop with every instruction set that the machine has, on the same random input, and
// compares what it writes with the plain Go twin's. Guard cells lie on both sides of dst.
func twins(t *testing.T, size func(n int) int, loop func(rng *rand.Rand, dst []float32, n int)) {
	t.Helper()
	had2, had512 := useSIMD, useAVX512
	defer func() { useSIMD, useAVX512 = had2, had512 }()
	for _, n := range []int{1, 7, 8, 9, 16, 31, 40, 56, 64, 91, 200} {
		var want []float32
		for _, set := range [][2]bool{{false, false}, {had2, false}, {had2, had512}} {
			useSIMD, useAVX512 = set[0], set[1]
			rng := rand.New(rand.NewPCG(1, uint64(n)))
			got := noise(rng, size(n)+64)
			Fill(got[:32], guard)
			Fill(got[len(got)-32:], guard)
			loop(rng, got[32:len(got)-32:len(got)-32], n)
			if want == nil {
				want = got
			}
			for i := range got {
				if !agree(got[i], want[i]) {
					t.Fatalf("%s, n = %d: value %d is %g, but %g in Go", Instructions(), n, i-32, got[i], want[i])
				}
			}
		}
	}
}

// randomCubic returns the table and the coefficients of a filter.
func randomCubic(r *rand.Rand) (*[4 * Phases]float32, *[16]float32) {
	c := (*[16]float32)(noise(r, 16))
	var table [4 * Phases]float32
	for i := range table {
		t, tap := float32(i/4)/Phases, c[i%4*4:]
		table[i] = tap[0] + t*(tap[1]+t*(tap[2]+t*tap[3]))
	}
	return &table, c
}

func rows(k int) func(int) int { return func(n int) int { return k * n } }

func TestAssemblyMatchesGo(t *testing.T) {
	nan := float32(math.NaN())
	bytes := func(rng *rand.Rand, n int) []byte {
		b := make([]byte, n)
		for i := range b {
			b[i] = []byte{0, 1, 0x7f, 0x80, 0xff}[rng.IntN(5)]
		}
		return b
	}
	decoder := func(f func([]float32, []byte, float32, float32)) func(*rand.Rand, []float32, int) {
		return func(r *rand.Rand, d []float32, n int) { f(d, bytes(r, 4*n), 257, 32767) }
	}
	binary := func(f func(dst, a, b []float32)) func(*rand.Rand, []float32, int) {
		return func(r *rand.Rand, d []float32, n int) { f(d, noise(r, n), noise(r, n)) }
	}
	for name, loop := range map[string]func(*rand.Rand, []float32, int){
		"Combine": func(r *rand.Rand, d []float32, n int) { Combine(d, noise(r, n+12), 3, noise(r, 5)) },
		"Dot":     func(r *rand.Rand, d []float32, n int) { d[0] = Dot(noise(r, n), noise(r, n)) },
		"Mul":     binary(Mul), "Div": binary(Div), "AddProduct": binary(AddProduct),
		"Linear": binary(func(d, a, b []float32) { Linear(d, 2, a, -3, b, 0.5) }),
		"Sqrt":   binary(func(d, a, _ []float32) { Sqrt(d, a) }),
		"Mask": binary(func(d, a, _ []float32) {
			Sqrt(a, a)
			Mask(a, d)
			AddScaled(d, 1, a)
		}),
		"DecodeUint16": decoder(DecodeUint16), "DecodeInt16": decoder(DecodeInt16), "DecodeFloat32": decoder(DecodeFloat32),
		"Encode": binary(func(d, a, b []float32) {
			Affine(a, 40000, a, 0)
			raw := make([]byte, 2*len(d))
			EncodeUint16(raw, a, nan)
			DecodeUint16(d, raw, nan, nan)
			EncodeInt16(raw, a, nan)
			DecodeInt16(b, raw, nan, nan)
			AddScaled(d, 1, b)
		}),
		"FIR4":  func(r *rand.Rand, d []float32, n int) { FIR(d, noise(r, 30), noise(r, n), 9, 12, noise(r, 4*Phases)) },
		"FIR12": func(r *rand.Rand, d []float32, n int) { FIR(d, noise(r, 30), noise(r, n), 9, 8, noise(r, 12*Phases)) },
	} {
		t.Run(name, func(t *testing.T) { twins(t, rows(1), loop) })
	}
	t.Run("Subtract", func(t *testing.T) {
		twins(t, rows(3), func(r *rand.Rand, d []float32, n int) {
			d[r.IntN(n)], d[n+r.IntN(n)] = nan, nan
			Subtract(d[:n], d[n:], d[2*n:], 0.3)
		})
	})
	t.Run("Moments", func(t *testing.T) {
		twins(t, rows(10), func(r *rand.Rand, d []float32, n int) {
			pitch, stride := n+1, 3*n+5
			images, filtered := noise(r, 2*stride), noise(r, 3*stride)
			Affine(filtered[:stride], 0.1, filtered, 1)
			images[stride+r.IntN(n)], images[stride+pitch+r.IntN(n)] = nan, nan
			Moments(d, images, filtered, stride, pitch, noise(r, 3), n)
		})
	})
	t.Run("Correlate", func(t *testing.T) {
		twins(t, rows(11), func(r *rand.Rand, d []float32, n int) {
			fixed := Image{Pix: noise(r, 3*12), W: 5, H: 3, Channels: 2, Pitch: 6, Stride: 12}
			moving := Image{Pix: noise(r, 13*2*(n+4)), Pitch: n + 4, Stride: 2 * (n + 4)}
			Correlate(d, n, &fixed, &moving)
		})
	})
	t.Run("SplineCurvature", func(t *testing.T) {
		twins(t, func(n int) int { return 8*Pad(n) + 7 }, func(r *rand.Rand, d []float32, n int) {
			n = Pad(n)
			totals, lines := make([]float32, 3*4*Lanes), noise(r, 3*6)
			Affine(lines, 0.2, lines, 0)
			SplineCurvature(d[6:], noise(r, 8*n+1), 4*n+1, noise(r, 9*n+4), 3*n+2, lines, totals, n)
			clear(d[:6])
			for i, v := range totals {
				d[i/(2*Lanes)] += v
			}
		})
	})
	t.Run("Taps16", func(t *testing.T) {
		for _, signed := range []bool{false, true} {
			twins(t, Pad, func(r *rand.Rand, d []float32, _ int) {
				lines, weights := make([][]byte, 5), noise(r, 5*len(d))
				for i := range lines {
					lines[i] = bytes(r, 6+2*len(d))
				}
				Affine(weights, 1e-5, weights, 0)
				Taps16(d, lines, 6, signed, weights)
			})
		}
	})
	t.Run("Mix16", func(t *testing.T) {
		for _, signed := range []bool{false, true} {
			twins(t, func(n int) int { return 4*Pad(n) + 3 }, func(r *rand.Rand, d []float32, n int) {
				weights := noise(r, 4*5)
				Affine(weights, 1e-5, weights, 0)
				Mix16(d, Pad(n)+1, bytes(r, 2*5*Pad(n)), signed, weights, Pad(n))
			})
		}
	})
	t.Run("SumProducts", func(t *testing.T) {
		twins(t, rows(1), func(r *rand.Rand, d []float32, n int) { SumProducts(d, noise(r, 3*n+4), noise(r, 3*n+4), n+2, 3) })
	})
	t.Run("Upsample", func(t *testing.T) {
		twins(t, rows(1), func(r *rand.Rand, d []float32, n int) {
			Upsample(d, noise(r, (n-1)/Lanes+4), (*[4 * Lanes]float32)(noise(r, 4*Lanes)))
		})
	})
	t.Run("CubicInterpolate", func(t *testing.T) {
		// The last two spread sixteen places beyond one window, and beyond two rows.
		for _, slopes := range [][2]float32{{1, 0}, {-1, 0.03}, {0.3, -0.05}, {2.5, 0}, {1, 0.2}} {
			twins(t, rows(3), func(r *rand.Rand, d []float32, n int) {
				src := Image{Pix: noise(r, 8*230+2*75+70), W: 70, H: 9, Channels: 3, Pitch: 75, Stride: 230}
				src.Pix[2*230+35], src.Pix[7*230+75+30] = nan, nan
				xs, ys := noise(r, n), noise(r, n)
				for i := range xs {
					xs[i] = 35 + xs[i]/4 + slopes[0]*float32(i-n/2)
					ys[i] = 3 + ys[i]/50 + slopes[1]*float32(i-n/2)
				}
				xs[r.IntN(n)], ys[r.IntN(n)] = awkward[r.IntN(len(awkward))], awkward[r.IntN(len(awkward))]
				table, c := randomCubic(r)
				CubicInterpolate(d, n, &src, xs, ys, table, c)
			})
		}
	})
	t.Run("CubicFIR", func(t *testing.T) {
		for _, slope := range []float32{1, -1, 0.2, 1.8, 5} { // the last spreads sixteen places beyond one window
			twins(t, rows(3), func(r *rand.Rand, d []float32, n int) {
				table, c := randomCubic(r)
				places := noise(r, n)
				for i := range places {
					places[i] = places[i]/4 + slope*float32(i-n/2)
				}
				places[r.IntN(n)] = awkward[r.IntN(len(awkward))]
				CubicFIR(d, noise(r, 3*70), 3, places, 1.01, 35, table, c)
			})
		}
	})
	t.Run("Bounds16", func(t *testing.T) {
		twins(t, rows(4), func(r *rand.Rand, d []float32, n int) {
			raw, values := make([]byte, 2*n), noise(r, n)
			Affine(values, 5000, values, 0)
			EncodeInt16(raw, values, nan)
			for i, signed := range []bool{false, true} {
				low, high := Bounds16(raw, signed)
				d[2*i], d[2*i+1] = float32(low), float32(high)
			}
			if math.Abs(float64(d[2]-slices.Min(values))) > 0.5 || math.Abs(float64(d[3]-slices.Max(values))) > 0.5 {
				t.Errorf("the bounds of %v are not %v", values, d[2:4])
			}
		})
	})
	t.Run("Mix", func(t *testing.T) {
		twins(t, rows(9), func(r *rand.Rand, d []float32, n int) { Mix(d, n, noise(r, 7*n+6), n+1, noise(r, 63), 7, n) })
	})
	t.Run("Taps", func(t *testing.T) {
		twins(t, rows(Lanes), func(r *rand.Rand, d []float32, n int) {
			spans := make([]Span, n)
			for i := range spans {
				spans[i] = Span{r.Int32N(4), 1 + r.Int32N(5)}
			}
			Taps(d, noise(r, 8*len(d)), len(d), spans, noise(r, 5*len(d)))
		})
	})
	t.Run("Butterfly", func(t *testing.T) {
		for radix := 2; radix <= 4; radix++ {
			twins(t, rows(2*radix), func(r *rand.Rand, d []float32, n int) {
				Butterfly(d, d[radix*n:], n, noise(r, 8*n), noise(r, 8*n), 2*n, n, noise(r, 2*radix-2))
			})
		}
	})
	t.Run("Pairs", func(t *testing.T) {
		twins(t, rows(1), func(r *rand.Rand, d []float32, n int) { Pairs(d, noise(r, 2*n)) })
	})
	t.Run("Interpolate", func(t *testing.T) {
		twins(t, rows(3), func(r *rand.Rand, d []float32, n int) {
			src := Image{Pix: noise(r, 9*40), W: 11, H: 9, Channels: 3, Pitch: 13, Stride: 40}
			xs, ys := noise(r, n), noise(r, n)
			Affine(xs, 3, xs, 4)
			Affine(ys, 2, ys, 3)
			Interpolate(d, n, &src, xs, ys, (*[4 * Phases]float32)(noise(r, 4*Phases)))
		})
	})
	t.Run("Transpose", func(t *testing.T) {
		twins(t, rows(19), func(r *rand.Rand, d []float32, n int) { Transpose(d, 19, noise(r, 19*n), n, n, 19) })
	})
}

func TestEncodeRoundsClampsAndReports(t *testing.T) {
	nan := float32(math.NaN())
	src := []float32{-3, 0.5, 1.5, 2.4, 70000, 9, 9, 9, 1e20}
	raw, got := make([]byte, 18), make([]float32, 9)
	if EncodeUint16(raw, src, 5) {
		t.Error("attention was asked for good values")
	}
	DecodeUint16(got, raw, nan, nan)
	if want := [9]float32{0, 0, 2, 2, 65535, 9, 9, 9, 65535}; [9]float32(got) != want {
		t.Errorf("got %v, want %v", got, want)
	}
	if !EncodeUint16(raw, src, 2) {
		t.Error("a value that rounds to no-data went unreported")
	}
	src[1] = nan
	if !EncodeInt16(raw, src, 5) {
		t.Error("a NaN went unreported")
	}
}

func TestCRC32AgainstTheStandardLibrary(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	message := make([]byte, 5000)
	for i := range message {
		message[i] = byte(rng.Uint32())
	}
	for _, n := range []int{0, 1, 255, 256, 257, 511, 512, 768, 4999} {
		start, part := rng.Uint32(), message[1:][:n]
		if got, want := CRC32(start, part), crc32.Update(start, crc32.IEEETable, part); got != want {
			t.Errorf("%d bytes give %08x, want %08x", n, got, want)
		}
	}
}

func BenchmarkCRC32(b *testing.B) {
	line := make([]byte, 266000)
	for name, sum := range map[string]func(){"vec": func() { CRC32(0, line) }, "standard": func() { crc32.ChecksumIEEE(line) }} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(line)))
			for b.Loop() {
				sum()
			}
		})
	}
}

func TestShortSourcePanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("Combine read past its source")
		}
	}()
	Combine(make([]float32, 16), make([]float32, 17), 1, []float32{1, 1, 1})
}

func BenchmarkMix(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	dst, src, weights := make([]float32, 12*1008), noise(rng, 133*1008), noise(rng, 12*133)
	for b.Loop() {
		Mix(dst, 1008, src, 1008, weights, 133, 1000)
	}
}

func BenchmarkFIR(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	dst, src, table := make([]float32, 1000), noise(rng, 1008), noise(rng, 4*Phases)
	places := make([]float32, 1000)
	for i := range places {
		places[i] = float32(i) * 1.001
	}
	for b.Loop() {
		FIR(dst, src, places, 1, 0, table)
	}
}
