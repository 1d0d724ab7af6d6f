package shared

func subtract[V, S any](machines []*Machine[V, S]) {
	first := machines[0]
	fixed, moving := first.Arg("fixed"), first.Arg("moving")
	squares := first.Arg("squares")
	sweep(machines, []S{fixed, moving, squares}, func(m *Machine[V, S]) {
		mean := m.load(fixed)
		difference := m.Sub(m.load(moving), mean)
		m.Store(moving, difference)
		there := m.Ordered(difference)
		difference = m.And(difference, there)
		m.AddProduct(mean, difference, m.number(0.5))
		m.Store(fixed, m.And(mean, m.Ordered(mean)))
		one := m.number(1)
		square := m.Add(m.Sub(one, m.And(one, there)), m.Splat("floor"))
		m.AddProduct(square, difference, difference)
		m.Store(squares, square)
	})
}

func moments[V, S any](machines []*Machine[V, S]) {
	const (
		xx = iota
		xy
		yy
		xd
		yd
		mm
		dd
		md
		products
	)
	first := machines[0]
	dst, images := first.Arg("dst"), first.Arg("images")
	filtered, stride := first.Arg("filtered"), first.Stride("stride")
	pitch := first.Stride("pitch")
	sweep(machines, []S{dst, images, filtered}, func(m *Machine[V, S]) {
		sums, gains := m.zeros(products), m.Arg("gains")
		ownImages, ownFiltered := m.Clone(images), m.Clone(filtered)
		m.Repeat(m.Arg("channels"), func() {
			image, local := m.loadRows(ownImages, stride, 2, 1), m.loadRows(ownFiltered, stride, 3, 1)
			there := m.Ordered(image[1])
			mean, difference := image[0], m.And(image[1], there)
			weight := m.And(m.Div(m.Broadcast(gains), local[0]), there)
			across, down := local[1], local[2]

			weighted := m.Mul(weight, across)
			m.AddProduct(sums[xx], weighted, across)
			m.AddProduct(sums[xy], weighted, down)
			m.AddProduct(sums[xd], weighted, difference)
			weighted = m.Mul(weight, down)
			m.AddProduct(sums[yy], weighted, down)
			m.AddProduct(sums[yd], weighted, difference)
			weighted = m.Mul(weight, mean)
			m.AddProduct(sums[mm], weighted, mean)
			m.AddProduct(sums[md], weighted, difference)
			m.AddProduct(sums[dd], m.Mul(weight, difference), difference)
			m.Advance(ownImages, pitch)
			m.Advance(ownFiltered, pitch)
		})
		count := m.And(m.number(1), m.Ordered(m.loadRows(images, stride, 2, 1)[1]))
		m.storeRows(dst, m.Stride("dstStride"), 1, append(sums, count, m.Div(count, m.load(filtered))))
	})
}

// correlate forms eight rows of sums at once, which keeps the multipliers busy.
func correlate[V, S any](machines []*Machine[V, S]) {
	const shifts = 8
	first := machines[0]
	dst, moving := first.Arg("dst"), first.Arg("moving")
	stride := first.Stride("stride")
	sweep(machines, []S{dst, moving}, func(m *Machine[V, S]) {
		sums := m.zeros(shifts)
		fixedRow, movingRow := m.Arg("fixed"), m.Clone(moving)
		m.Repeat(m.Arg("rows"), func() {
			weights, values := m.Clone(fixedRow), m.Clone(movingRow)
			m.Repeat(m.Arg("width"), func() {
				weight := m.Broadcast(weights)
				m.eachRow(values, stride, shifts, func(k int, row S) { m.AddProduct(sums[k], weight, m.load(row)) })
				m.Skip(values, 1)
			})
			m.Advance(fixedRow, m.Stride("fixedPitch"))
			m.Advance(movingRow, m.Stride("pitch"))
		})
		m.storeRows(dst, m.Stride("dstStride"), 1, sums)
	})
}

func sumProducts[V, S any](machines []*Machine[V, S]) {
	first := machines[0]
	dst, stride := first.Arg("dst"), first.Stride("stride")
	a, b := first.Arg("a"), first.Arg("b")
	sweepBy(4, machines, []S{dst, a, b}, func(m *Machine[V, S], vectors int) {
		sums := m.zeros(vectors)
		left, right := m.Clone(a), m.Clone(b)
		m.Repeat(m.Arg("rows"), func() {
			factors := m.Operands(left, vectors)
			for v, other := range m.Operands(right, vectors) {
				m.AddProduct(sums[v], factors[v], other)
			}
			m.Advance(left, stride)
			m.Advance(right, stride)
		})
		m.Store(dst, sums...)
	})
}
