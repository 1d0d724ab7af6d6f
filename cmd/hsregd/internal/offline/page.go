package offline

import (
	"cmp"
	"context"
	"io"
	"sync"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/web"
	"github.com/hsregd/hsregd/stream/formats"
)

// page makes the outputs that are drawn from the recorded tiles: the HTML report, its preview and pictures of the field.
type page struct {
	*sink
	recorder *web.Recorder
}

// create starts those that were asked for.
func (p *page) create(ctx context.Context) (err error) {
	r, o := p.r, &p.r.Outputs
	if o.Page == "" && o.Preview == "" && len(o.Pictures) == 0 {
		return nil
	}
	p.recorder, err = web.NewRecorder(&r.Config)
	if err != nil {
		return err
	}
	p.outputs = append(p.outputs, output{p.recorder, p.recorder.Commit, func() error { return nil }})
	report := sync.OnceValues(func() (web.Report, error) { return p.draw(ctx) })
	ofReport := func(write func(web.Report, io.Writer) error) func(string) (output, error) {
		return p.newDrawing(func(w io.Writer) error {
			drawn, err := report()
			if err != nil {
				return err
			}
			return write(drawn, w)
		})
	}
	title := name(r.Moving.Info()) + " onto " + name(r.Fixed.Info())
	return cmp.Or(
		p.start(ofReport(web.Report.WritePage), o.Page),
		p.start(ofReport(web.Report.WritePreview), o.Preview),
		p.start(p.newDrawing(func(w io.Writer) error { return p.recorder.WritePicture(w, title) }), o.Pictures...),
	)
}

// newDrawing returns the maker of an output that is written all at once, in the end.
func (p *page) newDrawing(draw func(io.Writer) error) func(path string) (output, error) {
	return func(path string) (output, error) {
		file, err := formats.CreateFile(path, p.options)
		return output{Closer: file, finish: func() error { return fill(file, draw) }}, err
	}
}

// draw draws the report, once the pass is done with the cubes.
func (p *page) draw(ctx context.Context) (web.Report, error) {
	r := p.r
	p.recorder.Verdict, p.recorder.Gaps, p.recorder.Measured = p.report.Summary, p.report.Gaps, p.report.Coverage
	if r.byMaps != nil {
		p.recorder.ByMaps = *r.byMaps
	}
	refs, d := &r.Config.References, r.Config.Fixed
	return p.recorder.Report(ctx, cubeinfo.Corrected(r.Fixed, refs[d]), cubeinfo.Corrected(r.Moving, refs[d.Other()]))
}
