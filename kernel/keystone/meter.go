// Package keystone measures how far each band of one detector is offset from the others.
//
// Bands differ in what they show, and a scene is lopsided: shadows all fall one way. Matching two bands
// therefore finds offsets that are not there. So all bands are taken together. Offsets add dimensions to
// the spectra of a patch, and those are chosen that leave the fewest: the determinant of the bands'
// covariance is least. That is done for groups of neighbouring bands, and each band is then placed within
// its group, whose members show nearly the same.
//
// It is a building block.
package keystone

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Offset says that a band shows at x + Value what another shows at x. It is in pixels.
type Offset struct{ Value, Variance float32 }

// LeastSide is the least width and height of a patch.
const LeastSide = len(detailTaps) + 3

// detailTaps are the second derivative of a Gaussian of 0.85 pixels, and slopeTaps their own derivative. Finer
// detail is aliased, and coarser detail is more lopsided.
var detailTaps, slopeTaps = func() (detail, slope [7]float32) {
	const sigma = 0.85
	kernel.Gaussian(detail[:], float64(len(detail)/2), sigma)
	var sum float32
	for i, bell := range detail {
		u := float32(i-len(detail)/2) / sigma
		detail[i], slope[i] = (u*u-1)*bell, (u*u-3)*u*bell/sigma
		sum += detail[i]
	}
	detail[len(detail)/2] -= sum
	return detail, slope
}()

// Meter measures the offsets in one patch after another, without allocating.
type Meter struct {
	// patch has a column of NaN after each row, so that a filter can run through all rows at once.
	patch                 kernel.Plane
	axes                  [2]axis
	undone                axis
	bands, added          int
	change, detail, slope []float32
	valid                 []float32
}

// axis holds what is known of the offsets along x, or along y.
type axis struct {
	n       int
	signals []float32 // for each group, a row of n details and a row of n slopes
	offsets []Offset
}

func (a *axis) group(g int) (detail, slope []float32) {
	return a.signals[2*g*a.n:][:a.n], a.signals[(2*g+1)*a.n:][:a.n]
}

// NewMeter prepares for patches up to the given size and number of bands.
func NewMeter(w, h, bands int) *Meter {
	n := (w + 1) * h
	m := &Meter{
		patch:  kernel.Plane{Pix: make([]float32, n), W: w, Stride: w + 1},
		change: make([]float32, n), detail: make([]float32, n), slope: make([]float32, n), valid: make([]float32, n),
	}
	for i := range m.axes {
		m.axes[i] = axis{signals: make([]float32, 2*min(bands, maxGroups)*n), offsets: make([]Offset, bands)}
	}
	m.undone.signals = make([]float32, len(m.axes[0].signals))
	return m
}

// Values returns about how many float32 values NewMeter takes.
func Values(w, h, bands int) int64 {
	return int64((5+6*min(bands, maxGroups))*(w+1)*h + 4*bands)
}

// Begin starts a patch of the given height and number of bands. It returns the plane to be filled, with
// NaN for what is missing, before each Add.
func (m *Meter) Begin(h, bands int) kernel.Plane {
	m.patch.H, m.bands, m.added = h, bands, 0
	vec.Fill(m.patch.Pix, float32(math.NaN()))
	for i := range m.axes {
		a := &m.axes[i]
		along, other := m.steps(i)
		a.n, a.offsets = h*m.patch.Stride-other-(len(detailTaps)-1)*along, a.offsets[:bands]
		clear(a.signals[:2*m.groups()*a.n])
	}
	return m.patch
}

func (m *Meter) steps(axis int) (along, other int) {
	if axis == 0 {
		return 1, m.patch.Stride
	}
	return m.patch.Stride, 1
}

func (m *Meter) groups() int { return min(m.bands, maxGroups) }

// members returns the bands [from, to) of a group.
func (m *Meter) members(group int) (from, to int) {
	return (group*m.bands + m.groups() - 1) / m.groups(), ((group+1)*m.bands + m.groups() - 1) / m.groups()
}

// Add takes the next band, in the order of the spectrum. gain brings it to the contrast of the others.
func (m *Meter) Add(gain float32) {
	group := m.added * m.groups() / m.bands
	first, _ := m.members(group)
	for i := range m.axes {
		a := &m.axes[i]
		// Differences along the other axis remove striping, and the long edges that shadows follow.
		along, other := m.steps(i)
		change, detail, slope := m.change[:m.patch.H*m.patch.Stride-other], m.detail[:a.n], m.slope[:a.n]
		vec.Linear(change, gain, m.patch.Pix[other:], -gain, m.patch.Pix, 0)
		vec.Combine(detail, change, along, detailTaps[:])
		vec.Combine(slope, change, along, slopeTaps[:])
		vec.Mask(detail, m.valid)
		vec.Mask(slope, m.valid)

		sumDetail, sumSlope := a.group(group)
		a.offsets[m.added] = Offset{}
		if m.added > first {
			a.offsets[m.added] = between(detail, slope, sumDetail, sumSlope)
			a.offsets[m.added].Value += mean(a.offsets[first:m.added])
		}
		vec.AddScaled(sumDetail, 1, detail)
		vec.AddScaled(sumSlope, 1, slope)
	}
	m.added++
}

// between returns the small offset of one signal from another that is much like it.
func between(detail, slope, otherDetail, otherSlope []float32) Offset {
	shared := vec.Dot(slope, otherSlope)
	likeness := shared / vec.Dot(slope, slope) * shared / vec.Dot(otherSlope, otherSlope)
	if !(likeness > 0.1) {
		return Offset{Variance: 0.1 * 0.1}
	}
	const chance = 0.04 // the error, in pixels, when half of each signal is its own
	return Offset{(vec.Dot(slope, otherDetail) - vec.Dot(detail, otherSlope)) / (2 * shared), chance * chance * max(1/likeness-1, 0)}
}

func mean(offsets []Offset) (sum float32) {
	for _, o := range offsets {
		sum += o.Value
	}
	return sum / float32(len(offsets))
}
