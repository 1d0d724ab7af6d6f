package stream

import (
	"fmt"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// maxWarpBytes bounds the source lines that a few lines of a Warp's field may draw on.
const maxWarpBytes = 2<<30 - 1

// layer is a Warp at work.
type layer struct {
	*Warp
	transfer *warp.Transfer
	field    []*calib.Row // of a batch, or nil for a source on the result's grid
	source   slider
}

func newLayer(w *Warp, out *Format, routes []warp.Route, batchLines int) *layer {
	t := warp.NewTransfer(w.References.codec(&w.Source, 1), out.codec(), w.Resampling, w.ScaleX, w.ScaleY)
	t.Routes = routes
	t.Aim(w.Keystone)
	t.Blur(w.Blur)
	l := &layer{Warp: w, transfer: t}
	l.source.Codec = t.In
	for i := 0; i < batchLines && w.ReadField != nil; i++ {
		l.field = append(l.field, calib.NewRow(w.Samples))
	}
	return l
}

// read takes in the field and the source for the result's lines [first, first+lines).
func (l *layer) read(first, lines int) (err error) {
	reach := l.transfer.Reach()
	from, to := max(first-reach, 0), min(first+lines+reach, l.SourceLines)
	if l.ReadField != nil {
		from, to, err = l.readField(l.field[:lines], first, l.transfer)
	}
	if err != nil {
		return err
	}
	return l.source.slide(l.Warp, from, max(from, to))
}

// layers implements merge.Tile for the batch that was last read.
type layers []*layer

func (all layers) Rows(source, _, _ int) (w *ring.Window, from, to int) {
	w = &all[source].source.Window
	return w, w.First, w.First + len(w.Lines)
}

func (all layers) Field(source, first int, _ []*calib.Row) []*calib.Row {
	field := all[source].field
	return field[first%max(len(field), 1):]
}

// readField fills rows from line first on, and returns the source lines [from, to) that they draw on.
func (w *Warp) readField(rows []*calib.Row, first int, t *warp.Transfer) (from, to int, err error) {
	low, high := math.Inf(1), math.Inf(-1)
	reach := float64(t.Reach())
	geometry := calib.Geometry{ScaleX: w.ScaleX, ScaleY: w.ScaleY}
	for i, row := range rows {
		if err := w.ReadField(row, first+i); err != nil {
			return 0, 0, err
		}
		for _, dy := range row.DY {
			if _, v := geometry.Position(0, float64(first+i), 0, float64(dy), false); v > -reach && v < float64(w.SourceLines)+reach {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	if low > high {
		return 0, 0, nil
	}
	from, to = int(max(low-reach, 0)), int(min(high+reach+1, float64(w.SourceLines)))
	if int64(to-from)*int64(w.Source.LineBytes()) > maxWarpBytes {
		return 0, 0, fmt.Errorf("the field at line %d draws on lines %d to %d of the cube, which take more than 2 GiB", first, from, to-1)
	}
	return from, to, nil
}

// slider is a window that moves along a Warp's source.
type slider struct {
	ring.Window
	before ring.Window
	free   [][]byte
}

// slide moves the window to [from, to), reading the lines that it does not hold yet.
func (s *slider) slide(w *Warp, from, to int) error {
	s.before.First, s.before.Lines, s.Lines = s.First, s.Lines, s.before.Lines
	s.Reset(from, to)
	for i, pixels := range s.before.Lines {
		if line := s.before.First + i; line >= from && line < to {
			s.Lines[line-from] = pixels
		} else if pixels != nil {
			s.free = append(s.free, pixels)
		}
	}
	for line := from; line < to; line++ {
		if line >= s.before.First && line < s.before.First+len(s.before.Lines) {
			continue
		}
		if len(s.free) == 0 {
			s.free = append(s.free, make([]byte, w.Source.LineBytes()))
		}
		pixels := s.free[len(s.free)-1]
		there, err := w.ReadSource(pixels, line)
		if err != nil {
			return err
		}
		if there {
			s.Lines[line-from], s.free = pixels, s.free[:len(s.free)-1]
		}
	}
	return nil
}
