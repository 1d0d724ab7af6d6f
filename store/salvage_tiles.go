package store

import (
	"cmp"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
)

// maxUnknown is the most lines that one tile stands in for, so that none takes much memory.
const maxUnknown = 4096

// tiler writes the tiles of a salvaged pass in order.
type tiler struct {
	*salvager
	pass *Pass
	// line is where the next tile starts, and unknown counts the lines whose tiles are lost.
	line, unknown int
	// length and step are those of the pass's tiles, once one has been seen that is not the last.
	length, step int
	last         Span
}

func (t *tiler) add(tile *Tile, span Span) {
	t.update(func(w *writer) {
		err := addTile(w, t.pass, tile, span)
		w.err = cmp.Or(err, w.err)
	})
	t.line += len(tile.Times)
	t.last = span
}

// standIn returns an unknown tile for the next lines. It is as long as the others, so that the pass can be
// resumed after it.
func (t *tiler) standIn(lines int) *Tile {
	const (
		spacing = 64 // pixels between nodes, which all have the same value
		sigma   = 64 // pixels: as far as the search reaches by default
	)
	t.unknown += lines
	length, samples := lines, t.pass.Geometry.FixedSamples
	if lines == t.step {
		length = t.length
	}
	nodes := kernel.SplineNodes(samples, spacing) * kernel.SplineNodes(length, spacing)
	return &Tile{Times: make([]int64, lines), Field: calib.Tile{
		First: t.line, Lines: length, Samples: samples, Spacing: spacing,
		Nodes:  [2][]float32{make([]float32, nodes), make([]float32, nodes)},
		Jitter: [2][]float32{make([]float32, length), make([]float32, length)},
		Sigma:  slices.Repeat([]float32{sigma}, nodes), Sources: slices.Repeat([]byte{byte(calib.Unknown)}, nodes),
		Quality: calib.Quality{Verdict: calib.Unknown, Sigma: sigma, MinJacobian: 1, Reason: "its record was damaged"},
	}}
}

// fill adds unknown tiles up to a line.
func (t *tiler) fill(end int) {
	for t.line < end && t.err == nil {
		t.add(t.standIn(min(end-t.line, cmp.Or(t.step, maxUnknown))), Span{})
	}
}

// tiles writes a pass's tiles, with unknown ones for those that are lost, and brings its progress up to the
// last. It returns what the last span says beyond its tile.
func (s *salvager) tiles(r *remains, p *Pass) Span {
	t, complete := tiler{salvager: s, pass: p}, false
	for _, first := range r.firsts {
		if first < t.line || r.sure && first >= p.Progress.Lines {
			continue // it was never committed
		}
		tile, _ := choose[Tile](s.carver, tilesTable, numbered(r.key, first), nil)
		span, _ := choose[Span](s.carver, spansTable, numbered(r.key, first), nil)
		if tile == nil && span == nil {
			continue
		}
		complete = tile != nil && len(tile.Times) == tile.Field.Lines // any other overlaps the next
		if tile != nil && !complete {
			t.length, t.step = tile.Field.Lines, len(tile.Times)
		}
		t.fill(first)
		span = cmp.Or(span, new(Span))
		if tile == nil {
			tile = t.standIn(span.Lines)
		}
		t.add(tile, Span{Progress: span.Progress, CarrySum: span.CarrySum})
	}
	t.fill(p.Progress.Lines)
	switch t.line {
	case p.Progress.Lines:
	case t.last.Progress.Lines:
		p.Progress = t.last.Progress
	default:
		p.Progress = Progress{Lines: t.line, Done: complete, Start: p.Progress.Start, End: p.Progress.End}
		s.lost("pass %s: its counts of received lines are lost, so it cannot be resumed or sent again", p.ID)
	}
	if t.unknown > 0 {
		s.lost("pass %s: the field of %d of its %d lines is lost, and is now marked as unknown", p.ID, t.unknown, t.line)
	}
	return t.last
}
