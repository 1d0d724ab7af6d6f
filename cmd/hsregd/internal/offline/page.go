package offline

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/web"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// page writes the HTML report, its preview and pictures of the field. Its methods do nothing if none was asked for.
type page struct {
	files    map[string]*formats.File // by path
	recorder *web.Recorder
}

func (p *page) create(r *Registration, options cube.Options) (err error) {
	p.files = map[string]*formats.File{}
	for _, path := range append([]string{r.Outputs.Page, r.Outputs.Preview}, r.Outputs.Pictures...) {
		if path == "" {
			continue
		}
		file, err := formats.CreateFile(path, options)
		if err != nil {
			return err
		}
		p.files[path] = file
	}
	if len(p.files) > 0 {
		p.recorder, err = web.NewRecorder(&r.Config)
	}
	return err
}

func (p *page) add(c *stream.Checkpoint) error {
	if p.recorder == nil {
		return nil
	}
	return p.recorder.Commit(c)
}

// write fills the file of a path, unless the path is empty.
func (p *page) write(path string, draw func(io.Writer) error) error {
	file := p.files[path]
	if file == nil {
		return nil
	}
	if err := draw(file); err != nil {
		return err
	}
	return file.Commit()
}

// finish draws the pictures and the report, once the pass is done with the cubes.
func (p *page) finish(ctx context.Context, r *Registration, report *Report) error {
	o, title := &r.Outputs, name(r.Moving.Info())+" onto "+name(r.Fixed.Info())
	for _, path := range o.Pictures {
		if err := p.write(path, func(w io.Writer) error { return p.recorder.WritePicture(w, title) }); err != nil {
			return err
		}
	}
	if o.Page == "" && o.Preview == "" {
		return nil
	}
	p.recorder.Verdict, p.recorder.Gaps = report.Summary, report.Gaps
	if r.byMaps != nil {
		p.recorder.ByMaps = *r.byMaps
	}
	refs, d := &r.Config.References, r.Config.Fixed
	drawn, err := p.recorder.Report(ctx, cubeinfo.Corrected(r.Fixed, refs[d]), cubeinfo.Corrected(r.Moving, refs[d.Other()]))
	if err != nil {
		return err
	}
	return cmp.Or(p.write(o.Page, drawn.WritePage), p.write(o.Preview, drawn.WritePreview))
}

func (p *page) close() (err error) {
	for _, file := range p.files {
		err = errors.Join(err, file.Close())
	}
	if p.recorder != nil {
		err = errors.Join(err, p.recorder.Close())
	}
	return err
}
