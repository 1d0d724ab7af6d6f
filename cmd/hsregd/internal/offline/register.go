// Package offline runs the pipeline on cubes in files: it is the work behind `register` and `apply`. Both
// stream, and their outputs appear only when they are whole.
package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/product"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
)

// Registration is a pair of cubes, and what is to be made of them.
type Registration struct {
	Fixed, Moving cube.Reader
	// Config has the options, the product and any scales and offsets given; the cubes supply the rest.
	Config stream.Config
	// References are those of the fixed and of the moving cube, if they hold raw counts.
	References [2]reference.Files
	used       [2]*product.Used
	// byMaps is the displacement that the cubes' map positions give, or zero.
	byMaps [2]float64
	// MaskFile names a raster that is not zero where fixed pixels are not to be matched, or is empty.
	MaskFile string
	// IgnoreMaps leaves georeferencing out of the starting position.
	IgnoreMaps bool
	// Calibration is where the first tile starts from, or nil.
	Calibration *calib.Calibration
	// CalibratedFor, unless nil, is the geometry that Calibration was measured for. A pair with another is refused.
	CalibratedFor *store.Geometry
	// Pass tells this pair from the others that teach one calibration. See [calib.Carry].
	Pass uint32
	// AllowCalibrated accepts a pair of which nothing can be measured, if Calibration gives some tile its field.
	AllowCalibrated bool
	// Observe, unless nil, sees each tile, and may end the work with an error. A tile at line 0 begins a new attempt.
	Observe func(*stream.Checkpoint) error
	// Review, unless nil, may add doubts to the verdict before that goes into the headers.
	Review func(*Report)
	// MaxMemory refuses a pair that needs more bytes, unless it is zero.
	MaxMemory int64
	Outputs   Outputs
	// Provenance is added to the header of each output.
	Provenance map[string]string
	// Progress, unless nil, is told how many lines are done.
	Progress func(lines int)
}

// ErrUnmeasured is in the error of a pair of which no tile could be measured.
var ErrUnmeasured = errors.New("could be registered")

// FixedDetector tells which detector a fixed cube is from: SWIR, unless the files say otherwise by
// naming their detectors or by their wavelengths.
func FixedDetector(fixed, moving *cube.Info) stream.Detector {
	all := func(c *cube.Info, d stream.Detector) bool {
		return len(c.Detectors) > 0 && !slices.ContainsFunc(c.Detectors, func(name string) bool { return !strings.HasPrefix(name, d.String()) })
	}
	middle := func(w []float64) float64 { return slices.Sorted(slices.Values(w))[len(w)/2] }
	if all(fixed, stream.VNIR) && all(moving, stream.SWIR) ||
		len(fixed.Wavelengths) > 0 && len(moving.Wavelengths) > 0 && middle(fixed.Wavelengths) < middle(moving.Wavelengths) {
		return stream.VNIR
	}
	return stream.SWIR
}

// configure completes the configuration from the cubes, and reports whether their maps placed them.
func (r *Registration) configure() (placed bool, err error) {
	c, fixed, moving := &r.Config, r.Fixed.Info(), r.Moving.Info()
	c.Formats[c.Fixed], c.Formats[c.Fixed.Other()] = fixed.Format, moving.Format
	c.NoCube = r.Outputs.Cube == ""
	c.Defects = r.Outputs.Quality != ""
	c.Reorder, c.Skew = 1, 1 // files are read in step
	for _, info := range []*cube.Info{fixed, moving} {
		if err := info.Format.Check(); err != nil {
			return false, fmt.Errorf("%s: %w", name(info), err)
		}
	}
	if err := r.readReferences(); err != nil {
		return false, err
	}
	var g calib.Geometry
	if !r.IgnoreMaps {
		if placed, err = cube.Align(&g, fixed, moving); err != nil {
			return false, err
		}
	}
	r.byMaps = [2]float64{g.OffsetX, g.OffsetY}
	c.ScaleX, c.ScaleY = cmp.Or(c.ScaleX, g.ScaleX), cmp.Or(c.ScaleY, c.ScaleX, g.ScaleY)
	c.OffsetX, c.OffsetY = cmp.Or(c.OffsetX, g.OffsetX), cmp.Or(c.OffsetY, g.OffsetY)
	if known := r.CalibratedFor; known != nil && c.ScaleX == 0 {
		c.ScaleX, c.ScaleY = known.ScaleX, known.ScaleY
	}
	if err := cmp.Or(c.Check(), r.readMask()); err != nil {
		return false, err
	}
	if has := api.Geometry(c); r.CalibratedFor != nil && !Alike(*r.CalibratedFor, has) {
		return false, fmt.Errorf("the calibration is for geometry %.80q, but this pair has %q", r.CalibratedFor, has)
	}
	return placed, r.checkMemory()
}

func (r *Registration) checkMemory() error {
	if need := r.Config.Memory(); r.MaxMemory > 0 && need > r.MaxMemory {
		return fmt.Errorf("this pair needs %d MiB of memory, and %d are allowed: lower --max-lag, choose fewer bands, or raise --max-memory", need>>20, r.MaxMemory>>20)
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
	_, err := r.configure()
	if err != nil {
		return store.Geometry{}, err
	}
	return api.Geometry(&r.Config), nil
}

// Run registers the pair. Config.Fixed must say which detector the fixed cube is from. It fails, and
// writes nothing, if no tile could be measured and measuring was asked for.
func (r *Registration) Run(ctx context.Context) (report *Report, err error) {
	start := time.Now()
	placed, err := r.configure()
	if err != nil {
		return nil, err
	}
	moving := r.Moving
	defer func() { r.Moving = moving }() // locate may turn it round
	report, err = r.runUntilSure(ctx, placed)
	if err == nil {
		report.Seconds = time.Since(start).Seconds()
	}
	return report, err
}

// runUntilSure first runs the pair as a feed would be, which is quick. If that leaves doubt it searches the whole pair
// and starts over, and once more if later tiles can serve the first.
func (r *Registration) runUntilSure(ctx context.Context, placed bool) (*Report, error) {
	carry := calib.Carry{Pass: r.Pass}
	if r.Calibration != nil {
		carry.Calibration = *r.Calibration
	}
	o := &r.Config.Options
	if o.ApplyOnly {
		return r.run(ctx, placed, &carry, nil)
	}
	if o.Method.Start != method.StartNone {
		o.Near = true
		report, err := r.run(ctx, placed, &carry, stopInDoubt)
		o.Near = false
		if !errors.Is(err, errAgain) {
			return report, err
		}
		if err := r.locate(ctx); err != nil {
			return nil, err
		}
	}
	if r.Calibration != nil {
		return r.run(ctx, placed, &carry, nil)
	}
	var later hindsight
	report, err := r.run(ctx, placed, &carry, later.look)
	if !errors.Is(err, errAgain) {
		return report, err
	}
	return r.run(ctx, placed, &later.carry, nil)
}

// run takes the pair through the pipeline once. look, unless nil, sees each tile first, and may end the run.
func (r *Registration) run(ctx context.Context, placed bool, carry *calib.Carry, look func(*stream.Checkpoint) error) (report *Report, err error) {
	out := newSink(r, placed)
	out.look = func(c *stream.Checkpoint) (err error) {
		if look != nil {
			err = look(c)
		}
		if err == nil && r.Observe != nil {
			err = r.Observe(c)
		}
		return err
	}
	defer func() { err = errors.Join(err, out.close()) }()
	if err := out.create(r); err != nil {
		return nil, err
	}
	pipeline, err := stream.NewPipeline(r.Config)
	if err != nil {
		return nil, err
	}
	defer pipeline.Close()
	preferHugePages(pipeline, r.Config.Memory())

	pass := pipeline.Resume(stream.Progress{}, nil, carry, out)
	defer context.AfterFunc(ctx, func() { pass.Abort(context.Cause(ctx)) })()
	if err := r.feed(pass.Feed(ctx, stream.Shared)); err != nil {
		pass.Abort(err)
	}
	if err := cmp.Or(pass.Wait(), context.Cause(ctx)); err != nil {
		return nil, err
	}
	report = out.report
	report.Summary = report.judged.Judge()
	calibrated := slices.ContainsFunc(report.Tiles, func(t Tile) bool { return t.Verdict == calib.Calibrated })
	if allowed := r.Config.Options.ApplyOnly || r.AllowCalibrated && calibrated; report.Measured == 0 && !allowed {
		advice := "check that they show the same ground; if their scales are more than 1.5 times from nominal, give --scale"
		if len(report.Faults) > 0 {
			advice = report.Advice[0]
		}
		return nil, fmt.Errorf("no part of %s %w with %s: %s (%s)", report.Moving, ErrUnmeasured, report.Fixed, report.whyUnmeasured(), advice)
	}
	if err := r.checkSplit(report); err != nil {
		return nil, err
	}
	if r.Review != nil {
		r.Review(report)
	}
	if err := out.finish(); err != nil {
		return nil, err
	}
	if err := out.page.finish(ctx, r, report); err != nil {
		return nil, err
	}
	report.conclude(pass.Stats().Stages)
	return report, nil
}

// feed reads both cubes into the pass, leaving out moving lines that no tile can reach.
func (r *Registration) feed(feed *stream.Feed) error {
	c, g := &r.Config, r.Config.Geometry()
	var readers [2]cube.Reader
	var lines [2]int
	readers[c.Fixed], readers[c.Fixed.Other()] = r.Fixed, r.Moving
	lines[c.Fixed] = r.Fixed.Info().Lines
	from, to := calib.NewTiling(&g, c.Options).Moving(0, lines[c.Fixed])
	lines[c.Fixed.Other()] = min(max(to, 0), r.Moving.Info().Lines)

	buffer := make([]byte, max(c.Formats[0].LineBytes(), c.Formats[1].LineBytes()))
	return feed.PushAll([2]int{}, lines, func(d stream.Detector, number int) (stream.Line, error) {
		line := stream.Line{Detector: d, Number: number}
		if d != c.Fixed && number < from {
			return line, nil
		}
		pixels := buffer[:c.Formats[d].LineBytes()]
		there, err := readLine(readers[d], pixels, number)
		if there {
			line.Pixels = pixels
		}
		return line, err
	})
}

// readLine reads a line, or reports that the source lost it.
func readLine(r cube.Reader, dst []byte, line int) (there bool, err error) {
	if err = r.ReadLine(dst, line); errors.Is(err, cube.ErrGap) {
		return false, nil
	}
	return err == nil, err
}

// name returns what to call a cube in a message or a header.
func name(c *cube.Info) string {
	return cmp.Or(c.Name, "a cube")
}
