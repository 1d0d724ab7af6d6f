// Package offline runs the pipeline on cubes in files: it is the work behind `register` and `apply`. Both
// stream, and their outputs appear only when they are whole. The registration itself is package register's.
package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/reference"
	"github.com/hsregd/hsregd/stream/register"
)

// Registration is a pair of cubes, and the files that are to be made of them.
type Registration struct {
	register.Pair
	// used has the references that the fixed and the moving cube are corrected with.
	used [2]*reference.Used
	// byMaps is the displacement that the cubes' map positions give, or nil.
	byMaps *[2]float64
	// MaskFile names a raster that is not zero where fixed pixels are not to be matched, or is empty.
	MaskFile string
	// CalibratedFor, unless nil, is the geometry that Calibration was measured for. A pair with another is refused.
	CalibratedFor *store.Geometry
	// Observe, unless nil, sees each tile, and may end the work with an error. A tile at line 0 begins a new attempt.
	Observe func(*stream.Checkpoint) error
	// Review, unless nil, may add doubts to the verdict before that goes into the headers.
	Review  func(*Report)
	Outputs Outputs
	// Provenance is added to the header of each output.
	Provenance map[string]string
	// Progress, unless nil, is told how many lines are done.
	Progress func(lines int)
}

// configure completes the configuration from the cubes, their references and the mask.
func (r *Registration) configure() (err error) {
	c := &r.Config
	c.NoCube = r.Outputs.Cube == ""
	c.Defects = r.Outputs.Quality != ""
	r.byMaps, err = r.Place()
	if err != nil {
		return err
	}
	if known := r.CalibratedFor; known != nil && c.ScaleX == 0 {
		c.ScaleX, c.ScaleY = known.ScaleX, known.ScaleY
	}
	r.used, err = r.ReadReferences()
	err = cmp.Or(err, c.Check(), r.readMask())
	if err != nil {
		return err
	}
	for _, used := range r.used {
		if used != nil {
			r.Outputs.Protected = slices.Concat(r.Outputs.Protected, used.Read)
		}
	}
	if has := api.Geometry(c); r.CalibratedFor != nil && !Alike(*r.CalibratedFor, has) {
		return fmt.Errorf("the calibration is for geometry %.80q, but this pair has %q", r.CalibratedFor, has)
	}
	return nil
}

// Alike reports whether two geometries are the same, but for scales that agree to a hundredth of a pixel
// across the slit, as those from two maps may.
func Alike(a, b store.Geometry) bool {
	apart := max(math.Abs(a.ScaleX/b.ScaleX-1), math.Abs(a.ScaleY/b.ScaleY-1)) * float64(b.FixedSamples)
	a.ScaleX, a.ScaleY = b.ScaleX, b.ScaleY
	return a == b && apart <= 0.01
}

// Nominal returns the pair's geometry before any search for its scale.
func (r Registration) Nominal() (store.Geometry, error) {
	err := r.configure()
	if err != nil {
		return store.Geometry{}, err
	}
	return api.Geometry(&r.Config), nil
}

// Run registers the pair. Config.Fixed must say which detector the fixed cube is from. It fails, and
// writes nothing, if no tile could be measured and measuring was asked for.
func (r *Registration) Run(ctx context.Context) (*Report, error) {
	return commitTogether(ctx, r.stage)
}

// commitTogether gives the outputs that stage has made their names, if it succeeds.
func commitTogether[R any](ctx context.Context, stage func(context.Context, *cube.Group) (*R, error)) (*R, error) {
	var together cube.Group
	report, err := stage(ctx, &together)
	if err != nil {
		return nil, errors.Join(err, together.Close())
	}
	return report, together.Commit()
}

// stage registers the pair, and hands its outputs to a group.
func (r *Registration) stage(ctx context.Context, together *cube.Group) (report *Report, err error) {
	start := time.Now()
	err = r.configure()
	if err != nil {
		return nil, err
	}
	moving := r.Moving
	defer func() { r.Moving = moving }() // Stream may turn it round
	out := new(sink)
	defer func() { err = errors.Join(err, out.close()) }()
	outcome, err := r.Stream(ctx, func() (stream.Sink, error) {
		err := out.close()
		out = newSink(r, together)
		return out, cmp.Or(err, out.create(ctx))
	})
	if err != nil {
		return nil, err
	}
	report = out.report
	report.conclude(outcome, &r.Config)
	if r.Review != nil {
		r.Review(report)
	}
	err = out.finish()
	report.Seconds = time.Since(start).Seconds()
	return report, err
}

// name returns what to call a cube in a message or a header.
func name(c *cube.Info) string {
	return cmp.Or(c.Name, "a cube")
}

// Settings are the user's choices that bear on a pair's result. `register` and `batch` take them from the same flags, and
// a batch hands them to its workers as JSON.
type Settings struct {
	Options calib.Options
	Product stream.Product
	Split   formats.Split `json:",omitzero"`
	// Scale is moving pixels for each fixed one, across and along track. Zero leaves it to be found.
	Scale, Offset [2]float64
	IgnoreMaps    bool
	// Grid, unless empty, names the detector that is to be the fixed one.
	Grid string
	// References are those of the cube that is named first, which is SWIR's in a batch, and of the other.
	References [2]reference.Files
}

// Pair returns two cubes with these settings. The first is the fixed one, unless Grid names the other.
func (s *Settings) Pair(first, second cube.Reader) register.Pair {
	p := register.Pair{Fixed: first, Moving: second, References: s.References, IgnoreMaps: s.IgnoreMaps, Config: stream.Config{
		Fixed: register.FixedDetector(first.Info(), second.Info()), Options: s.Options, Product: s.Product,
		ScaleX: s.Scale[0], ScaleY: s.Scale[1], OffsetX: s.Offset[0], OffsetY: s.Offset[1],
	}}
	if other := p.Config.Fixed.Other(); s.Grid == other.String() {
		p.Fixed, p.Moving, p.Config.Fixed = second, first, other
		slices.Reverse(p.References[:])
	}
	return p
}
