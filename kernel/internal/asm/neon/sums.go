package neon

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
