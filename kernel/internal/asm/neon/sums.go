package neon

import "github.com/hsregd/hsregd/kernel/internal/asm/shared"

func sumsFile() {
	begin("combine")
	weighted([]scalar{arg("dst")}, 8, 4, 2)

	begin("mix4")
	weighted(rows(arg("dst"), byteStride("dstStride"), 4), 4, 2)

	dot()
	describe(shared.IntegerMixes[vector, scalar]()...)
}

// weighted writes, for each row of dst, the sum of the source rows under its own row of weights. It takes
// each number of vectors in blocks for as long as they fit. The order of the sum is the same in all.
func weighted(dst []scalar, blocks ...int) {
	src := arg("src")
	weights := rows(arg("weights"), byteStride("taps"), len(dst))
	stride := byteStride("stride")
	taps := arg("taps")
	n := arg("n")
	for _, vectors := range blocks {
		sweep(n, vectors, func() {
			sums := make([][]vector, len(dst))
			weight := make([]scalar, len(dst))
			for out := range dst {
				sums[out] = several(vectors, zero)
				weight[out] = clone(weights[out])
			}
			row := clone(src)
			repeat(taps, func() {
				gains := make([]vector, len(dst))
				for out := range dst {
					gains[out] = splatNext(weight[out])
				}
				values := load(row, vectors)
				advance(row, stride)
				for out, gain := range gains {
					for k, v := range values {
						addProduct(sums[out][k], v, gain)
					}
				}
			})
			for out, p := range dst {
				storeNext(p, sums[out]...)
			}
			skip(src, vectors)
		})
	}
}

func dot() {
	begin("dot")
	a := arg("a")
	b := arg("b")
	n := arg("n")
	sums := several(8, zero)
	for _, vectors := range []int{8, 2} {
		sweep(n, vectors, func() {
			left := loadNext(a, vectors)
			right := loadNext(b, vectors)
			for k := range vectors {
				addProduct(sums[k], left[k], right[k])
			}
		})
	}
	four := add(totals(sums[:4]), totals(sums[4:]))
	two := addPairs(four, four)
	result(addPairs(two, two))
}
