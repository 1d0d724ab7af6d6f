package calib

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/linalg"
)

// The largest displacement and keystone, in pixels, that a calibration may hold.
const (
	maxDisplacement = 1 << 20
	maxKeystone     = 64
)

// Check reports whether a calibration from outside, such as an imported one, can serve a geometry.
func (c *Calibration) Check(g *Geometry) error {
	h := &c.Habit
	switch {
	case c.Version < 0 || c.Tiles < 0 || c.Candidate.Tiles < 0:
		return errors.New("calibration has a negative version or tile count")
	case !within(0, maxDisplacement, c.Scatter):
		return fmt.Errorf("calibration has the scatter %g", c.Scatter)
	case !within(0, maxDisplacement, h.Relief, h.ReliefLength, h.Jitter, h.JitterLength, h.Noise, h.Sweep) || !within(0, math.MaxFloat32, h.Ground, h.Infrared):
		return errors.New("calibration's habit has a value that is negative or absurd")
	case c.Passes.Count < 0 || !within(0, math.MaxFloat64, c.Passes.Variance, c.Passes.FromVariance, c.Passes.Weight) ||
		!within(-maxDisplacement, maxDisplacement, c.Passes.From, c.Passes.Lag, c.Passes.Offset[0], c.Passes.Offset[1]):
		return errors.New("calibration's record of its passes has an absurd value")
	case c.Passes.Kept < 0 || c.Passes.Kept > recentPasses || c.Passes.Blind < 0 || !within(-maxDisplacement, maxDisplacement, c.Passes.Shift) ||
		slices.ContainsFunc(c.Passes.Recent[:], func(d [2]float64) bool { return !within(-maxDisplacement, maxDisplacement, d[:]...) }):
		return errors.New("calibration's record of its recent passes has an absurd value")
	case !within(-maxKeystone, maxKeystone, c.Skew.DX, c.Skew.Slope, c.Skew.DY, c.Skew.Sigma):
		return errors.New("calibration's skew has an absurd value")
	case !within(-maxDisplacement, maxDisplacement, c.Drift[0][:]...) || !within(-maxDisplacement, maxDisplacement, c.Drift[1][:]...):
		return errors.New("calibration's drift has an absurd value")
	}
	return cmp.Or(
		c.Blur.check(), c.Columns.check(g.Fixed.Samples), c.Slit.check("slit"), c.Candidate.Slit.check("candidate"),
		checkKeystone("fixed", c.FixedKeystone, g.Fixed.Bands), checkKeystone("moving", c.MovingKeystone, g.Moving.Bands),
		checkKeystone("fixed", c.Gauged[0], g.Fixed.Bands), checkKeystone("moving", c.Gauged[1], g.Moving.Bands),
	)
}

func (s *Slit) check(name string) error {
	for axis, letter := range [2]string{"dx", "dy"} {
		if !within(-maxDisplacement, maxDisplacement, s.Terms[axis][:]...) {
			return fmt.Errorf("calibration's %s has a term of %s beyond %d pixels", name, letter, maxDisplacement)
		}
		// A covariance of zero is allowed: it is what a calibration from a laboratory may have.
		factor := s.Covariance[axis]
		symmetric := true
		for i := range SlitTerms {
			factor[i*SlitTerms+i] += 1e-12
			for j := range i {
				a, b := factor[i*SlitTerms+j], factor[j*SlitTerms+i]
				symmetric = symmetric && math.Abs(a-b) <= 1e-6*math.Abs(a)+1e-12
			}
		}
		if !symmetric || !within(-maxDisplacement*maxDisplacement, maxDisplacement*maxDisplacement, factor[:]...) || !linalg.Cholesky(factor[:], SlitTerms) {
			return fmt.Errorf("calibration's %s has a covariance of %s that is not symmetric and positive", name, letter)
		}
	}
	return nil
}

func (c *Columns) check(samples int) error {
	if n := len(c.Sigma); len(c.DX) != n || len(c.DY) != n || n != 0 && n != samples {
		return fmt.Errorf("calibration has %d, %d and %d values for its columns, but the fixed detector has %d samples", len(c.DX), len(c.DY), n, samples)
	}
	const most = 1 << 10 // pixels
	if !within(-most, most, c.DX...) || !within(-most, most, c.DY...) || !within(0, most, c.Sigma...) {
		return fmt.Errorf("calibration has a column beyond %d pixels, or with a negative error", most)
	}
	return nil
}

func checkKeystone(role string, bands []Keystone, want int) error {
	if len(bands) != 0 && len(bands) != want {
		return fmt.Errorf("calibration has keystone for %d %s bands, but the detector has %d", len(bands), role, want)
	}
	for band, k := range bands {
		if !within(-maxKeystone, maxKeystone, k.DX, k.Slope, k.DY) || !within(0, maxKeystone, k.Sigma) {
			return fmt.Errorf("calibration's keystone of %s band %d is beyond %d pixels, or has a negative error", role, band+1, maxKeystone)
		}
	}
	return nil
}

// within reports whether all values lie between two bounds. NaN does not.
func within[T float32 | float64](least, most T, values ...T) bool {
	for _, v := range values {
		if v < least || v > most || math.IsNaN(float64(v)) {
			return false
		}
	}
	return true
}
