package slit

import (
	"fmt"
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel/linalg"
)

// Check reports whether a slit from outside is plausible.
func (s *Slit) Check(name string) error {
	for axis, letter := range [2]string{"dx", "dy"} {
		if !stat.Within(-record.MostDisplacement, record.MostDisplacement, s.Terms[axis][:]...) {
			return fmt.Errorf("calibration's %s has a term of %s beyond %d pixels", name, letter, record.MostDisplacement)
		}
		// A covariance of zero is allowed: it is what a calibration from a laboratory may have.
		factor := s.Covariance[axis]
		symmetric := true
		for i := range Terms {
			factor[i*Terms+i] += 1e-12
			for j := range i {
				a, b := factor[i*Terms+j], factor[j*Terms+i]
				symmetric = symmetric && math.Abs(a-b) <= 1e-6*math.Abs(a)+1e-12
			}
		}
		if !symmetric || !stat.Within(-record.MostDisplacement*record.MostDisplacement, record.MostDisplacement*record.MostDisplacement, factor[:]...) || !linalg.Cholesky(factor[:], Terms) {
			return fmt.Errorf("calibration's %s has a covariance of %s that is not symmetric and positive", name, letter)
		}
	}
	return nil
}

// Check reports whether columns from outside are plausible for a detector.
func (c *Columns) Check(samples int) error {
	if n := len(c.Sigma); len(c.DX) != n || len(c.DY) != n || n != 0 && n != samples {
		return fmt.Errorf("calibration has %d, %d and %d values for its columns, but the fixed detector has %d samples", len(c.DX), len(c.DY), n, samples)
	}
	const most = 1 << 10 // pixels
	if !stat.Within(-most, most, c.DX...) || !stat.Within(-most, most, c.DY...) || !stat.Within(0, most, c.Sigma...) {
		return fmt.Errorf("calibration has a column beyond %d pixels, or with a negative error", most)
	}
	return nil
}
