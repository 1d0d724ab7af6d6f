package shared

import "math"

// Machine writes one processor's instructions, for routines that are described once for all. V is a vector
// register, and S one that holds an integer or an address.
type Machine[V, S any] struct {
	Arithmetic[V]
	Div, And func(a, b V) V
	// Ordered sets all bits of the lanes that are not NaN.
	Ordered                func(a V) V
	AddProduct, SubProduct func(sum, a, b V)
	Zero                   func() V

	// Arg loads a pointer or an integer, Stride a count of float32 values as one of bytes, and Splat a float32.
	Arg, Stride func(name string) S
	Splat       func(name string) V
	Clone       func(S) S
	// Advance moves a pointer by a stride, and Skip by a number of values.
	Advance func(p, stride S)
	Skip    func(p S, values int)
	// LoadAt and StoreAt take the vector that lies so many after p.
	LoadAt  func(p S, vector int) V
	StoreAt func(p S, vector int, v V)
	// Widen converts the vector of 16-bit integers that lies so many after p, and Prefetch asks the cache for it.
	Widen    func(p S, vector int, signed bool) V
	Prefetch func(p S, vector int)
	// Broadcast loads one value into every lane, and moves the pointer past it.
	Broadcast func(p S) V

	// Lanes is the number of values in a vector, and Registers the number of vectors.
	Lanes, Registers int
	// Sweep runs body for as long as so many more vectors fit in n values, and leaves the rest in n.
	Sweep func(n S, vectors int, body func())
	// Repeat runs body count times, which must be one or more. It uses up count.
	Repeat func(count S, body func())
}

// sweep runs body on each vector of the argument n. It takes the machines in turn, widest first, and moves the
// pointers along.
func sweep[V, S any](machines []*Machine[V, S], pointers []S, body func(m *Machine[V, S])) {
	sweepBy(1, machines, pointers, func(m *Machine[V, S], _ int) { body(m) })
}

// sweepBy is sweep, but first takes several vectors at a time.
func sweepBy[V, S any](several int, machines []*Machine[V, S], pointers []S, body func(m *Machine[V, S], vectors int)) {
	n := machines[0].Arg("n")
	loop := func(m *Machine[V, S], vectors int) {
		m.Sweep(n, vectors, func() {
			body(m, vectors)
			for _, p := range pointers {
				m.Skip(p, vectors*m.Lanes)
			}
		})
	}
	if several > 1 {
		loop(machines[0], several)
	}
	for _, m := range machines {
		loop(m, 1)
	}
}

func (m *Machine[V, S]) load(p S) V     { return m.LoadAt(p, 0) }
func (m *Machine[V, S]) store(p S, v V) { m.StoreAt(p, 0, v) }

func (m *Machine[V, S]) number(v float32) V { return m.Constant(math.Float32bits(v)) }

func (m *Machine[V, S]) zeros(count int) []V {
	all := make([]V, count)
	for k := range all {
		all[k] = m.Zero()
	}
	return all
}

// eachRow calls do with the address of each of count rows, from p on.
func (m *Machine[V, S]) eachRow(p, stride S, count int, do func(k int, row S)) {
	row := m.Clone(p)
	for k := range count {
		if k > 0 {
			m.Advance(row, stride)
		}
		do(k, row)
	}
}

func (m *Machine[V, S]) loadRows(p, stride S, count int) []V {
	all := make([]V, count)
	m.eachRow(p, stride, count, func(k int, row S) { all[k] = m.load(row) })
	return all
}

func (m *Machine[V, S]) storeRows(p, stride S, values ...V) {
	m.eachRow(p, stride, len(values), func(k int, row S) { m.store(row, values[k]) })
}
