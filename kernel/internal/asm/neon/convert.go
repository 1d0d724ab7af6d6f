package neon

func converters() {
	decode("Uint16", func(src scalar) []vector { return widen(false, loadNext(src, 1)...) })
	decode("Int16", func(src scalar) []vector { return widen(true, loadNext(src, 1)...) })
	decode("Float32", func(src scalar) []vector { return loadNext(src, 2) })
	encode("Uint16")
	encode("Int16")
}

// widen turns each vector of eight 16-bit integers into two of float32.
func widen(signed bool, packed ...vector) (values []vector) {
	low, high := lowUint16s, highUint16s
	if signed {
		low, high = lowInt16s, highInt16s
	}
	for _, v := range packed {
		values = append(values, toFloat(low(v)), toFloat(high(v)))
	}
	return values
}

func decode(name string, readEight func(src scalar) []vector) {
	begin("decode" + name)
	dst := arg("dst")
	src := arg("src")
	noData := splat("noData")
	// absAtLeast drops the limit's sign too, and every magnitude is beyond a negative limit.
	limit := most(splat("limit"), zero())
	sweep(arg("n"), 2, func() {
		values := readEight(src)
		for _, v := range values {
			// All bits set is a NaN.
			orInto(v, or(equal(v, noData), absAtLeast(v, limit)))
		}
		storeNext(dst, values...)
	})
}

// encode serves both types: once a value is clamped, its low 16 bits are right for either.
func encode(name string) {
	begin("encode" + name)
	dst := arg("dst")
	src := arg("src")
	low := splat("low")
	high := splat("high")
	noData := splat("noData")
	attention := zero()
	sweep(arg("n"), 2, func() {
		var integers []vector
		for _, v := range loadNext(src, 2) {
			// least comes first, since mostNumber would let a signalling NaN through.
			rounded := round(mostNumber(least(v, high), low))
			orInto(attention, orNot(equal(rounded, noData), equal(v, v)))
			integers = append(integers, toSigned(rounded))
		}
		storeNext(dst, lowHalves(integers[0], integers[1]))
	})
	result(addLanes(attention))
}

// bounds16 stores the least value of each of sixteen lanes, and then the greatest. n is a multiple of sixteen.
func bounds16() {
	begin("bounds16")
	bounds := arg("bounds")
	src := arg("src")
	flip := splatScalar(scalarOf("MOVWU " + parameter("flip") + ", R@"))
	low := several(2, func() vector { return splatBits(1<<32 - 1) })
	high := several(2, zero)
	countDown(arg("n"), 16, "BGT", func() {
		for k, v := range loadNext(src, 2) {
			emit("VEOR V@.B16, V@.B16, V@.B16", flip, v, v)
			emit("VUMIN V@.H8, V@.H8, V@.H8", v, low[k], low[k])
			emit("VUMAX V@.H8, V@.H8, V@.H8", v, high[k], high[k])
		}
	})
	store(bounds, append(low, high...)...)
}
