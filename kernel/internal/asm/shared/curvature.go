package shared

func curvature[V, S any](machines []*Machine[V, S]) {
	const (
		taps      = 4
		totalSize = 16 // the values for each line and axis, which hold the widest vector
	)
	first := machines[0]
	dst, src := first.Arg("dst"), first.Arg("src")
	planes, stride := first.Arg("planes"), first.Stride("stride")
	sweep(machines, []S{dst, src, planes}, func(m *Machine[V, S]) {
		ofAxis := func(p S, axis int) S {
			p = m.Clone(p)
			if axis == 1 {
				m.Advance(p, m.Stride("axisStride"))
			}
			return p
		}
		var sums, nodes [2][]V
		for axis := range 2 {
			sums[axis] = m.loadRows(ofAxis(dst, axis), stride, taps, 1)
			if m.Registers > 4*taps {
				nodes[axis] = m.loadRows(ofAxis(src, axis), stride, taps, 1)
			}
		}
		lines, totals := m.Arg("lines"), m.Arg("totals")
		cells := m.Clone(planes)
		m.Repeat(m.Arg("count"), func() {
			change := [2]V{m.Broadcast(lines), m.Broadcast(lines)}
			for axis := range 2 {
				weights, own := m.Clone(lines), nodes[axis]
				if own == nil {
					own = m.loadRows(ofAxis(src, axis), stride, taps, 1)
				}
				for _, node := range own {
					m.AddProduct(change[axis], m.Broadcast(weights), node)
				}
			}
			s := m.loadRows(cells, m.Stride("planeStride"), 3, 1)
			products := [2]V{m.Mul(s[0], change[0]), m.Mul(s[2], change[1])}
			for axis, product := range products {
				m.AddProduct(product, s[1], change[1-axis])
				m.Store(totals, m.Add(m.load(totals), product))
				m.Skip(totals, totalSize)
			}
			for k := range taps {
				weight := m.Broadcast(lines)
				m.AddProduct(sums[0][k], weight, products[0])
				m.AddProduct(sums[1][k], weight, products[1])
			}
			m.Advance(cells, stride)
		})
		for axis := range 2 {
			m.storeRows(ofAxis(dst, axis), stride, 1, sums[axis])
		}
	})
}
