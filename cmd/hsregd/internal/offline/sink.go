package offline

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/describe"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/quality"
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

	// scratchField, unless empty, is a further field that gets its name at once, for a Group to read back.
	scratchField string
}

func (o *Outputs) paths() []string {
	return slices.DeleteFunc(slices.Concat([]string{o.Cube, o.Quality}, o.Fields, o.Pictures, o.Inverses, []string{o.Trace, o.Frames, o.Page, o.Preview}), func(path string) bool { return path == "" })
}

// output is a file that is being written.
type output struct {
	io.Closer
	// add, unless nil, takes each tile. finish completes the file once the report is concluded, and commits it.
	add    func(*stream.Checkpoint) error
	finish func() error
}

// sink takes one attempt at a pair: it hands each tile to the outputs and to the report.
type sink struct {
	r       *Registration
	options cube.Options
	report  *Report
	outputs []output
	cube    cube.Writer
}

func newSink(r *Registration, together *cube.Group) *sink {
	report, o := newReport(r), &r.Outputs
	return &sink{r: r, report: report, options: cube.Options{
		Force: o.Force, Inputs: slices.Concat(r.Fixed.Info().Files, r.Moving.Info().Files, o.Protected),
		Warn: report.warn, Compression: o.Compression, Group: together,
	}}
}

// create starts every output, so that one which cannot be written is known before the work begins.
func (s *sink) create(ctx context.Context) error {
	o, w, p := &s.r.Outputs, &watcher{sink: s}, &page{sink: s}
	return cmp.Or(
		s.start(s.newCube, o.Cube),
		s.start(func(path string) (output, error) { return s.newField(path, false) }, append([]string{o.scratchField}, o.Fields...)...),
		s.start(func(path string) (output, error) { return s.newField(path, true) }, o.Inverses...),
		s.start(s.newQuality, o.Quality),
		s.start(w.newTrace, o.Trace),
		s.start(w.newFrames, o.Frames),
		p.create(ctx),
	)
}

// start makes an output of each path that is not empty.
func (s *sink) start(create func(path string) (output, error), paths ...string) error {
	for _, path := range paths {
		if path == "" {
			continue
		}
		o, err := create(path)
		if err != nil {
			return err
		}
		s.outputs = append(s.outputs, o)
	}
	return nil
}

// newRaster starts an output whose header has the provenance and, in the end, the verdict.
func (s *sink) newRaster(path string, info *cube.Info) (cube.Writer, output, error) {
	for key, value := range s.r.Provenance {
		info.SetTag(key, value)
	}
	w, err := formats.Create(path, info, s.options)
	return w, output{Closer: w, finish: func() error {
		s.report.Tags(info.SetTag)
		return w.Commit()
	}}, err
}

func (s *sink) newCube(path string) (output, error) {
	info := s.r.CubeInfo(s.report.warn)
	w, raster, err := s.newRaster(path, info)
	s.cube = w
	return output{Closer: w, finish: func() error {
		describe.Blur(info, &s.report.Calibration.Blur)
		return raster.finish()
	}}, err
}

func (s *sink) newQuality(path string) (output, error) {
	fixed := s.r.Fixed.Info()
	info, encoder := quality.Info(fixed.Samples, fixed.Lines, fixed.Map), quality.NewEncoder(fixed.Samples)
	info.Keys = fixed.Keys.Place(0, 1)
	w, raster, err := s.newRaster(path, info)
	raster.add = func(c *stream.Checkpoint) error { return w.WriteLines(encoder.Tile(c)) }
	return raster, err
}

func (s *sink) newField(path string, inverse bool) (output, error) {
	info, options := s.r.FieldInfo(), field.Options{Options: s.options, Inverse: inverse, Step: s.r.Outputs.TieStep}
	info.Tags = s.r.Provenance
	if path == s.r.Outputs.scratchField {
		options.Group = nil
	}
	w, err := field.Create(path, &info, options)
	row, learned := calib.NewRow(info.Samples), &s.report.Calibration
	add := func(c *stream.Checkpoint) (err error) {
		for line := c.First; line < c.Lines && err == nil; line++ {
			c.Field(row, line)
			err = w.WriteRow(row)
		}
		return err
	}
	return output{w, add, func() error { return w.Commit(learned.FixedKeystone, learned.MovingKeystone) }}, err
}

func (s *sink) WriteLines(_ int, pixels []byte) error { return s.cube.WriteLines(pixels) }

// Sync has nothing to do: a file is made durable once, when it gets its name.
func (s *sink) Sync() error { return nil }

func (s *sink) Commit(c *stream.Checkpoint) (err error) {
	if s.r.Observe != nil {
		err = s.r.Observe(c)
	}
	s.report.add(c)
	for _, o := range s.outputs {
		if err == nil && o.add != nil {
			err = o.add(c)
		}
	}
	if s.r.Progress != nil {
		s.r.Progress(c.Lines)
	}
	return err
}

// finish hands the outputs to their group.
func (s *sink) finish() error {
	return lists.Each(s.outputs, func(o output) error { return o.finish() })
}

// close discards whatever has not been finished.
func (s *sink) close() error { return errors.Join(lists.Map(s.outputs, output.Close)...) }

// WriteFile gives a file its name once write has filled it.
func WriteFile(path string, options cube.Options, write func(w io.Writer) error) (err error) {
	file, err := formats.CreateFile(path, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	return fill(file, write)
}

// fill is the second half of [WriteFile], for a file that was started before the work that it shows.
func fill(file *formats.File, write func(w io.Writer) error) error {
	if err := write(file); err != nil {
		return err
	}
	return file.Commit()
}
