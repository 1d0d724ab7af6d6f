package shared

import (
	"math"
)

// Complex is a vector of complex numbers, in two registers of type V.
type Complex[V any] struct{ Re, Im V }

// Arithmetic writes one processor's instructions. Each function returns the register of its result.
type Arithmetic[V any] struct {
	Add, Sub, Mul func(a, b V) V
	Constant      func(bits uint32) V
}

func radixStep[V, S any](machines []*Machine[V, S], radix int) {
	first := machines[0]
	dstRe, dstIm := first.Arg("dstRe"), first.Arg("dstIm")
	srcRe, srcIm := first.Arg("srcRe"), first.Arg("srcIm")
	dstStride, stride := first.Stride("dstStride"), first.Stride("stride")
	sweep(machines, []S{dstRe, dstIm, srcRe, srcIm}, func(m *Machine[V, S]) {
		re, im := m.loadRows(srcRe, stride, radix, 1), m.loadRows(srcIm, stride, radix, 1)
		x := make([]Complex[V], radix)
		for k := range x {
			x[k] = Complex[V]{re[k], im[k]}
		}
		twiddles := m.Arg("twiddles")
		for k, y := range m.dft(x...) {
			re[k], im[k] = y.Re, y.Im
			if k > 0 {
				cos, sin := m.Broadcast(twiddles), m.Broadcast(twiddles)
				re[k], im[k] = m.Mul(y.Re, cos), m.Mul(y.Im, cos)
				m.SubProduct(re[k], y.Im, sin)
				m.AddProduct(im[k], y.Re, sin)
			}
		}
		m.storeRows(dstRe, dstStride, 1, re)
		m.storeRows(dstIm, dstStride, 1, im)
	})
}

// dft writes the discrete Fourier transform of 2, 3 or 4 values: y[k] = sum over j of x[j] exp(-2πi jk/n).
func (m Arithmetic[V]) dft(x ...Complex[V]) []Complex[V] {
	switch len(x) {
	case 2:
		return []Complex[V]{m.plus(x[0], x[1]), m.minus(x[0], x[1])}
	case 3:
		sum := m.plus(x[1], x[2])
		difference := m.minus(x[1], x[2])
		middle := m.minus(x[0], m.scaled(sum, 0.5))
		one, two := m.quarter(middle, m.scaled(difference, float32(math.Sqrt(3)/2)))
		return []Complex[V]{m.plus(x[0], sum), one, two}
	}
	even := m.dft(x[0], x[2])
	odd := m.dft(x[1], x[3])
	one, three := m.quarter(even[1], odd[1])
	return []Complex[V]{m.plus(even[0], odd[0]), one, m.minus(even[0], odd[0]), three}
}

func (m Arithmetic[V]) plus(a, b Complex[V]) Complex[V] {
	return Complex[V]{m.Add(a.Re, b.Re), m.Add(a.Im, b.Im)}
}

func (m Arithmetic[V]) minus(a, b Complex[V]) Complex[V] {
	return Complex[V]{m.Sub(a.Re, b.Re), m.Sub(a.Im, b.Im)}
}

// quarter returns a - ib and a + ib.
func (m Arithmetic[V]) quarter(a, b Complex[V]) (behind, ahead Complex[V]) {
	behind = Complex[V]{m.Add(a.Re, b.Im), m.Sub(a.Im, b.Re)}
	ahead = Complex[V]{m.Sub(a.Re, b.Im), m.Add(a.Im, b.Re)}
	return behind, ahead
}

func (m Arithmetic[V]) scaled(a Complex[V], by float32) Complex[V] {
	gain := m.Constant(math.Float32bits(by))
	return Complex[V]{m.Mul(a.Re, gain), m.Mul(a.Im, gain)}
}
