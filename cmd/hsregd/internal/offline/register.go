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
	// IgnoreMaps leaves georeferencing out of the starting position.
	IgnoreMaps bool
	// Calibration is where the first tile starts from, or nil.
	Calibration *calib.Calibration
	// CalibratedFor, unless nil, is the geometry that Calibration was measured for. A pair with another is refused.
	CalibratedFor *store.Geometry
	// MaxMemory refuses a pair that needs more bytes, unless it is zero.
	MaxMemory int64
	Outputs   Outputs
	// Provenance is added to the header of each output.
	Provenance map[string]string
	// Progress, unless nil, is told how many lines are done.
	Progress func(lines int)
}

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
	c.ScaleX, c.ScaleY = cmp.Or(c.ScaleX, g.ScaleX), cmp.Or(c.ScaleY, c.ScaleX, g.ScaleY)
	c.OffsetX, c.OffsetY = cmp.Or(c.OffsetX, g.OffsetX), cmp.Or(c.OffsetY, g.OffsetY)
	if err := c.Check(); err != nil {
		return false, err
	}
	if has := api.Geometry(c); r.CalibratedFor != nil && !alike(*r.CalibratedFor, has) {
		return false, fmt.Errorf("the calibration is for geometry %.80q, but this pair has %q", r.CalibratedFor, has)
	}
	if need := c.Memory(); r.MaxMemory > 0 && need > r.MaxMemory {
		return false, fmt.Errorf("this pair needs %d MiB of memory, and %d are allowed: lower --max-lag, choose fewer bands, or raise --max-memory", need>>20, r.MaxMemory>>20)
	}
	return placed, nil
}

// alike reports whether two geometries are the same, but for scales that agree to a hundredth of a pixel
// across the slit, as those from two maps may.
func alike(a, b store.Geometry) bool {
	apart := max(math.Abs(a.ScaleX/b.ScaleX-1), math.Abs(a.ScaleY/b.ScaleY-1)) * float64(b.FixedSamples)
	a.ScaleX, a.ScaleY = b.ScaleX, b.ScaleY
	return a == b && apart <= 0.01
}

// Run registers the pair. Config.Fixed must say which detector the fixed cube is from. It fails, and
// writes nothing, if no tile could be measured and measuring was asked for.
func (r *Registration) Run(ctx context.Context) (report *Report, err error) {
	start := time.Now()
	placed, err := r.configure()
	if err != nil {
		return nil, err
	}
	out := newSink(r, placed)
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

	pass := pipeline.Begin(r.Calibration, out)
	defer context.AfterFunc(ctx, func() { pass.Abort(context.Cause(ctx)) })()
	if err := r.feed(pass.Feed(ctx, stream.Shared)); err != nil {
		pass.Abort(err)
	}
	if err := cmp.Or(pass.Wait(), context.Cause(ctx)); err != nil {
		return nil, err
	}
	report = out.report
	if report.Measured == 0 && !r.Config.Options.ApplyOnly {
		advice := "if they lie far apart, or their widths cover different ground, see --max-lag, --max-shift, --offset and --scale"
		if placed {
			advice = "if one covers only a small part of the other, name it first; if their maps are far off, see --max-lag and --max-shift"
		}
		return nil, fmt.Errorf("no part of %s could be registered with %s: %s (%s)", report.Moving, report.Fixed, report.Reasons(), advice)
	}
	if err := out.finish(); err != nil {
		return nil, err
	}
	if err := out.page.finish(ctx, r); err != nil {
		return nil, err
	}
	report.conclude(time.Since(start), pass.Stats().Stages)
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
