package api

import (
	"cmp"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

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
