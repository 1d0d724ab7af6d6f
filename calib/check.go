package calib

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/slit"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

// maxKeystone is the largest that a calibration may hold, in pixels.
const maxKeystone = 64

// Check reports whether a calibration from outside, such as an imported one, can serve a geometry.
func (c *Calibration) Check(g *Geometry) error {
	h := &c.Habit
	switch {
	case c.Version < 0 || c.Tiles < 0 || c.Candidate.Tiles < 0:
		return errors.New("calibration has a negative version or tile count")
	case !stat.Within(0, record.MostDisplacement, c.Scatter):
		return fmt.Errorf("calibration has the scatter %g", c.Scatter)
	case !stat.Within(0, record.MostDisplacement, h.Relief, h.ReliefLength, h.Jitter, h.JitterLength, h.Noise, h.Sweep) || !stat.Within(0, math.MaxFloat32, h.Ground, h.Infrared):
		return errors.New("calibration's habit has a value that is negative or absurd")
	case !stat.Within(-maxKeystone, maxKeystone, c.Skew.DX, c.Skew.Slope, c.Skew.DY, c.Skew.Sigma):
		return errors.New("calibration's skew has an absurd value")
	case !stat.Within(-record.MostDisplacement, record.MostDisplacement, c.Drift[0][:]...) || !stat.Within(-record.MostDisplacement, record.MostDisplacement, c.Drift[1][:]...):
		return errors.New("calibration's drift has an absurd value")
	}
	return cmp.Or(
		c.passes().Check(), (*gauge.Blur)(&c.Blur).Check(), (*slit.Columns)(&c.Columns).Check(g.Fixed.Samples),
		c.Slit.numbers().Check("slit"), c.Candidate.Slit.numbers().Check("candidate"),
		checkKeystone("fixed", c.FixedKeystone, g.Fixed.Bands), checkKeystone("moving", c.MovingKeystone, g.Moving.Bands),
		checkKeystone("fixed", c.Gauged[0], g.Fixed.Bands), checkKeystone("moving", c.Gauged[1], g.Moving.Bands),
	)
}

func checkKeystone(role string, bands []Keystone, want int) error {
	if len(bands) != 0 && len(bands) != want {
		return fmt.Errorf("calibration has keystone for %d %s bands, but the detector has %d", len(bands), role, want)
	}
	for band, k := range bands {
		if !stat.Within(-maxKeystone, maxKeystone, k.DX, k.Slope, k.DY) || !stat.Within(0, maxKeystone, k.Sigma) {
			return fmt.Errorf("calibration's keystone of %s band %d is beyond %d pixels, or has a negative error", role, band+1, maxKeystone)
		}
	}
	return nil
}
