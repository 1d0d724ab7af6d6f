package shared

// IntegerMixes lists the routines of vec.Mix16.
func IntegerMixes[V, S any]() []Routine[V, S] {
	return []Routine[V, S]{
		{"mixUint16", func(machines ...*Machine[V, S]) { mix16(machines, false) }},
		{"mixInt16", func(machines ...*Machine[V, S]) { mix16(machines, true) }},
	}
}

// mix16 fetches as many rows again, which are likely to be mixed next, while it works.
func mix16[V, S any](machines []*Machine[V, S], signed bool) {
	const outs = 4
	first := machines[0]
	dst, src := first.Arg("dst"), first.Arg("src")
	dstStride, rowBytes := first.Stride("dstStride"), first.Arg("rowBytes")
	ahead := first.Arg("aheadBytes")
	sweepBy(first.Registers/8, machines, []S{dst}, func(m *Machine[V, S], vectors int) {
		var sums [outs][]V
		m.eachRow(dst, dstStride, outs, func(out int, row S) {
			for v := range vectors {
				sums[out] = append(sums[out], m.LoadAt(row, v))
			}
		})
		row, weights := m.Clone(src), m.Arg("weights")
		m.Repeat(m.Arg("ins"), func() {
			later, values := m.Clone(row), make([]V, vectors)
			m.Advance(later, ahead)
			for v := range values {
				m.Prefetch(later, v)
				values[v] = m.Widen(row, v, signed)
			}
			for out := range outs {
				weight := m.Broadcast(weights)
				for v, value := range values {
					m.AddProduct(sums[out][v], weight, value)
				}
			}
			m.Advance(row, rowBytes)
		})
		m.eachRow(dst, dstStride, outs, func(out int, row S) {
			for v, sum := range sums[out] {
				m.StoreAt(row, v, sum)
			}
		})
		m.Skip(src, vectors*m.Lanes/2)
	})
}
