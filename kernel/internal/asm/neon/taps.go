package neon

// A place in fixed point has this many bits of fraction, which choose one of vec.Phases rows of a table.
const (
	phaseBits = 8
	phases    = 1 << phaseBits
)

func taps() {
	begin("taps")
	dst := arg("dst")
	src := arg("src")
	weights := arg("weights")
	spans := arg("spans")
	stride := byteStride("stride")
	sweep(arg("n"), 2, func() {
		row := scalarOf("MOVW.P 4(R@), R@", spans)
		count := scalarOf("MOVW.P 4(R@), R@", spans)
		emit("MUL R@, R@", stride, row)
		advance(row, src)
		sums := several(2, zero)
		repeat(count, func() {
			values := load(row, 2)
			advance(row, stride)
			for k, weight := range loadNext(weights, 2) {
				addProduct(sums[k], values[k], weight)
			}
		})
		storeNext(dst, sums...)
		skip(src, 2)
	})
}

// fir forms four outputs at a time. products is given the addresses of each output's values and weights,
// and returns a vector for each whose lanes add up to it.
func fir(name string, products func(values, weights []scalar, taps scalar) []vector) {
	begin(name)
	dst := arg("dst")
	src := arg("src")
	places := arg("places")
	table := arg("table")
	taps := arg("taps")
	gain := splat("gain")
	offset := splat("offset")
	last := splat("last")
	phaseMask := splatBits(phases - 1)
	rowSize := splatScalar(taps)
	sweep(arg("n"), 1, func() {
		// The product is rounded before the sum, as in the Go twin, so that both choose the same phase.
		wanted := add(mul(loadNext(places, 1)[0], gain), offset)
		place := toUnsigned(least(wanted, last))
		values := addresses(src, shiftRight(place, phaseBits), 2)
		weights := addresses(table, mulIntegers(and(place, phaseMask), rowSize), 2)
		storeNext(dst, totals(products(values, weights, taps)))
	})
}

// addresses returns base + index<<shift for each lane of indices.
func addresses(base scalar, indices vector, shift int) []scalar {
	all := make([]scalar, lanes)
	for k := range all {
		all[k] = indexed(base, lane(indices, k), shift)
	}
	return all
}

func fourTaps(values, weights []scalar, _ scalar) []vector {
	products := make([]vector, lanes)
	for k := range products {
		products[k] = mul(load(values[k], 1)[0], load(weights[k], 1)[0])
	}
	return products
}

func manyTaps(values, weights []scalar, taps scalar) []vector {
	sums := several(lanes, zero)
	countDown(clone(taps), lanes, "BGT", func() {
		for k, sum := range sums {
			addProduct(sum, loadNext(values[k], 1)[0], loadNext(weights[k], 1)[0])
		}
	})
	return sums
}
