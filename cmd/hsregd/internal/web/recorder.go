package web

import (
	"cmp"
	"context"
	"errors"
	"image"
	"image/png"
	"io"
	"math"
	"os"
	"slices"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// Recorder makes the report of a registration of two files. It keeps the tiles in a scratch store, so that
// its memory does not grow with the pass.
type Recorder struct {
	// Verdict and Gaps are the pair's, Measured is the share of its pixels that were, and ByMaps is the displacement that its
	// map positions give. They are set before Report.
	Verdict  verdict.Summary
	Gaps     verdict.Gaps
	Measured float64
	ByMaps   [2]float64

	config *stream.Config
	dir    string
	store  *store.Store
}

var recordedID = store.PassID{Instrument: "files", Name: "pair"}

// NewRecorder starts the report of a pass through a pipeline with this configuration.
func NewRecorder(c *stream.Config) (*Recorder, error) {
	dir, err := os.MkdirTemp("", "hsregd-report-")
	if err != nil {
		return nil, err
	}
	r := &Recorder{config: c, dir: dir}
	if r.store, err = store.Open(dir, store.Options{NoSync: true}); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	if _, err = r.store.Begin(recordedID, api.Setup(c)); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Commit takes the pass's next checkpoint.
func (r *Recorder) Commit(c *stream.Checkpoint) error {
	_, err := r.store.Commit(recordedID, store.Progress{Lines: c.Lines, Done: c.Done, Start: c.Start, End: c.End}, c.Result, c.Times)
	return err
}

// Close removes the scratch store.
func (r *Recorder) Close() error { return errors.Join(r.store.Close(), os.RemoveAll(r.dir)) }

// Report is a registration as people are shown it.
type Report struct{ view *passView }

// WritePage writes the report as one HTML document.
func (r Report) WritePage(w io.Writer) error {
	a, err := r.view.report()
	if err == nil {
		_, err = w.Write(a.body)
	}
	return err
}

// WritePreview writes the report's two overlays, before on the left and after on the right, as PNG.
func (r Report) WritePreview(w io.Writer) error {
	if r.view.Comparison == nil { // the page says why, and the registration is none the worse
		return png.Encode(w, image.NewAlpha(r.view.Window))
	}
	return png.Encode(w, picture.Beside(r.view.Comparison.overlays...))
}

// Report draws the report. It reads some lines of both cubes again.
func (r *Recorder) Report(ctx context.Context, fixed, moving cube.Reader) (Report, error) {
	sc, err := newServer(api.Options{Store: r.store}).newScene(recordedID)
	if err != nil {
		return Report{}, err
	}
	pass := sc.pass
	pass.Summary, pass.GapList = r.Verdict, r.Gaps
	im := &imagery{fixed: recordedDetector(fixed, "fixed"), moving: recordedDetector(moving, "moving"), recorded: true}
	im.spectrum = func(p *api.Point) ([]api.Reading, error) {
		first := im.moving.average(p.MovingSample, p.MovingLine, pass.Geometry.ScaleX, pass.Geometry.ScaleY)
		second := im.fixed.average(float64(p.Sample), float64(p.Line), 1, 1)
		return slices.Concat(first, second), im.failure()
	}
	sc.imagery, sc.offset = im, r.ByMaps
	im.merged = func(ctx context.Context, p *api.Point) ([]api.Reading, error) {
		return r.merge(ctx, sc, p, [2]cube.Reader{moving, fixed})
	}
	v, err := sc.view(ctx, parseFocus(nil), "", true)
	if err != nil {
		return Report{}, err
	}
	if v.Accuracy != nil {
		v.Accuracy.Measured = r.Measured
	}
	v.Heading = im.moving.name + " onto " + im.fixed.name
	return Report{v}, nil
}

// WritePicture writes dx, dy and the standard error side by side, as PNG.
func (r *Recorder) WritePicture(w io.Writer, title string) error {
	sc, err := newServer(api.Options{Store: r.store}).newScene(recordedID)
	if err != nil {
		return err
	}
	return sc.writeFigure(w, title)
}

// recordedDetector reads a file's bands through a buffer of one line.
func recordedDetector(r cube.Reader, role string) detector {
	info := r.Info()
	d := detector{name: cmp.Or(info.Name, role), samples: info.Samples, lines: info.Lines, own: lists.Indices(info.Bands)}
	described := api.DescribeCube(&info.Format, func(int) string { return d.name })
	pixels, held, gap := make([]byte, info.LineBytes()), -1, false
	d.bands, d.read = described.Bands, func(dst []float32, line, band, sample int) error {
		if line != held {
			err := r.ReadLine(pixels, line)
			if held, gap = line, errors.Is(err, cube.ErrGap); err != nil && !gap {
				held = -1
				return err
			}
		}
		if gap {
			vec.Fill(dst, nan)
		} else {
			api.Decode(dst, pixels[(band*info.Samples+sample)*info.Type.Size():], info.Type, described.Missing)
		}
		return nil
	}
	return d
}

// average returns the mean spectrum of the whole pixels that best fill a box around a position.
func (d *detector) average(sample, line, width, height float64) []api.Reading {
	span := func(middle, size float64, n int) (from, to int) {
		size = max(math.Round(size), 1)
		start := math.Round(middle - (size-1)/2)
		return int(min(max(start, 0), float64(n))), int(min(max(start+size, 0), float64(n)))
	}
	left, right := span(sample, width, d.samples)
	top, bottom := span(line, height, d.lines)
	values, run := make([][]float32, len(d.bands)), make([]float32, right-left)
	for y := top; y < bottom; y++ {
		for band := range values {
			d.fill(run, y, band, left)
			values[band] = append(values[band], run...)
		}
	}
	return lists.Make(len(d.bands), func(band int) api.Reading { return api.NewReading(&d.bands[band], mean(values[band])) })
}
