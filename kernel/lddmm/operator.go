package lddmm

import (
	"math"

	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/internal/spectral"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Operator is a Cauchy-Navier operator L = (gamma - alpha*Laplacian)^(order/2), given by what it means: a
// displacement of typical norm has the standard deviation Sigma along each axis, and is alike over Length.
// Both are in pixels, and alpha/gamma is Length^2 / (2*order).
type Operator struct {
	Sigma  float32
	Length float32
}

// cauchyNavier returns a power of (gamma - alpha*Laplacian)/gamma.
func (o Operator) cauchyNavier(power int) spectral.CauchyNavier {
	return spectral.CauchyNavier{Alpha: float64(o.Length*o.Length) / (2 * order), Gamma: 1, Power: power}
}

// shape returns the spectrum of the inverse of L, up to a factor.
func (o Operator) shape(frequency2 float32) float32 {
	return 1 / float32(o.cauchyNavier(order/2).Symbol(float64(frequency2)))
}

// spectrum applies the inverse of an Operator by FFT. Its unknowns are the Fourier coefficients of Lv, so
// their plain sum of squares is the norm. dx is the real part and dy the imaginary one. The grid is padded,
// so that the transform's period does not tie the two edges of the swath together.
//
// The Basis of package regular has the same operator and transforms. It takes the Laplacian of finite differences,
// as the papers do; this takes the exact one, so that Length means the same at any spacing.
type spectrum struct {
	Operator
	plan               *fft.Plan
	spacing, padding   int
	cols, rows, stride int
	frequency2         []float32 // of each mode, in squared radians for each pixel
	gains              []float32 // of each mode, its standard deviation in the displacement
	ratio              []float32 // of each mode, its last gain over its present one
	buffer             []float32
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
		frequency2: make([]float32, w*h), gains: make([]float32, w*h), ratio: make([]float32, w*h),
		buffer: make([]float32, 2*w*h), rings: rings{of: make([]uint8, w*h)},
	}
}

func (s *spectrum) modes() int { return s.plan.W * s.plan.H }

// reset sizes the spectrum for rows of values, stride apart, and sets its operator.
func (s *spectrum) reset(cols, rows, stride int, o Operator) {
	if cols != s.cols || rows != s.rows {
		s.cols, s.rows = cols, rows
		s.stride = stride
		s.plan.Resize(padded(cols, s.padding), padded(rows, s.padding))
		n := s.modes()
		s.frequency2, s.gains = s.frequency2[:n], s.gains[:n]
		s.ratio, s.buffer = s.ratio[:n], s.buffer[:2*n]
		for i := range s.frequency2 {
			across, down := fft.Frequency(i/s.plan.H, s.plan.W), fft.Frequency(i%s.plan.H, s.plan.H)
			s.frequency2[i] = float32(across*across+down*down) / float32(s.spacing*s.spacing)
		}
		s.rings.sort(s.frequency2, s.spacing)
	}
	s.set(o)
}

// set changes the operator. Unknowns then need rescale.
func (s *spectrum) set(o Operator) {
	s.Operator = o
	copy(s.ratio, s.gains)
	for i, f := range s.frequency2 {
		s.gains[i] = max(o.shape(f), leastGain)
	}
	vec.Affine(s.gains, o.Sigma/sqrt(vec.Dot(s.gains, s.gains)), s.gains, 0)
	vec.Div(s.ratio, s.ratio, s.gains)
}

// rescale keeps the displacement of any number of fields' unknowns as it was before the last set.
func (s *spectrum) rescale(unknowns []float32) { spectral.Scale(unknowns, unknowns, s.ratio) }

// diagonal sets dst to the preconditioner of one field's unknowns, given the mean information of its nodes.
func (s *spectrum) diagonal(dst []float32, information float32) {
	n := s.modes()
	vec.Mul(dst[:n], s.gains, s.gains)
	vec.Affine(dst[:n], information*float32(n)/dataDiscount, dst, 1)
	copy(dst[n:], dst[:n])
}

// synthesise sets the two halves of dst to the dx and dy that the unknowns give, times a factor.
func (s *spectrum) synthesise(dst, unknowns []float32, factor float32) {
	spectral.Synthesise(s.plan, s.buffer, unknowns, s.gains)
	spectral.CopyNodes(dst, s.stride, s.buffer, s.plan.W, s.cols, s.rows)
	if factor != 1 {
		vec.Affine(dst, factor, dst, 0)
	}
}

// analyse is the adjoint of synthesise.
func (s *spectrum) analyse(unknowns, src []float32, factor float32) {
	clear(s.buffer)
	spectral.CopyNodes(s.buffer, s.plan.W, src, s.stride, s.cols, s.rows)
	spectral.Analyse(s.plan, unknowns, s.buffer, s.gains)
	if factor != 1 {
		vec.Affine(unknowns, factor, unknowns, 0)
	}
}

func sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }
