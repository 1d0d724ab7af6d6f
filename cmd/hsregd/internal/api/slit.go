package api

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib"
)

// Slit is what a calibration gives a pass at each sample: its polynomials, and the steps on top of them.
type Slit struct {
	model   *calib.Calibration
	samples int
	// steps is nil for an axis that has none.
	steps [2][]float32
}

// NewSlit returns the slit of a calibration, whose fixed detector has so many samples.
func NewSlit(c *calib.Calibration, samples int) *Slit { return &Slit{c, samples, c.Columns.Applied()} }

// At returns a sample's displacement along an axis, and its standard error.
func (s *Slit) At(axis, sample int) (d, sigma float64) {
	smooth, variance := s.model.Slit.At(calib.Across(float64(sample), s.samples))
	d, sigma = smooth[axis], math.Sqrt(max(variance[axis], 0))
	if sample < len(s.steps[axis]) {
		return d + float64(s.steps[axis][sample]), math.Hypot(sigma, float64(s.model.Columns.Sigma[sample]))
	}
	return d, sigma
}

// Steps says how far apart the steps put the samples, or is empty for a smooth slit.
func (s *Slit) Steps() string {
	var parts []string
	for axis, steps := range s.steps {
		if len(steps) > 0 {
			parts = append(parts, fmt.Sprintf("%.2f px %s track", slices.Max(steps)-slices.Min(steps), [2]string{"across", "along"}[axis]))
		}
	}
	return strings.Join(parts, " and ")
}
