package offline

import (
	"context"
	"errors"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/web"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// page writes the HTML report. Its methods do nothing if none was asked for.
type page struct {
	file     *formats.File
	recorder *web.Recorder
}

func (p *page) create(r *Registration, options cube.Options) (err error) {
	if r.Outputs.Page == "" {
		return nil
	}
	if p.file, err = formats.CreateFile(r.Outputs.Page, options); err == nil {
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

// finish draws the report, once the pass is done with the cubes.
func (p *page) finish(ctx context.Context, r *Registration) error {
	if p.recorder == nil {
		return nil
	}
	if err := p.recorder.Write(ctx, p.file, r.Fixed, r.Moving); err != nil {
		return err
	}
	return p.file.Commit()
}

func (p *page) close() (err error) {
	if p.file != nil {
		err = p.file.Close()
	}
	if p.recorder != nil {
		err = errors.Join(err, p.recorder.Close())
	}
	return err
}
