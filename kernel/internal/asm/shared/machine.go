package shared

import "math"

// Machine writes one processor's instructions, for routines that are described once for all. V is a vector
// register, and S one that holds an integer or an address.
type Machine[V, S any] struct {
	Arithmetic[V]
	Div, And func(a, b V) V
	// Ordered sets all bits of the lanes that are not NaN.
	Ordered, Sqrt          func(a V) V
	AddProduct, SubProduct func(sum, a, b V)
	// MulAdd returns a*b + c, with one rounding. It may overwrite a.
	MulAdd func(a, b, c V) V
	Zero   func() V

	// Arg loads a pointer or an integer, Stride a count of float32 values as one of bytes, and Splat a float32.
	Arg, Stride func(name string) S
	Splat       func(name string) V
	Clone       func(S) S
	// Advance moves a pointer by a stride, and Skip by a number of values.
	Advance func(p, stride S)
	Skip    func(p S, values int)
	// NextSlice loads the address of the slice at p, and moves p past it.
	NextSlice func(p S) S
	// Operands returns so many vectors from p on. A processor whose arithmetic can read memory leaves them there, until
	// they are used or Hold loads them: so p must not move before that.
	Operands func(p S, vectors int) []V
	Hold     func(V) V
	Store    func(p S, vectors ...V)
	// Widen converts so many vectors of 16-bit integers from p on. Prefetch asks the cache for them, and PrefetchAhead for
	// those of the bands that are resampled next, four rows on.
	Widen                   func(p S, vectors int, signed bool) []V
	Prefetch, PrefetchAhead func(p S, vectors int)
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

// sweepBy is sweep, but first takes several vectors at a time, then half as many, and so on.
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
	for ; several > 1; several /= 2 {
		loop(machines[0], several)
	}
	for _, m := range machines {
		loop(m, 1)
	}
}

func (m *Machine[V, S]) load(p S) V { return m.Hold(m.Operands(p, 1)[0]) }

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

// loadRows returns so many vectors of each of count rows, one row after the other.
func (m *Machine[V, S]) loadRows(p, stride S, count, vectors int) (all []V) {
	m.eachRow(p, stride, count, func(_ int, row S) {
		for _, v := range m.Operands(row, vectors) {
			all = append(all, m.Hold(v))
		}
	})
	return all
}

// storeRows is the reverse of loadRows.
func (m *Machine[V, S]) storeRows(p, stride S, vectors int, all []V) {
	m.eachRow(p, stride, len(all)/vectors, func(k int, row S) { m.Store(row, all[k*vectors:][:vectors]...) })
}
