package shared

import "slices"

// weighted writes, for each of outs rows of weights, the weighted sum of the source rows. The order of the sum is
// the same however many vectors it takes at a time.
func weighted[V, S any](machines []*Machine[V, S], outs, several int) {
	first := machines[0]
	dst, src, stride := first.Arg("dst"), first.Arg("src"), first.Stride("stride")
	sweepBy(several, machines, []S{dst, src}, func(m *Machine[V, S], vectors int) {
		sums, row := m.zeros(outs*vectors), m.Clone(src)
		weights := []S{m.Arg("weights")}
		for out := 1; out < outs; out++ {
			weights = append(weights, m.Stride("taps"))
			m.Advance(weights[out], weights[out-1])
		}
		m.Repeat(m.Arg("taps"), func() {
			values := m.Operands(row, vectors)
			for v := 0; v < vectors && outs > 1; v++ {
				values[v] = m.Hold(values[v])
			}
			m.addWeighted(sums, values, weights...)
			m.Advance(row, stride)
		})
		if outs == 1 {
			m.Store(dst, sums...)
		} else {
			m.storeRows(dst, m.Stride("dstStride"), vectors, sums)
		}
	})
}

// mix16 fetches as many rows again, which are likely to be mixed next, while it works. It asks for them in the order of
// their addresses, in which memory is fastest.
func mix16[V, S any](machines []*Machine[V, S], signed bool) {
	const outs = 4
	first := machines[0]
	dst, src := first.Arg("dst"), first.Arg("src")
	dstStride, rowBytes := first.Stride("dstStride"), first.Arg("rowBytes")
	later := first.Arg("aheadBytes")
	first.Advance(later, src)
	sweepBy(first.Registers/8, machines, []S{dst}, func(m *Machine[V, S], vectors int) {
		sums := m.loadRows(dst, dstStride, outs, vectors)
		row, weights := m.Clone(src), m.Arg("weights")
		m.Repeat(m.Arg("ins"), func() {
			m.Prefetch(later, vectors)
			m.Skip(later, vectors*m.Lanes/2)
			m.addWeighted(sums, m.Widen(row, vectors, signed), slices.Repeat([]S{weights}, outs)...)
			m.Advance(row, rowBytes)
		})
		m.storeRows(dst, dstStride, vectors, sums)
		m.Skip(src, vectors*m.Lanes/2)
	})
}

// addWeighted adds to each row of sums the values, times the next weight at that row's pointer.
func (m *Machine[V, S]) addWeighted(sums, values []V, weights ...S) {
	for out, p := range weights {
		weight := m.Broadcast(p)
		for v, value := range values {
			m.AddProduct(sums[out*len(values)+v], weight, value)
		}
	}
}

// taps16 sums rows of integers, each of which has its own slice.
func taps16[V, S any](machines []*Machine[V, S], signed bool) {
	first := machines[0]
	dst, weights := first.Arg("dst"), first.Arg("weights")
	stride, offset := first.Stride("n"), first.Arg("offset")
	sweepBy(max(4, 32/first.Lanes), machines, []S{dst, weights}, func(m *Machine[V, S], vectors int) {
		sums := m.zeros(vectors)
		rows, weight := m.Arg("rows"), m.Clone(weights)
		m.Repeat(m.Arg("count"), func() {
			line := m.NextSlice(rows)
			m.Advance(line, offset)
			m.PrefetchAhead(line, vectors)
			gains := m.Operands(weight, vectors)
			for v, value := range m.Widen(line, vectors, signed) {
				m.AddProduct(sums[v], value, gains[v])
			}
			m.Advance(weight, stride)
		})
		m.Store(dst, sums...)
		m.Skip(offset, vectors*m.Lanes/2)
	})
}
