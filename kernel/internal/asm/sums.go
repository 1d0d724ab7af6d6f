package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/hsregd/hsregd/kernel/internal/asm/shared"
)

func init() {
	files["sums"] = func() {
		for _, w := range widths {
			w.routine("combine")
			weighted(w, 1, 8, nil)
		}
		for _, w := range widths {
			w.routine("mix4")
			weighted(w, 4, w.lanes/4, byteStride("dstStride"))
		}
		dot()
		describe(shared.IntegerMixes[vector, reg.Register]()...)
	}
}

// weighted writes, for each of outs rows of weights, the weighted sum of the source rows. It takes
// several vectors at a time while they fit, and ends with single vectors of eight.
func weighted(w width, outs, vectors int, dstStride reg.Register) {
	dst, src, weights := arg("dst"), arg("src"), arg("weights")
	stride, taps, n, i := byteStride("stride"), arg("taps"), arg("n"), counter()
	block := func(w width, vectors int) {
		sweep(i, n, vectors*w.lanes, func() {
			sums, size := w.zeros(outs*vectors), 4*w.lanes
			row, weight := address(at(src, i)), clone(weights)
			repeat(taps, func() {
				values := make([]Op, vectors)
				for v := range values {
					values[v] = Mem{Base: row, Disp: v * size}
					if outs > 1 {
						values[v] = w.load(values[v].(Mem))
					}
				}
				for out, from := 0, weight; out < outs; out++ {
					if out > 0 {
						from = address(at(from, taps))
					}
					gain := w.broadcast(Mem{Base: from})
					for v, value := range values {
						VFMADD231PS(value, gain, sums[out*vectors+v])
					}
				}
				ADDQ(stride, row)
				ADDQ(Imm(4), weight)
			})
			to := address(at(dst, i))
			for k, sum := range sums {
				if k > 0 && k%vectors == 0 {
					ADDQ(dstStride, to)
				}
				VMOVUPS(sum, Mem{Base: to, Disp: k % vectors * size})
			}
		})
	}
	for ; vectors > 1; vectors /= 2 {
		block(w, vectors)
	}
	if w.lanes > avx2.lanes {
		block(w, 1)
	}
	block(avx2, 1)
}

func dot() {
	avx2.routine("dot")
	a, b, n, i := arg("a"), arg("b"), arg("n"), counter()
	sums := avx2.zeros(4)
	for _, vectors := range []int{4, 1} {
		sweep(i, n, 8*vectors, func() {
			for v, sum := range sums[:vectors] {
				VFMADD231PS(at(b, i).Offset(32*v), avx2.load(at(a, i).Offset(32*v)), sum)
			}
		})
	}
	Store(total(add(add(sums[0], sums[1]), add(sums[2], sums[3]))), ReturnIndex(0))
}
