package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The routines of this file need AVX-512. They work out cubic weights by Horner's rule, and pick the taps of sixteen
// outputs from a window of consecutive values, which two registers hold.
const window = 32

// compareGreater is a predicate of VPCMPUD.
const compareGreater = 6

// picker holds the constants of that work, so that a loop need not load them.
type picker struct {
	phaseMask, perPhase, lastIndex, one Op
	coefficients                        reg.Register
}

func newPicker() picker {
	w := avx512
	return picker{w.constant(255), w.constant(math.Float32bits(1.0 / 256)), w.constant(window - 4), w.constant(1), arg("coefficients")}
}

// splitPlaces rounds places, which count phases, and returns their whole pixels and their fractions.
func (p picker) splitPlaces(places vector) (first, t vector) {
	first = avx512.result(VCVTPS2DQ, places)
	t = avx512.result(VPANDD, p.phaseMask, first)
	VCVTDQ2PS(t, t)
	VMULPS(p.perPhase, t, t)
	VPSRLD(Imm(8), first, first)
	return first, t
}

// placeWindow starts the window at the lesser of the first lane and the last, but not after lastStart. It returns
// each lane's index in the window, and flags those whose taps leave it.
func (p picker) placeWindow(first vector, lastStart reg.Register) (start reg.GPVirtual, index vector, outside reg.OpmaskVirtual) {
	ends, start := ZMM(), GP64()
	VALIGND(Imm(15), first, first, ends)
	VPMINUD(first, ends, ends)
	VMOVD(ends.AsX(), start.As32())
	CMPQ(start, lastStart)
	CMOVQGT(lastStart, start)
	index, outside = ZMM(), K()
	VPBROADCASTD(start.As32(), index)
	VPSUBD(index, first, index)
	VPCMPUD(Imm(compareGreater), p.lastIndex, index, outside)
	return start, index, outside
}

// tapWeights returns those of the four taps at the fraction t.
func (p picker) tapWeights(t vector) (weights []vector) {
	for k := range 4 {
		term := func(power int) Mem { return Mem{Base: p.coefficients, Disp: 4 * (4*k + power)} }
		weights = append(weights, avx512.broadcast(term(3)))
		for power := 2; power >= 0; power-- {
			VFMADD213PS_BCST(term(power), t, weights[k])
		}
	}
	return weights
}

// tapIndices returns those of the four taps.
func (p picker) tapIndices(index vector) []vector {
	all := []vector{index}
	for k := 1; k < 4; k++ {
		all = append(all, avx512.result(VPADDD, p.one, all[k-1]))
	}
	return all
}

// filterWindow returns the weighted sum of the taps in the window at an address.
func filterWindow(from Mem, indices, weights []vector) vector {
	low, high := avx512.load(from), avx512.load(from.Offset(4*avx512.lanes))
	sum := ZMM()
	for k, index := range indices {
		values := avx512.result(VMOVAPS, index)
		VPERMI2PS(high, low, values)
		if k == 0 {
			VMULPS(values, weights[k], sum)
		} else {
			VFMADD231PS(values, weights[k], sum)
		}
	}
	return sum
}

// cubic filters along some rows. Taps that leave the window are gathered.
func cubic() {
	w := avx512
	w.routine("cubic")
	dst, src := arg("dst"), arg("src")
	places, p := arg("places"), newPicker()
	n, i := arg("n"), counter()
	lastStart, rows := arg("lastStart"), arg("rows")
	dstStride, stride := byteStride("dstStride"), byteStride("stride")
	gain, offset := w.splat("gain"), w.splat("offset")
	last, zero := w.splat("last"), w.zeros(1)[0]
	sweep(i, n, w.lanes, func() {
		place := w.result(VMULPS, at(places, i), gain)
		VADDPS(offset, place, place)
		VMAXPS(zero, place, place)
		VMINPS(last, place, place)
		first, t := p.splitPlaces(place)
		start, index, outside := p.placeWindow(first, lastStart)
		weights := p.tapWeights(t)

		from, to := clone(src), clone(dst)
		eachRow := func(filter func() vector) {
			repeat(rows, func() {
				VMOVUPS(filter(), at(to, i))
				ADDQ(stride, from)
				ADDQ(dstStride, to)
			})
		}

		KORTESTW(outside, outside)
		JNZ(LabelRef("scattered"))
		indices := p.tapIndices(index)
		eachRow(func() vector { return filterWindow(at(from, start), indices, weights) })
		JMP(LabelRef("stored"))
		Label("scattered")
		eachRow(func() vector {
			sum := w.zeros(1)[0]
			for k, weight := range weights {
				values, all := w.zeros(1)[0], K()
				KXNORW(outside, outside, all)
				VGATHERDPS(at(from, first).Offset(4*k), all, values)
				VFMADD231PS(values, weight, sum)
			}
			return sum
		})
		Label("stored")
	})
}

// leastLane returns the least of a vector's unsigned integers, in every lane.
func leastLane(v vector) vector {
	for _, turn := range []uint64{8, 4, 2, 1} {
		turned := ZMM()
		VALIGND(Imm(turn), v, v, turned)
		VPMINUD(v, turned, turned)
		v = turned
	}
	return v
}

// bicubic filters each channel of an image. The first taps of sixteen outputs must lie in one window, and in two rows.
// It stops where they do not, and returns how many outputs it has made.
func bicubic() {
	w := avx512
	w.routine("bicubic")
	stride, p := byteStride("stride"), newPicker()
	n, i := arg("n"), counter()
	zero, phases := w.zeros(1)[0], w.constant(math.Float32bits(256))
	lastX, lastY := w.splat("lastX"), w.splat("lastY")
	sweep(i, n, w.lanes, func() {
		locate := func(name string, last vector) (first, t vector, off Op) {
			wanted, place := w.load(at(arg(name), i)), ZMM()
			VMAXPS(zero, wanted, place)
			VMINPS(last, place, place)
			off = w.compare(compareDiffer, place, wanted)
			VMULPS(phases, place, place)
			first, t = p.splitPlaces(place)
			return first, t, off
		}
		x, tx, off := locate("xs", lastX)
		y, ty, offY := locate("ys", lastY)
		KORW(offY, off, off)
		start, index, scattered := p.placeWindow(x, arg("lastStart"))
		top, steep := leastLane(y), K()
		VPSUBD(top, y, y)
		VPCMPUD(Imm(compareGreater), p.one, y, steep)
		KORTESTW(steep, scattered)
		JNZ(LabelRef("stop"))

		// A lane that starts a row lower takes its first tap's weight in the second row, and so on.
		lower, upper := K(), K()
		VPTESTMD(y, y, lower)
		KNOTW(lower, upper)
		indices, across := p.tapIndices(index), p.tapWeights(tx)
		down := p.tapWeights(ty)
		last := w.result(VMOVAPS, down[3])
		for row := 3; row > 0; row-- {
			VMOVAPS(down[row-1], lower, down[row])
		}

		from, to := GP64(), address(at(arg("dst"), i))
		VMOVD(top.AsX(), from.As32())
		IMULQ(stride, from)
		ADDQ(address(at(arg("src"), start)), from)
		missing := ZMM()
		VPMOVM2D(off, missing) // all bits set is a NaN
		useUp(arg("channels"), func() {
			row, sum := clone(from), ZMM()
			VMULPS_Z(filterWindow(Mem{Base: row}, indices, across), down[0], upper, sum)
			for _, weight := range down[1:] {
				ADDQ(stride, row)
				VFMADD231PS(filterWindow(Mem{Base: row}, indices, across), weight, sum)
			}
			KORTESTW(lower, lower)
			JZ(LabelRef("level"))
			VFMADD231PS(filterWindow(Mem{Base: row, Index: stride, Scale: 1}, indices, across), last, lower, sum)
			Label("level")
			VORPS(missing, sum, sum)
			VMOVUPS(sum, Mem{Base: to})
			ADDQ(byteStride("pitch"), from)
			ADDQ(byteStride("dstPitch"), to)
		})
	})
	Label("stop")
	Store(i, ReturnIndex(0))
}
