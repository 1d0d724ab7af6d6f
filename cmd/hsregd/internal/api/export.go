package api

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/field"
)

const (
	zipMedia    = "application/zip"
	tiffMedia   = "image/tiff"
	csvMedia    = "text/csv"
	binaryMedia = "application/octet-stream"
	// exportLines is how many lines of a field are written as one piece of work.
	exportLines = 128
	// DownloadFolder, in the state, holds the one field that is being downloaded.
	DownloadFolder = ".download"
)

// NewExport starts a file for a pass's field, in the format that its name asks for.
func NewExport(path string, p *PassDetail, tags map[string]string, options field.Options) (*field.Writer, error) {
	if p.Lines == 0 {
		return nil, Failf(http.StatusNotFound, "pass %s has no durable lines", p.ID())
	}
	g := &p.Geometry
	return field.Create(path, &field.Info{
		Samples: g.FixedSamples, Lines: p.Lines, MovingSamples: g.MovingSamples, MovingLines: p.MovingLines,
		ScaleX: g.ScaleX, ScaleY: g.ScaleY, Tags: tags,
		Description: fmt.Sprintf("hsregd: pass %s, on the %s grid, calibration version %d", p.ID(), g.Fixed, p.Version),
	}, options)
}

// Export writes the whole field of a pass to each of the exports, and gives them their names. It hands each piece of the work to
// step, with the line at which that ends. step may pace it or give up.
func (f *Field) Export(p *PassDetail, exports []*field.Writer, step func(end int, work func() error) error) error {
	for line := 0; line < f.Lines && len(exports) > 0; line += exportLines {
		end := min(line+exportLines, f.Lines)
		if err := step(end, func() error { return f.copyTo(exports, line, end) }); err != nil {
			return err
		}
	}
	return lists.Each(exports, func(e *field.Writer) error {
		return e.Commit(p.Calibration.FixedKeystone, p.Calibration.MovingKeystone)
	})
}

// copyTo writes the lines [from, to) to each of the exports.
func (f *Field) copyTo(exports []*field.Writer, from, to int) error {
	row := calib.NewRow(f.Samples)
	for line := from; line < to; line++ {
		if err := f.ReadRow(row, line); err != nil {
			return err
		}
		if err := lists.Each(exports, func(e *field.Writer) error { return e.WriteRow(row) }); err != nil {
			return err
		}
	}
	return nil
}

// downloadField writes the field to a scratch directory beside the cubes, since its formats are not
// written front to back and the system's temporary directory may be in memory.
func (s *Server) downloadField(c *call) (err error) {
	pass, err := s.Detail(c.pass())
	if err != nil {
		return err
	}
	dir := filepath.Join(s.State, DownloadFolder)
	if err := cmp.Or(os.RemoveAll(dir), os.Mkdir(dir, 0o700)); err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // the next download tries again
	name := pass.Instrument + "-" + pass.Name + "-field"
	if c.flag("inverse") {
		name += "-inverse"
	}
	format := cmp.Or(c.query.Get("format"), "envi")
	file := name + map[string]string{"envi": ".hdr", "tif": ".tif", "csv": ".csv", "mha": ".mha"}[format]
	if err := s.writeField(c, pass, filepath.Join(dir, file)); err != nil {
		return err
	}
	if format != "envi" {
		c.attach(file, map[string]string{"tif": tiffMedia, "csv": csvMedia, "mha": binaryMedia}[format])
		return send(c, filepath.Join(dir, file))
	}
	c.attach(name+".zip", zipMedia)
	archive := zip.NewWriter(c)
	for _, file := range [...]string{name + ".hdr", name + ".img"} {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: file, Method: zip.Store, Modified: pass.Updated})
		if err != nil {
			return err
		}
		if err := send(w, filepath.Join(dir, file)); err != nil {
			return err
		}
	}
	return archive.Close()
}

func (s *Server) writeField(c *call, pass *PassDetail, path string) (err error) {
	export, err := NewExport(path, pass, nil, field.Options{Inverse: c.flag("inverse"), Step: c.count("step", 0)})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, export.Close()) }()
	return s.Field(&pass.Pass).Export(pass, []*field.Writer{export}, func(_ int, work func() error) error {
		return cmp.Or(c.Context().Err(), s.Pacer.Do(c.Context(), work))
	})
}

func send(w io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, file)
	return errors.Join(err, file.Close())
}

// Field reads a pass's field row by row, just as the pipeline blended it. It holds two tiles at a time,
// and serves one goroutine. Rising order is the fast one.
type Field struct {
	Samples, Lines int

	// fetch returns the tile whose span holds a line.
	fetch func(line int) (*store.Tile, error)
	// tile is the one that was read last, and previous the field before it, or nil.
	tile     *store.Tile
	previous *calib.Tile
}

// Field returns the field of a pass's durable lines.
func (s *Server) Field(p *Pass) *Field {
	return &Field{Samples: p.Geometry.FixedSamples, Lines: p.Lines, fetch: func(line int) (*store.Tile, error) {
		tile, err := s.Store.Tile(p.ID(), line)
		return tile, cmp.Or(s.unchanged(p.ID(), p.Serial), err)
	}}
}

func spans(t *store.Tile, line int) bool {
	return t != nil && line >= t.Field.First && line < t.Field.First+len(t.Times)
}

// ReadRow fills dst, which has the field's width, with one line.
func (f *Field) ReadRow(dst *calib.Row, line int) error {
	if !spans(f.tile, line) {
		tile, err := f.fetch(line)
		if err != nil {
			return err
		}
		var previous *calib.Tile
		if first, before := tile.Field.First, f.tile; first > 0 {
			if !spans(before, first-1) {
				before, err = f.fetch(first - 1)
			}
			if err != nil {
				return err
			}
			previous = &before.Field
		}
		f.previous, f.tile = previous, tile
	}
	calib.Blend(dst, f.previous, &f.tile.Field, line)
	return nil
}

// time returns the time of the line that was read last.
func (f *Field) time(line int) int64 { return f.tile.Times[line-f.tile.Field.First] }
