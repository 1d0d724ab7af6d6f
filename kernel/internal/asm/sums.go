package main

import (
	. "github.com/mmcloughlin/avo/build"
)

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
