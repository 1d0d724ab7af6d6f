package field

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/staged"
)

// Options says how a field is written.
type Options struct {
	cube.Options
	// Inverse writes the field with the roles swapped: on the moving grid, pulling from the fixed one.
	Inverse bool
	// Step is the distance between tie points, in pixels. Zero means 16.
	Step int
}

// sink is one file format. It shares the Writer's Info, which is complete by the time of Commit.
type sink interface {
	write(row *calib.Row, line int) error
	Commit() error
	Close() error
}

type opener func(path string, info *Info, options Options) (sink, error)

// exports holds the formats that are not cubes, by extension.
var exports = map[string]opener{".csv": createPoints, ".mha": createITK, ".mhd": createITK}

// Writer writes a field row by row. The file appears under its name only when it is whole.
type Writer struct {
	info  Info
	sink  sink
	count staged.Count
}

// Create starts a field in the format that its name asks for: GeoTIFF (.tif), tie points (.csv), an ITK
// displacement field (.mha or .mhd), or else ENVI.
func Create(path string, info *Info, options Options) (*Writer, error) {
	w := &Writer{info: *info, count: staged.Count{Path: path, Lines: info.Lines, LineBytes: 1}}
	w.info.flips = nil
	raster := w.info.raster()
	if err := raster.Check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if !(info.ScaleX > 0 && info.ScaleY > 0) {
		return nil, fmt.Errorf("%s: the field's scales, %g and %g, must be positive", path, info.ScaleX, info.ScaleY)
	}
	open := exports[raw.Ext(path)]
	switch {
	case options.Inverse:
		open = createInverse
	case open == nil:
		open = createRaster
	}
	var err error
	if w.sink, err = open(path, &w.info, options); err != nil {
		return nil, err
	}
	return w, nil
}

// WriteRow appends the next line's row.
func (w *Writer) WriteRow(row *calib.Row) error {
	line := w.count.Done
	if len(row.DX) != w.info.Samples {
		return fmt.Errorf("%s: a row of %d samples in a field of %d", w.count.Path, len(row.DX), w.info.Samples)
	}
	if err := checkRow(row, w.count.Path, line); err != nil {
		return err
	}
	if err := w.count.Add(1); err != nil {
		return err
	}
	if line > 0 && row.Mirrored != w.info.Mirrored {
		w.info.flips = append(w.info.flips, line)
	}
	w.info.Mirrored = row.Mirrored
	return w.sink.write(row, line)
}

// Commit records each detector's keystone, which may be nil, and gives the whole field its name.
func (w *Writer) Commit(fixed, moving []calib.Keystone) error {
	if err := w.count.Whole(); err != nil {
		return err
	}
	w.info.FixedKeystone, w.info.MovingKeystone = fixed, moving
	return w.sink.Commit()
}

// Close discards the field, unless it has been committed.
func (w *Writer) Close() error { return w.sink.Close() }

// rasterSink writes a field as a cube.
type rasterSink struct {
	cube.Writer
	info   *Info
	raster cube.Info
	pixels []byte
}

func createRaster(path string, info *Info, options Options) (sink, error) {
	s := &rasterSink{info: info, raster: info.raster()}
	var err error
	s.Writer, err = formats.Create(path, &s.raster, options.Options)
	if errors.Is(err, formats.ErrName) {
		err = fmt.Errorf("%w; or NAME.csv for tie points, or NAME.mha for ITK", err)
	}
	return s, err
}

func (s *rasterSink) write(row *calib.Row, _ int) error {
	s.pixels = appendRow(s.pixels[:0], row)
	return s.WriteLines(s.pixels)
}

func (s *rasterSink) Commit() error {
	s.raster.Tags = s.info.raster().Tags
	return s.Writer.Commit()
}

// appendRow appends a line of the field's raster.
func appendRow(pixels []byte, row *calib.Row) []byte {
	for _, band := range [...][]float32{row.DX, row.DY, row.Sigma} {
		pixels, _ = binary.Append(pixels, binary.LittleEndian, band) // it fails only for a type of no fixed size
	}
	for _, source := range row.Sources {
		pixels = appendFloat(pixels, float32(source))
	}
	return pixels
}

func appendFloat(pixels []byte, v float32) []byte {
	return binary.LittleEndian.AppendUint32(pixels, math.Float32bits(v))
}
