package daemon

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/quality"
)

// qualityRaster is kept beside a pass's cube. Its lines are durable before their tile is committed.
type qualityRaster struct {
	raster
	encoder *quality.Encoder
}

// open opens a pass's raster, without what follows its durable lines. Those that it lacks, because it was taken
// away or an earlier release began the pass, are rebuilt from the stored field.
func (q *qualityRaster) open(s *session) error {
	info := quality.Info(s.config.Formats[s.config.Fixed].Samples, 0, s.maps[s.config.Fixed])
	info.Keys = s.terms.Keys[s.config.Fixed].Place(0, 1)
	q.info, q.encoder = *info, quality.NewEncoder(info.Samples)
	path, kept := filepath.Join(s.dir, results.QualityImageName), 0
	found, err := os.Stat(path)
	if err == nil {
		kept = int(min(found.Size()/int64(info.LineBytes()), int64(s.from.Lines)))
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	err = q.raster.open(filepath.Join(s.dir, results.QualityHeaderName), path, kept)
	if err != nil || kept == s.from.Lines {
		return err
	}
	s.log.Warn().Int("from", kept).Int("to", s.from.Lines).Msg("the quality raster lacks some lines, which are rebuilt from the field alone")
	return q.rebuild(s, kept)
}

// rebuild writes the durable lines from one on.
func (q *qualityRaster) rebuild(s *session, from int) error {
	pass, err := s.d.api.Detail(s.id)
	if err != nil {
		return err
	}
	field := s.d.api.Field(&pass.Pass)
	row := calib.NewRow(field.Samples)
	for line := from; line < field.Lines; line++ {
		err := field.ReadRow(row, line)
		if err == nil {
			err = q.image.WriteLines(line, q.encoder.Rebuilt(row))
		}
		if err != nil {
			return err
		}
	}
	return q.commit(&s.from)
}

// add makes a checkpoint's lines durable.
func (q *qualityRaster) add(c *stream.Checkpoint, next *store.Progress) error {
	err := q.image.WriteLines(c.First, q.encoder.Tile(c))
	if err != nil {
		return err
	}
	return q.commit(next)
}

// commit syncs the lines, and then counts them in the header. That need not be synced: after a power cut it counts
// too few at worst, until the pass is resumed.
func (q *qualityRaster) commit(p *store.Progress) error {
	err := q.image.Sync()
	if err == nil {
		err = q.updateHeader(p, false)
	}
	return err
}
