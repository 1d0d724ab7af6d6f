package calib

import (
	"time"

	"github.com/hsregd/hsregd/kernel"
)

// Carry is all that one tile of a pass hands to the next. A Tracker begun with a saved Carry goes on
// exactly as the one that made it would have. A pass starts with only Calibration set.
type Carry struct {
	// Calibration is the pass's own copy: the instrument's when the pass opened, plus the pass's tiles.
	Calibration Calibration `msg:"calibration"`
	// Last is the slit of the pass's last measured tile, if Following. The next tile starts from it where
	// it is far from the calibration, as when the lag drifts or the calibration is pinned.
	Last      [2][SlitTerms]float64 `msg:"last"`
	Mirrored  bool                  `msg:"mirrored"`
	Following bool                  `msg:"following"`
}

// CopyFrom makes c equal to from, reusing c's memory and sharing none with from.
func (c *Carry) CopyFrom(from *Carry) {
	own := c.Calibration
	*c = *from
	c.Calibration = own
	c.Calibration.CopyFrom(&from.Calibration)
}

// Result is what registering one tile gives. Reusing a Result reuses its memory.
type Result struct {
	Tile     Tile
	Evidence Evidence
	// Carry is the state after the tile. Its calibration has the keystone to resample the tile with.
	Carry Carry
	// Reduce and Solve are the time that band reduction and the rest took.
	Reduce, Solve time.Duration
}

// Tracker registers the tiles of a pass, in order, in memory that is fixed when it is made.
type Tracker struct {
	geometry  Geometry
	options   Options
	carry     Carry
	estimator *estimator // nil if only the calibration is applied
}

// NewTracker makes a tracker for a geometry. It uses team, which the caller owns, while in Register.
func NewTracker(g *Geometry, o Options, team *kernel.Team) *Tracker {
	t := &Tracker{geometry: *g, options: o.withDefaults(g)}
	if !o.ApplyOnly {
		t.estimator = newEstimator(&t.geometry, t.options, team)
	}
	return t
}

// Begin starts or resumes a pass. One Tracker can serve any number of passes in turn.
func (t *Tracker) Begin(carry *Carry) { t.carry.CopyFrom(carry) }

// Register measures the field of the fixed lines [first, first+lines), a tile of the [Tiling]. A tile
// that cannot be measured is no error: its Quality says where its field comes from, and why.
func (t *Tracker) Register(dst *Result, fixed, moving Lines, first, lines int) {
	if t.estimator == nil {
		t.Assume(dst, first, lines, "only the calibration is applied")
		return
	}
	began := time.Now()
	e := t.estimator
	e.begin(&t.carry, fixed, moving, first, lines)
	reason := e.measureGround(dst)
	if reason == "" {
		t.carry.learn(dst)
	} else {
		t.Assume(dst, first, lines, reason)
	}
	dst.Reduce = e.reducing
	dst.Solve = time.Since(began) - dst.Reduce
}
