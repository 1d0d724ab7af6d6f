package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
)

// Application is a stored field, and a cube to resample with it. The cube covers the same ground as the
// moving image that the field was measured on, at any resolution; or both are georeferenced.
type Application struct {
	Field  *field.Reader
	Moving cube.Reader
	// ScaleX and ScaleY are the cube's pixels for each of the field's. Zero takes them from the sizes.
	ScaleX, ScaleY float64
	// Zoom is the result's pixels for each of the field's. Zero means 1.
	Zoom       float64
	Resampling resample.Method
	NoKeystone bool
	// IgnoreMaps takes the cube to cover the same ground, whatever its map says.
	IgnoreMaps bool
	Out        string
	Force      bool
	// Compression is that of a GeoTIFF.
	Compression cube.Compression
	// Provenance is added to the header of the output.
	Provenance map[string]string
	// Progress, unless nil, is told how many lines are done.
	Progress func(lines int)
}

// Applied is the outcome of an application.
type Applied struct {
	Output  string `json:"output"`
	Samples int    `json:"samples"`
	Lines   int    `json:"lines"`
	Bands   int    `json:"bands"`
	// ScaleX and ScaleY are the cube's pixels for each of the result's.
	ScaleX   float64  `json:"scale_x"`
	ScaleY   float64  `json:"scale_y"`
	Keystone bool     `json:"keystone"`
	Warnings []string `json:"warnings,omitempty"`
}

// Print writes the outcome for a person.
func (a *Applied) Print(w io.Writer) {
	keystone := ""
	if a.Keystone {
		keystone = ", keystone corrected"
	}
	_, _ = fmt.Fprintf(w, "wrote %s: %d samples x %d lines x %d bands%s\n", a.Output, a.Samples, a.Lines, a.Bands, keystone)
}

// Size returns the samples and lines of the result.
func (a *Application) Size() (samples, lines int) {
	f, zoom := a.Field.Info(), cmp.Or(a.Zoom, 1)
	size := func(n int) int { return int(min(max(math.Round(float64(n)*zoom), 1), math.MaxInt32)) }
	return size(f.Samples), size(f.Lines)
}

// relate returns the cube's grid in terms of the field's: its scales, and what is added to the field.
func (a *Application) relate(warn func(string)) (g calib.Geometry, err error) {
	f, c := a.Field.Info(), a.Moving.Info()
	if f.MovingMap != nil && a.ScaleX == 0 && !a.IgnoreMaps && !f.Mirrored && !f.Reversed {
		measured := &cube.Info{Format: stream.Format{Samples: f.MovingSamples}, Lines: f.MovingLines, Map: f.MovingMap, Files: f.Files}
		if placed, err := cube.Align(&g, measured, c); placed || err != nil {
			return calib.Geometry{
				ScaleX: f.ScaleX * g.ScaleX, ScaleY: f.ScaleY * g.ScaleY, OffsetX: g.OffsetX / f.ScaleX, OffsetY: g.OffsetY / f.ScaleY,
			}, err
		}
	}
	finer := 1.0 // than the image that the field was measured on
	if f.MovingSamples > 0 {
		finer = float64(c.Samples) / float64(f.MovingSamples)
	}
	g.ScaleX = cmp.Or(a.ScaleX, f.ScaleX*finer, float64(c.Samples)/float64(f.Samples))
	g.ScaleY = cmp.Or(a.ScaleY, a.ScaleX, f.ScaleY*finer, g.ScaleX)
	if want := float64(f.MovingLines) * finer; a.ScaleX == 0 && want > 0 && math.Abs(float64(c.Lines)-want) > max(finer, 1) {
		warn(fmt.Sprintf("%s has %d lines, where its width suggests %.0f; if its pixels have another shape, give --scale X,Y", name(c), c.Lines, want))
	}
	return g, nil
}

// warp works out the scales and the keystone.
func (a *Application) warp(warn func(string)) (*stream.Warp, error) {
	f, c, zoom := a.Field.Info(), a.Moving.Info(), cmp.Or(a.Zoom, 1)
	g, err := a.relate(warn)
	if err != nil {
		return nil, err
	}
	read, source := a.Field.ReadRow, a.Moving
	if f.Reversed {
		source = cube.Backwards(source)
	}
	if zoom != 1 {
		read = newZoomer(a.Field, zoom).read
	}
	w := &stream.Warp{
		Source: c.Format, SourceLines: c.Lines, ScaleX: g.ScaleX / zoom, ScaleY: g.ScaleY / zoom, Resampling: a.Resampling,
		ReadSource: func(dst []byte, line int) (bool, error) { return cube.ReadIfThere(source, dst, line) },
		ReadField: func(dst *calib.Row, line int) error {
			err := read(dst, line)
			for x := range dst.DX {
				dst.DX[x] += float32(g.OffsetX * zoom)
				dst.DY[x] += float32(g.OffsetY * zoom)
			}
			return err
		},
	}
	w.Samples, w.Lines = a.Size()
	spareClass(&w.Source, c)
	switch {
	case a.NoKeystone || a.Resampling == resample.Nearest || len(f.MovingKeystone) == 0:
	case len(f.MovingKeystone) != c.Bands:
		warn(fmt.Sprintf("keystone is not corrected: the field has it for %d bands, and %s has %d", len(f.MovingKeystone), name(c), c.Bands))
	default:
		x, y := float32(g.ScaleX/f.ScaleX), float32(g.ScaleY/f.ScaleY)
		for _, k := range f.MovingKeystone {
			w.Keystone = append(w.Keystone, calib.Keystone{DX: k.DX * x, Slope: k.Slope * x, DY: k.DY * y, Sigma: k.Sigma * x})
		}
	}
	return w, w.Check()
}

// spareClass gives a class map of bytes a no-data value that is none of its classes, so that it stays bytes.
func spareClass(f *stream.Format, c *cube.Info) {
	classes, err := strconv.Atoi(c.Keys["classes"])
	if c.Classified && f.Type == stream.Uint8 && !f.HasNoData && err == nil && classes <= math.MaxUint8 {
		f.NoData, f.HasNoData = math.MaxUint8, true
	}
}

// Run writes the resampled cube.
func (a *Application) Run(ctx context.Context) (applied *Applied, err error) {
	f, c := a.Field.Info(), a.Moving.Info()
	var warnings []string
	warn := func(warning string) { warnings = append(warnings, warning) }
	w, err := a.warp(warn)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name(c), err)
	}
	kept := c.Keys.OffGrid()
	written := kept.With(f.Keys)
	lost := slices.DeleteFunc(slices.Sorted(maps.Keys(c.Keys)), func(key string) bool { return written[key] != "" })
	if len(lost) > 0 {
		warn(fmt.Sprintf("these entries of %s hold only on its own grid, and are left out: %s", name(c), strings.Join(lost, ", ")))
	}
	out, err := formats.Create(a.Out, &cube.Info{
		Format: w.Cube(), Lines: w.Lines, Map: zoomMap(f.Map, cmp.Or(a.Zoom, 1)), Detectors: c.Detectors, Tags: a.Provenance,
		Keys: kept.With(f.Keys.Place(0, cmp.Or(a.Zoom, 1))), Classified: c.Classified && a.Resampling == resample.Nearest,
		Description: fmt.Sprintf("hsregd apply: %s along %s, resampling %s", name(c), filepath.Base(f.Files[0]), a.Resampling),
	}, cube.Options{Force: a.Force, Inputs: slices.Concat(f.Files, c.Files), Warn: warn, Compression: a.Compression})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, out.Close()) }()
	format, done := w.Cube(), 0
	if err := w.Run(ctx, func(pixels []byte) error {
		if done += len(pixels) / format.LineBytes(); a.Progress != nil {
			a.Progress(done)
		}
		return out.WriteLines(pixels)
	}); err != nil {
		return nil, err
	}
	return &Applied{a.Out, w.Samples, w.Lines, c.Bands, w.ScaleX, w.ScaleY, len(w.Keystone) > 0, warnings}, out.Commit()
}
