package store

import (
	"bytes"
	"slices"

	bolt "go.etcd.io/bbolt"
)

// spanAt returns the span that holds a line of a pass, which must have that line.
func spanAt(tx *bolt.Tx, pass []byte, line int) (span Span, err error) {
	k, v := before(spansTable.in(tx).Cursor(), numbered(pass, line+1))
	if bytes.HasPrefix(k, pass) {
		if err := spansTable.decode(k, v, &span); err != nil || line < span.First+span.Lines {
			return span, err
		}
	}
	return span, spansTable.damaged(numbered(pass, line), "is missing")
}

// Spans returns the spans that hold any of the lines [from, to), in order: the first limit of them, or
// all if limit is zero. The line after the last one asks for the next page.
func (s *Store) Spans(id PassID, from, to, limit int) ([]Span, error) {
	var spans []Span
	from = max(from, 0)
	for more := true; more; {
		err := s.viewPass(id, func(tx *bolt.Tx, key []byte, p *Pass) (err error) {
			for n := 0; n < batch && err == nil; n++ {
				if more = from < min(to, p.Progress.Lines) && (limit == 0 || len(spans) < limit); !more {
					break
				}
				var span Span
				span, err = spanAt(tx, key, from)
				spans, from = append(spans, span), span.First+span.Lines
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return spans, nil
}

// Tile returns the tile whose span holds a line, or [ErrNotFound] if the line is not durable. The line's
// field is calib.Blend of the tile before it and this one.
func (s *Store) Tile(id PassID, line int) (*Tile, error) {
	tile := new(Tile)
	return result(tile, s.viewPass(id, func(tx *bolt.Tx, key []byte, p *Pass) error {
		if line < 0 || line >= p.Progress.Lines {
			return notFound("pass %s has no line %d: it has %d lines, counted from 0", id, line, p.Progress.Lines)
		}
		span, err := spanAt(tx, key, line)
		if err != nil {
			return err
		}
		return tilesTable.get(tx, numbered(key, span.First), tile)
	}))
}

// LineAt returns the first line of a pass whose time is not before the given one. If there is none, it
// returns the number of lines.
func (s *Store) LineAt(id PassID, time int64) (line int, err error) {
	err = s.viewPass(id, func(tx *bolt.Tx, key []byte, p *Pass) error {
		for end := p.Progress.Lines; line < end; {
			span, err := spanAt(tx, key, line+(end-line)/2)
			if err != nil {
				return err
			}
			if span.Reach != 0 && span.Reach >= time {
				end = span.First
			} else {
				line = span.First + span.Lines
			}
		}
		if line == p.Progress.Lines {
			return nil
		}
		var tile Tile
		err := tilesTable.get(tx, numbered(key, line), &tile)
		line += max(slices.IndexFunc(tile.Times, func(t int64) bool { return t != 0 && t >= time }), 0)
		return err
	})
	return line, err
}
