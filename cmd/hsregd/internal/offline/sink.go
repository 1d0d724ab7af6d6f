package offline

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
)

// Outputs names the files to write. Any may be left out.
type Outputs struct {
	Cube, Quality    string
	Fields, Inverses []string
	// Trace is a table of the method's iterations, and Frames a cube of its flow's frames.
	Trace, Frames string
	// Page is the report for people, in HTML, and Preview its before and after, as PNG. Pictures show the field.
	Page, Preview string
	Pictures      []string
	// TieStep is the distance between tie points, or zero for the default.
	TieStep int
	Force   bool
	// Compression is that of the outputs that are GeoTIFF.
	Compression cube.Compression
	// Protected lists files, beside the cubes' own, that are never overwritten.
	Protected []string

	// scratchField, unless empty, is a field that gets its name at once, for a Group to read back.
	scratchField string
}

func (o *Outputs) paths() []string {
	return slices.DeleteFunc(slices.Concat([]string{o.Cube, o.Quality}, o.Fields, o.Pictures, o.Inverses, []string{o.Trace, o.Frames, o.Page, o.Preview}), func(path string) bool { return path == "" })
}

// reportStep is the distance between the lines that the report's means are taken from.
const reportStep = 5

// sink writes a pass's cube and fields to files, and sums up its tiles.
type sink struct {
	config   *stream.Config
	cube     cube.Writer
	header   *cube.Info
	join     stream.Join
	fields   []*field.Writer
	row      *calib.Row
	report   *Report
	progress func(lines int)
	observe  func(*stream.Checkpoint) error // or nil
	watcher  watcher
	page     page
	quality  qualityFile
}

func newSink(r *Registration) *sink {
	fixed, g := r.Fixed.Info(), r.Config.Geometry()
	return &sink{config: &r.Config, row: calib.NewRow(fixed.Samples), progress: r.Progress, observe: r.Observe, report: &Report{
		Fixed: name(fixed), Moving: name(r.Moving.Info()), FixedDetector: r.Config.Fixed.String(),
		Samples: fixed.Samples, Lines: fixed.Lines, ScaleX: g.ScaleX, ScaleY: g.ScaleY, OffsetX: g.OffsetX, OffsetY: g.OffsetY,
		FixedReferences: r.used[0], MovingReferences: r.used[1], fixedLabel: cubeinfo.Label(fixed, r.Config.Fixed),
		Georeferenced: r.byMaps != nil, Reversed: r.reversed(), Geometry: api.Geometry(&r.Config), Outputs: r.Outputs.paths(),
		byMaps: r.byMaps,
	}}
}

// create starts every output, so that one which cannot be written is known before the work begins.
func (s *sink) create(r *Registration, together *cube.Group) error {
	fixed, moving, o := r.Fixed.Info(), r.Moving.Info(), &r.Outputs
	options := cube.Options{Force: o.Force, Inputs: slices.Concat(fixed.Files, moving.Files, o.Protected), Warn: s.report.warn}
	options.Compression, options.Group = o.Compression, together
	made := fmt.Sprintf("hsregd register: %s onto %s by %s", name(moving), name(fixed), cmp.Or(r.Config.Options.Method.Method, method.LDDMMEdge))
	if r.Config.Options.ApplyOnly {
		made = fmt.Sprintf("hsregd register: %s onto %s by a calibration alone", name(moving), name(fixed))
	}
	if o.Cube != "" {
		s.header = r.cubeHeader(made, s.report.warn)
		w, err := formats.Create(o.Cube, s.header, options)
		if err != nil {
			return err
		}
		s.cube = w
	}
	for i, path := range slices.Concat(o.Fields, o.Inverses) {
		options := options
		if path == o.scratchField {
			options.Group = nil
		}
		w, err := field.Create(path, &field.Info{
			Samples: fixed.Samples, Lines: fixed.Lines, MovingSamples: moving.Samples, MovingLines: moving.Lines,
			Reversed: r.reversed(), ScaleX: s.report.ScaleX, ScaleY: s.report.ScaleY, Map: fixed.Map, MovingMap: moving.Map, Description: made, Tags: r.Provenance,
			Keys: fixed.Keys, MovingKeys: moving.Keys,
		}, field.Options{Options: options, Inverse: i >= len(o.Fields), Step: o.TieStep})
		if err != nil {
			return err
		}
		s.fields = append(s.fields, w)
	}
	if err := s.quality.create(r, options); err != nil {
		return err
	}
	if err := s.page.create(r, options); err != nil {
		return err
	}
	return s.watcher.create(r, options)
}

func (s *sink) WriteLines(_ int, pixels []byte) error { return s.cube.WriteLines(pixels) }

// Sync has nothing to do: a file is made durable once, when it gets its name.
func (s *sink) Sync() error { return nil }

func (s *sink) Commit(c *stream.Checkpoint) error {
	if s.observe != nil {
		err := s.observe(c)
		if err != nil {
			return err
		}
	}
	s.report.add(c)
	s.join.Add(c.Join)
	for line := c.First; line < c.Lines; line++ {
		sampled := line%reportStep == 0
		if sampled || len(s.fields) > 0 {
			c.Field(s.row, line)
		}
		if sampled {
			s.report.addRow(s.row)
		}
		for _, w := range s.fields {
			if err := w.WriteRow(s.row); err != nil {
				return err
			}
		}
	}
	if s.progress != nil {
		s.progress(c.Lines)
	}
	return errors.Join(s.quality.add(c), s.page.add(c))
}

// finish gives the outputs their names.
func (s *sink) finish() error {
	s.assess()
	if err := s.quality.finish(&s.report.Summary); err != nil {
		return err
	}
	if s.cube != nil {
		s.report.Tags(s.header.SetTag)
		if err := s.cube.Commit(); err != nil {
			return err
		}
	}
	for _, w := range s.fields {
		if err := w.Commit(s.report.Calibration.FixedKeystone, s.report.Calibration.MovingKeystone); err != nil {
			return err
		}
	}
	return s.watcher.finish()
}

// close discards whatever has not been finished.
func (s *sink) close() (err error) {
	if s.cube != nil {
		err = s.cube.Close()
	}
	for _, w := range s.fields {
		err = errors.Join(err, w.Close())
	}
	return errors.Join(err, s.watcher.close(), s.page.close(), s.quality.close())
}
