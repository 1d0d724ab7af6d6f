package neon

func elementsFile() {
	dst := []string{"dst"}

	begin("mul")
	each(dst, []string{"a", "b"}, func(in []vector) []vector { return []vector{mul(in[0], in[1])} })

	begin("div")
	each(dst, []string{"a", "b"}, func(in []vector) []vector { return []vector{div(in[0], in[1])} })

	begin("addProduct")
	each(dst, []string{"dst", "a", "b"}, func(in []vector) []vector {
		addProduct(in[0], in[1], in[2])
		return in[:1]
	})

	begin("linear")
	p := splat("p")
	q := splat("q")
	r := splat("r")
	each(dst, []string{"a", "b"}, func(in []vector) []vector {
		sum := duplicate(r)
		addProduct(sum, p, in[0])
		addProduct(sum, q, in[1])
		return []vector{sum}
	})

	begin("sqrt")
	each(dst, []string{"a"}, func(in []vector) []vector { return []vector{sqrt(in[0])} })

	begin("mask")
	both := []string{"values", "valid"}
	each(both, both, func(in []vector) []vector {
		ordered := equal(in[0], in[0])
		return []vector{and(in[0], ordered), and(in[1], ordered)}
	})
}

// each works through n values of the named arguments, sixteen at a time and then eight. body is given a
// vector of each input, and returns one for each output.
func each(outputs, inputs []string, body func(in []vector) []vector) {
	to := args(outputs)
	from := args(inputs)
	n := arg("n")
	for _, vectors := range []int{4, 2} {
		sweep(n, vectors, func() {
			in := make([][]vector, vectors)
			for _, p := range from {
				for k, v := range loadNext(p, vectors) {
					in[k] = append(in[k], v)
				}
			}
			out := make([][]vector, len(to))
			for k := range in {
				for j, v := range body(in[k]) {
					out[j] = append(out[j], v)
				}
			}
			for j, p := range to {
				storeNext(p, out[j]...)
			}
		})
	}
}

func args(names []string) []scalar {
	all := make([]scalar, len(names))
	for k, name := range names {
		all[k] = arg(name)
	}
	return all
}
