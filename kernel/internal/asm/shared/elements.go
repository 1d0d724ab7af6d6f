package shared

import "slices"

// binary sets dst to a function of a and b.
func (m *Machine[V, S]) binary(f func(a, b V) V) {
	m.each([]string{"dst"}, []string{"a", "b"}, func(in []V) []V { return []V{f(in[0], in[1])} })
}

func (m *Machine[V, S]) addProduct() {
	m.each([]string{"dst"}, []string{"dst", "a", "b"}, func(in []V) []V {
		sum := m.Hold(in[0])
		m.AddProduct(sum, in[1], in[2])
		return []V{sum}
	})
}

func (m *Machine[V, S]) linear() {
	p, q, r := m.Splat("p"), m.Splat("q"), m.Splat("r")
	m.binary(func(a, b V) V {
		sum := m.MulAdd(a, p, r)
		m.AddProduct(sum, q, b)
		return sum
	})
}

func (m *Machine[V, S]) sqrt() {
	m.each([]string{"dst"}, []string{"a"}, func(in []V) []V { return []V{m.Sqrt(in[0])} })
}

func (m *Machine[V, S]) mask() {
	both := []string{"values", "valid"}
	m.each(both, both, func(in []V) []V {
		value := m.Hold(in[0])
		ordered := m.Ordered(value)
		return []V{m.And(ordered, value), m.And(ordered, in[1])}
	})
}

// each works through n values of the named arguments, four vectors at a time while they fit. body is given a
// vector of each input, and returns one for each output.
func (m *Machine[V, S]) each(outputs, inputs []string, body func(in []V) []V) {
	names := slices.Compact(slices.Sorted(slices.Values(slices.Concat(outputs, inputs))))
	var pointers []S
	for _, name := range names {
		pointers = append(pointers, m.Arg(name))
	}
	sweepBy(4, []*Machine[V, S]{m}, pointers, func(_ *Machine[V, S], vectors int) {
		in, out := make([][]V, vectors), make([][]V, len(outputs))
		for _, name := range inputs {
			for k, v := range m.Operands(pointers[slices.Index(names, name)], vectors) {
				in[k] = append(in[k], v)
			}
		}
		for k := range in {
			for j, v := range body(in[k]) {
				out[j] = append(out[j], v)
			}
		}
		for j, name := range outputs {
			m.Store(pointers[slices.Index(names, name)], out[j]...)
		}
	})
}
