package vec

import (
	"math"
)

// Span is the run of source rows that one block of Lanes columns draws on. Count is one or more.
type Span struct{ Row, Count int32 }

// Taps filters down the columns with weights that differ from column to column. dst has a block of Lanes
// values for each span. weights holds, block after block and row after row, Lanes weights for each row
// of the block's span. A NaN in a span spoils its column even where the weight is zero.
func Taps(dst, src []float32, stride int, spans []Span, weights []float32) {
	dst = dst[:len(spans)*Lanes]
	if len(dst) == 0 {
		return
	}
	if stride < 0 || len(src) < len(dst) {
		panic("vec: the source of Taps has the wrong size")
	}
	weights = weights[:spanRows(spans, (len(src)-len(dst))/max(stride, 1)+1)*Lanes]
	if n := fast(len(dst)); n > 0 {
		tapsSIMD(&dst[0], &src[0], &weights[0], &spans[0].Row, stride, n)
		return
	}
	for block, s := range spans {
		var sums [Lanes]float32
		for row := int(s.Row); row < int(s.Row+s.Count); row++ {
			for lane, v := range src[row*stride+block*Lanes:][:Lanes] {
				sums[lane] += v * weights[lane]
			}
			weights = weights[Lanes:]
		}
		copy(dst[block*Lanes:], sums[:])
	}
}

// spanRows returns the sum of the spans' counts. It panics unless they all lie among so many rows.
func spanRows(spans []Span, rows int) (sum int) {
	var signs int
	for _, s := range spans {
		first, count := int(s.Row), int(s.Count)
		signs |= first | (count - 1) | (rows - first - count)
		sum += count
	}
	if signs < 0 {
		panic("vec: a span is empty or leaves the rows")
	}
	return sum
}

// Taps16 filters down the columns of some rows of little-endian 16-bit integers, which start offset bytes into their
// slices. weights has a row as long as dst for each. dst is whole vectors, and there is at least one row.
func Taps16(dst []float32, rows [][]byte, offset int, signed bool, weights []float32) {
	n := len(dst)
	weights = weights[:len(rows)*n]
	for _, row := range rows {
		_ = row[offset:len(row):len(row)][:2*n]
	}
	switch {
	case n == 0 || fast(n) != n:
		taps16Go(dst, rows, offset, signed, weights)
	case signed:
		tapsInt16SIMD(&dst[0], &rows[0], &weights[0], len(rows), offset, n)
	default:
		tapsUint16SIMD(&dst[0], &rows[0], &weights[0], len(rows), offset, n)
	}
}

func taps16Go(dst []float32, rows [][]byte, offset int, signed bool, weights []float32) {
	clear(dst)
	for k, row := range rows {
		for i, w := range weights[k*len(dst):][:len(dst)] {
			dst[i] += integer(row[offset:], i, signed) * w
		}
	}
}

// Phases is the number of rows in the table of a FIR: places are rounded to 1/Phases of a sample.
const Phases = 256

// FIR filters src at arbitrary places. For output i, let p = places[i]*gain + offset, clamped so that all
// taps lie in src: the first tap is src[floor(p)], and the weights are the row of table for p's fraction.
// table has Phases rows, each a multiple of four long. src has at most 65,536 values.
func FIR(dst, src, places []float32, gain, offset float32, table []float32) {
	taps := len(table) / Phases
	if taps == 0 || taps%4 != 0 || len(src) < taps || len(src) > 1<<16 {
		panic("vec: the table or the source of a FIR has the wrong size")
	}
	places = places[:len(dst)]
	gain, offset = gain*Phases, offset*Phases
	last := float32((len(src)-taps+1)*Phases - 1)
	n := fast(len(dst))
	switch {
	case n == 0:
	case taps == 4:
		fir4SIMD(&dst[0], &src[0], &places[0], &table[0], taps, n, gain, offset, last)
	default:
		firSIMD(&dst[0], &src[0], &places[0], &table[0], taps, n, gain, offset, last)
	}
	for i := n; i < len(dst); i++ {
		p := 0
		if place := float32(places[i]*gain) + offset; place > 0 {
			p = int(math.RoundToEven(float64(min(place, last))))
		}
		var sum float32
		values := src[p/Phases:][:taps]
		for k, w := range table[p%Phases*taps:][:taps] {
			sum += w * values[k]
		}
		dst[i] = sum
	}
}

// window is how many consecutive values the AVX-512 assembly reads at a time.
const window = 32

// CubicFIR is FIR for a table of four taps that are cubic polynomials in the fraction t: tap k has the weight
// c[4k] + c[4k+1] t + c[4k+2] t^2 + c[4k+3] t^3. With AVX-512 it is quicker to work them out than to look them up.
//
// dst and src each hold so many rows of equal length, which share the places and so that work.
func CubicFIR(dst, src []float32, rows int, places []float32, gain, offset float32, table *[4 * Phases]float32, c *[16]float32) {
	outs, ins := len(dst)/rows, len(src)/rows
	places = places[:outs]
	n := 0
	if ins >= window && ins <= 1<<16 {
		n = wide(outs)
	}
	if n > 0 {
		last := float32((ins-3)*Phases - 1)
		cubicAVX512(&dst[0], &src[0], &places[0], &c[0], outs, ins, rows, ins-window, n, gain*Phases, offset*Phases, last)
	}
	for row := range rows {
		FIR(dst[row*outs:][n:outs], src[row*ins:][:ins], places[n:], gain, offset, table[:])
	}
}
