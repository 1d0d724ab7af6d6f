package offline

import (
	"maps"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/quality"
)

// qualityFile writes the quality raster. Its methods do nothing if none was asked for.
type qualityFile struct {
	header  *cube.Info
	writer  cube.Writer
	encoder *quality.Encoder
}

func (q *qualityFile) create(r *Registration, options cube.Options) error {
	if r.Outputs.Quality == "" {
		return nil
	}
	fixed := r.Fixed.Info()
	q.header, q.encoder = quality.Info(fixed.Samples, fixed.Lines, fixed.Map), quality.NewEncoder(fixed.Samples)
	q.header.Keys = fixed.Keys.Place(0, 1)
	maps.Copy(q.header.Tags, r.Provenance)
	writer, err := formats.Create(r.Outputs.Quality, q.header, options)
	if err != nil {
		return err
	}
	q.writer = writer
	return nil
}

func (q *qualityFile) add(c *stream.Checkpoint) error {
	if q.writer == nil {
		return nil
	}
	return q.writer.WriteLines(q.encoder.Tile(c))
}

func (q *qualityFile) finish(v *verdict.Summary) error {
	if q.writer == nil {
		return nil
	}
	v.Tags(q.header.SetTag)
	return q.writer.Commit()
}

func (q *qualityFile) close() error {
	if q.writer == nil {
		return nil
	}
	return q.writer.Close()
}
