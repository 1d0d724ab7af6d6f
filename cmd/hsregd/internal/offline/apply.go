package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
)

// Application is a stored field, and a cube to resample with it. The cube covers the same ground as the
// moving image that the field was measured on, at any resolution.
type Application struct {
	Field  *field.Reader
	Moving cube.Reader
	// ScaleX and ScaleY are the cube's pixels for each of the field's. Zero takes them from the sizes.
	ScaleX, ScaleY float64
	// Zoom is the result's pixels for each of the field's. Zero means 1.
	Zoom       float64
	Resampling resample.Method
	NoKeystone bool
	Out        string
	Force      bool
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

// warp works out the scales and the keystone.
func (a *Application) warp() (w *stream.Warp, warnings []string) {
	f, c, zoom := a.Field.Info(), a.Moving.Info(), cmp.Or(a.Zoom, 1)
	finer := 1.0 // than the image that the field was measured on
	if f.MovingSamples > 0 {
		finer = float64(c.Samples) / float64(f.MovingSamples)
	}
	scaleX := cmp.Or(a.ScaleX, f.ScaleX*finer, float64(c.Samples)/float64(f.Samples))
	scaleY := cmp.Or(a.ScaleY, a.ScaleX, f.ScaleY*finer, scaleX)
	if want := float64(f.MovingLines) * finer; a.ScaleX == 0 && want > 0 && math.Abs(float64(c.Lines)-want) > max(finer, 1) {
		warnings = append(warnings, fmt.Sprintf("%s has %d lines, where its width suggests %.0f; if its pixels have another shape, give --scale X,Y", name(c), c.Lines, want))
	}
	w = &stream.Warp{
		Source: c.Format, SourceLines: c.Lines, ScaleX: scaleX / zoom, ScaleY: scaleY / zoom, Resampling: a.Resampling,
		ReadField:  a.Field.ReadRow,
		ReadSource: func(dst []byte, line int) (bool, error) { return readLine(a.Moving, dst, line) },
	}
	if w.Samples, w.Lines = a.Size(); zoom != 1 {
		w.ReadField = newZoomer(a.Field, zoom).read
	}
	switch {
	case a.NoKeystone || a.Resampling == resample.Nearest || len(f.MovingKeystone) == 0:
	case len(f.MovingKeystone) != c.Bands:
		warnings = append(warnings, fmt.Sprintf("keystone is not corrected: the field has it for %d bands, and %s has %d", len(f.MovingKeystone), name(c), c.Bands))
	default:
		x, y := float32(finer), float32(scaleY/cmp.Or(f.ScaleY, scaleY))
		for _, k := range f.MovingKeystone {
			w.Keystone = append(w.Keystone, calib.Keystone{DX: k.DX * x, Slope: k.Slope * x, DY: k.DY * y, Sigma: k.Sigma * x})
		}
	}
	return w, warnings
}

// Run writes the resampled cube.
func (a *Application) Run(ctx context.Context) (applied *Applied, err error) {
	f, c := a.Field.Info(), a.Moving.Info()
	w, warnings := a.warp()
	if err := w.Check(); err != nil {
		return nil, fmt.Errorf("%s: %w", name(c), err)
	}
	out, err := formats.Create(a.Out, &cube.Info{
		Format: w.Cube(), Lines: w.Lines, Map: zoomMap(f.Map, cmp.Or(a.Zoom, 1)), Detectors: c.Detectors,
		Description: fmt.Sprintf("hsregd apply: %s along %s, resampling %s", name(c), filepath.Base(f.Files[0]), a.Resampling),
	}, cube.Options{Force: a.Force, Inputs: slices.Concat(f.Files, c.Files)})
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
