package calib

import (
	"errors"
	"fmt"
)

// Fuse updates the calibration with one tile's evidence. It is deterministic, so a stored calibration
// and a Tracker's own copy stay equal when both get the same tiles.
func (c *Calibration) Fuse(e *Evidence) Outcome {
	if !e.Valid || c.Pinned {
		return Ignored
	}
	c.Version, c.Tiles = max(c.Version, 1), c.Tiles+1
	c.Mirrored, c.Slit, c.Scatter, c.Habit = e.Mirrored, e.Slit, e.Scatter, e.Habit
	return Fused
}

// Check reports whether a calibration from outside, such as an imported one, can serve a geometry.
func (c *Calibration) Check(g *Geometry) error {
	if c.Version < 0 || c.Tiles < 0 {
		return errors.New("calibration has a negative version or tile count")
	}
	if n := len(c.FixedKeystone); n != 0 && n != g.Fixed.Bands {
		return fmt.Errorf("calibration has keystone for %d fixed bands, but the detector has %d", n, g.Fixed.Bands)
	}
	if n := len(c.MovingKeystone); n != 0 && n != g.Moving.Bands {
		return fmt.Errorf("calibration has keystone for %d moving bands, but the detector has %d", n, g.Moving.Bands)
	}
	return nil
}
