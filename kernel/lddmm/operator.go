package lddmm

import (
	"math"

	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Operator is a Cauchy-Navier operator L = (gamma - alpha*Laplacian)^(order/2), given by what it means: a
// displacement of typical norm has the standard deviation Sigma along each axis, and is alike over Length.
// Both are in pixels, and alpha/gamma is Length^2 / (2*order).
type Operator struct {
	Sigma  float32
	Length float32
}

// order is high, because terrain seen through an instrument's blur is smooth.
const order = 8

// stiffness returns 1 + alpha/gamma * |frequency|^2, the spectrum of gamma - alpha*Laplacian over gamma.
func (o Operator) stiffness(frequency2 float32) float32 {
	return 1 + o.Length*o.Length*frequency2/float32(2*order)
}

// shape returns the spectrum of the inverse of L, up to a factor.
func (o Operator) shape(frequency2 float32) float32 {
	s, power := o.stiffness(frequency2), float32(1)
	for range order / 2 {
		power *= s
	}
	return 1 / power
}

// spectrum applies the inverse of an Operator by FFT. Its unknowns are the Fourier coefficients of Lv, so
// their plain sum of squares is the norm. dx is the real part and dy the imaginary one. The grid is padded,
// so that the transform's period does not tie the two edges of the swath together.
type spectrum struct {
	Operator
	plan               *fft.Plan
	spacing, padding   int
	cols, rows, stride int
	frequency2         []float32 // of each mode, in squared radians for each pixel
	root               []float32 // of each mode, its standard deviation in the displacement
	ratio, buffer      []float32
	rings              rings
}

func padded(n, padding int) int {
	if n == 1 {
		return 1
	}
	return fft.Size(n + padding)
}

func newSpectrum(cols, rows, spacing, padding int) *spectrum {
	w, h := padded(cols, padding), padded(rows, padding)
	return &spectrum{
		plan: fft.NewPlan(w, h), spacing: spacing, padding: padding,
		frequency2: make([]float32, w*h), root: make([]float32, w*h), ratio: make([]float32, w*h),
		buffer: make([]float32, 2*w*h), rings: rings{of: make([]uint8, w*h)},
	}
}

func (s *spectrum) modes() int { return s.plan.W * s.plan.H }

// reset sizes the spectrum for rows of values, stride apart, and sets its operator.
func (s *spectrum) reset(cols, rows, stride int, o Operator) {
	if cols != s.cols || rows != s.rows {
		s.cols, s.rows, s.stride = cols, rows, stride
		s.plan.Resize(padded(cols, s.padding), padded(rows, s.padding))
		n := s.modes()
		s.frequency2, s.root, s.ratio, s.buffer = s.frequency2[:n], s.root[:n], s.ratio[:n], s.buffer[:2*n]
		for i := range s.frequency2 {
			across, down := fft.Frequency(i/s.plan.H, s.plan.W), fft.Frequency(i%s.plan.H, s.plan.H)
			s.frequency2[i] = float32(across*across+down*down) / float32(s.spacing*s.spacing)
		}
		s.rings.sort(s.frequency2, s.spacing)
	}
	s.set(o)
}

// set changes the operator. It leaves in s.ratio what keeps each unknown's displacement as it was.
func (s *spectrum) set(o Operator) {
	s.Operator = o
	copy(s.ratio, s.root)
	for i, f := range s.frequency2 {
		s.root[i] = max(o.shape(f), 1e-6)
	}
	vec.Affine(s.root, o.Sigma/sqrt(vec.Dot(s.root, s.root)), s.root, 0)
	vec.Div(s.ratio, s.ratio, s.root)
}

// weigh sets dst to the unknowns times a factor for each mode.
func weigh(dst, unknowns, factors []float32) {
	n := len(factors)
	vec.Mul(dst[:n], unknowns, factors)
	vec.Mul(dst[n:2*n], unknowns[n:], factors)
}

// synthesise sets the two halves of dst to the dx and dy that the unknowns give, times gain.
func (s *spectrum) synthesise(dst, unknowns []float32, gain float32) {
	weigh(s.buffer, unknowns, s.root)
	s.plan.Inverse(s.buffer)
	for axis := range 2 {
		for row := range s.rows {
			copy(dst[axis*len(dst)/2+row*s.stride:][:s.cols], s.buffer[axis*s.modes()+row*s.plan.W:])
		}
	}
	if gain != 1 {
		vec.Affine(dst, gain, dst, 0)
	}
}

// analyse is the adjoint of synthesise.
func (s *spectrum) analyse(unknowns, src []float32, gain float32) {
	clear(s.buffer)
	for axis := range 2 {
		for row := range s.rows {
			copy(s.buffer[axis*s.modes()+row*s.plan.W:][:s.cols], src[axis*len(src)/2+row*s.stride:])
		}
	}
	s.plan.Forward(s.buffer)
	weigh(unknowns, s.buffer, s.root)
	if gain != 1 {
		vec.Affine(unknowns, gain, unknowns, 0)
	}
}

func sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }
