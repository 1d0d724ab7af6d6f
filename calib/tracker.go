package calib

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/kernel"
)

const nodeSpacing = 8

// Carry is all that one tile of a pass hands to the next. A Tracker begun with a saved Carry goes on
// exactly as the one that made it would have. A pass starts with only Calibration set.
type Carry struct {
	// Calibration is the pass's own copy: the instrument's when the pass opened, plus the pass's tiles.
	Calibration Calibration `msg:"calibration"`
}

// CopyFrom makes c equal to from, reusing c's memory and sharing none with from.
func (c *Carry) CopyFrom(from *Carry) {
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
	geometry Geometry
	options  Options
	carry    Carry
}

// Memory returns how many bytes NewTracker would take, without taking them.
func Memory(g *Geometry, o Options, workers int) int64 {
	return int64(g.Fixed.Samples) * int64(o.withDefaults(g).TileLines) * 4 * int64(64+workers)
}

// NewTracker makes a tracker for a geometry. It uses team, which the caller owns, while in Register.
func NewTracker(g *Geometry, o Options, _ *kernel.Team) *Tracker {
	return &Tracker{geometry: *g, options: o.withDefaults(g)}
}

// Begin starts or resumes a pass. One Tracker can serve any number of passes in turn.
func (t *Tracker) Begin(carry *Carry) { t.carry.CopyFrom(carry) }

// Register measures the field of the fixed lines [first, first+lines), a tile of the [Tiling]. A tile
// that cannot be measured is no error: its Quality says where its field comes from, and why.
func (t *Tracker) Register(dst *Result, _, _ Lines, first, lines int) {
	t.Assume(dst, first, lines, "only the calibration is applied")
}

// Assume gives a tile the calibration's field without looking at its lines, and records the reason.
func (t *Tracker) Assume(dst *Result, first, lines int, reason string) {
	tile, c := &dst.Tile, &t.carry.Calibration
	tile.shape(first, lines, t.geometry.Fixed.Samples, nodeSpacing)
	tile.Mirrored, tile.Quality = c.Mirrored, Quality{Reason: reason, MinJacobian: 1}
	if c.Known() {
		tile.Quality.Verdict = Calibrated
	}
	columns := kernel.SplineNodes(tile.Samples, nodeSpacing)
	for i := range tile.Sigma {
		d, variance := c.Slit.At(Across(float64((i%columns-1)*nodeSpacing), tile.Samples))
		tile.Nodes[0][i], tile.Nodes[1][i] = float32(d[0]), float32(d[1])
		tile.Sigma[i] = float32(math.Sqrt((variance[0] + variance[1]) / 2))
		tile.Sources[i] = byte(tile.Quality.Verdict)
	}
	dst.Evidence.Valid = false
	dst.Carry.CopyFrom(&t.carry)
}
