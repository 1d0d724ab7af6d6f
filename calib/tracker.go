package calib

import (
	"time"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Carry is all that one tile of a pass hands to the next. A Tracker begun with a saved Carry goes on
// exactly as the one that made it would have. A pass starts with only Calibration and Pass set.
type Carry struct {
	// Calibration is the pass's own copy: the instrument's when the pass opened, plus the pass's tiles.
	Calibration Calibration `msg:"calibration"`
	// Last is the slit of the pass's last measured tile, if Following. The next tile starts from it where
	// it is far from the calibration, as when the lag drifts or the calibration is pinned.
	Last      [2][SlitTerms]float64 `msg:"last"`
	Mirrored  bool                  `msg:"mirrored"`
	Following bool                  `msg:"following"`
	// Pass tells this pass from the instrument's others, as a hash of its name does. A change of the calibration
	// that one pass proposes waits for another to confirm it. If all passes leave it zero, none has to wait.
	Pass uint32 `msg:"pass,omitempty"`
	// Exit is where the last measured tile ended.
	Exit Exit `msg:"exit"`
	// Failures counts the tiles in a row that had texture and no match. The widest search runs on few of them.
	Failures int `msg:"failures,omitempty"`
}

// Exit is the displacement of the middle of the slit at the end of a tile, in fixed pixels.
type Exit struct {
	// Line is where it holds, or zero if that is not known.
	Line int        `msg:"line"`
	D    [2]float64 `msg:"d"`
	// Rate is its steady change for each line, as when the detectors' line rates differ.
	Rate [2]float64 `msg:"rate"`
	// Variance is that of Last's mean terms, in px^2.
	Variance float64 `msg:"variance"`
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
	// Certain is set if the tile matched nearly all over, at the geometry's scale, from a start without rivals.
	// [Locate] could then find nothing better.
	Certain bool
	// Reduce and Solve are the time that band reduction and the rest took.
	Reduce, Solve time.Duration
}

// Tracker registers the tiles of a pass, in order, in memory that is fixed when it is made.
type Tracker struct {
	geometry  Geometry
	options   Options
	carry     Carry
	columns   [2][]float32 // scratch for a prediction
	estimator *estimator   // nil if only the calibration is applied
}

// NewTracker makes a tracker for a geometry. It uses team, which the caller owns, while in Register.
func NewTracker(g *Geometry, o Options, team *kernel.Team) *Tracker {
	t := &Tracker{geometry: *g, options: o.withDefaults(g)}
	t.columns = [2][]float32{make([]float32, g.Fixed.Samples), make([]float32, g.Fixed.Samples)}
	if !o.ApplyOnly {
		t.estimator = newEstimator(&t.geometry, &t.options, team)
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
		dst.Evidence.Pass = 0 // it does not age the calibration either
		return
	}
	began := time.Now()
	at := t.span(first, lines)
	j := job{Span: at, plan: &t.estimator.plan, carry: &t.carry, expected: t.carry.predict(&t.geometry, &t.options, at, t.columns)}
	from, to := NewTiling(&t.geometry, t.options).Moving(first, lines)
	t.estimator.begin(&j, fixed, moving, from, to)
	if out := t.estimator.measure(dst, &j); out.reason == "" {
		t.carry.learn(dst, &out)
	} else {
		t.fail(dst, at, out)
	}
	dst.Reduce = t.estimator.scene.Reducing
	dst.Solve = time.Since(began) - dst.Reduce
}

func (t *Tracker) span(first, lines int) record.Span {
	return record.Span{Samples: t.geometry.Fixed.Samples, First: first, Lines: lines}
}

// fail gives a tile the field that is known without it. Where the images contradict that field, it is
// no better than none.
func (t *Tracker) fail(dst *Result, at record.Span, out outcome) {
	tile := &dst.Tile
	if out.fault != "" {
		t.carry.Failures++
	}
	t.Assume(dst, at.First, at.Lines, out.reason)
	var flags Flags
	switch {
	case out.reason == cloudReason:
		flags, tile.Quality.Cloud = Clouded, 1
	case out.fault != "":
		flags, tile.Quality.Mismatch = Mismatched, 1
		tile.Quality.Fault, tile.Quality.Verdict = out.fault, Unknown
		vec.Fill(tile.Sigma, t.options.unknownSigma())
		clear(tile.Sources)
		tile.summarise()
	default:
		return
	}
	for range tile.Sources {
		tile.Flags = append(tile.Flags, byte(flags))
	}
}
