package neon

// transpose turns a strip of eight rows of n values into n rows of eight.
func transpose() {
	begin("transpose")
	dst := arg("dst")
	dstStride := byteStride("dstStride")
	src := rows(arg("src"), byteStride("stride"), 8)
	sweep(arg("n"), 1, func() {
		upper := nextColumns(src[:4])
		lower := nextColumns(src[4:])
		for k := range lanes {
			store(dst, upper[k], lower[k])
			advance(dst, dstStride)
		}
	})
}

// nextColumns reads a vector from each of four rows, and returns the four columns.
func nextColumns(src []scalar) []vector {
	var even, odd []vector
	for k := 0; k < len(src); k += 2 {
		a := loadNext(src[k], 1)[0]
		b := loadNext(src[k+1], 1)[0]
		even = append(even, evenLanes(a, b))
		odd = append(odd, oddLanes(a, b))
	}
	return []vector{
		firstPairs(even[0], even[1]), firstPairs(odd[0], odd[1]),
		secondPairs(even[0], even[1]), secondPairs(odd[0], odd[1]),
	}
}
