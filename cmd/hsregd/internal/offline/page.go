package offline

import (
	"context"
	"errors"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/product"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/web"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// page writes the HTML report, and pictures of the field. Its methods do nothing if none was asked for.
type page struct {
	file     *formats.File
	pictures []*formats.File
	recorder *web.Recorder
}

func (p *page) create(r *Registration, options cube.Options) (err error) {
	for _, path := range r.Outputs.Pictures {
		file, err := formats.CreateFile(path, options)
		if err != nil {
			return err
		}
		p.pictures = append(p.pictures, file)
	}
	if r.Outputs.Page != "" {
		p.file, err = formats.CreateFile(r.Outputs.Page, options)
	}
	if err == nil && (p.file != nil || p.pictures != nil) {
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

// finish draws the pictures and the report, once the pass is done with the cubes.
func (p *page) finish(ctx context.Context, r *Registration, report *Report) error {
	for _, file := range p.pictures {
		if err := p.recorder.WritePicture(file, name(r.Moving.Info())+" onto "+name(r.Fixed.Info())); err != nil {
			return err
		}
		if err := file.Commit(); err != nil {
			return err
		}
	}
	if p.file == nil {
		return nil
	}
	p.recorder.Verdict, p.recorder.Gaps = report.Summary, report.Gaps
	if r.byMaps != nil {
		p.recorder.ByMaps = *r.byMaps
	}
	refs, d := &r.Config.References, r.Config.Fixed
	if err := p.recorder.Write(ctx, p.file, product.Corrected(r.Fixed, refs[d]), product.Corrected(r.Moving, refs[d.Other()])); err != nil {
		return err
	}
	return p.file.Commit()
}

func (p *page) close() (err error) {
	if p.file != nil {
		err = p.file.Close()
	}
	for _, file := range p.pictures {
		err = errors.Join(err, file.Close())
	}
	if p.recorder != nil {
		err = errors.Join(err, p.recorder.Close())
	}
	return err
}
