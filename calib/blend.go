package calib

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
)

// Blend fills dst with the field of one line. prev and next are consecutive tiles of a pass; either may
// be nil, and one at least must hold the line. Where both do, the field fades smoothly from one to the
// other, and has the flags of both. An unknown tile gives way to a known one, since its field is only a placeholder.
func Blend(dst *Row, prev, next *Tile, line int) {
	clear(dst.DX)
	clear(dst.DY)
	clear(dst.Sigma)
	clear(dst.Flags)
	share := nextShare(prev, next, line)
	if share < 1 {
		prev.addRow(dst, line, 1-share)
	}
	if share > 0 {
		next.addRow(dst, line, share)
	}
	if share < 0.5 {
		prev.labelRow(dst, line)
	} else {
		next.labelRow(dst, line)
	}
}

// nextShare returns the weight of the later tile at a line.
func nextShare(prev, next *Tile, line int) float32 {
	switch {
	case !next.Holds(line):
		return 0
	case !prev.Holds(line):
		return 1
	case next.Quality.Verdict == Unknown && prev.Quality.Verdict != Unknown:
		return 0
	case prev.Quality.Verdict == Unknown || prev.Mirrored != next.Mirrored:
		return 1
	}
	t := (float32(line-next.First) + 0.5) / float32(prev.First+prev.Lines-next.First)
	return t * t * (3 - 2*t)
}

func (t *Tile) addRow(dst *Row, line int, gain float32) {
	f, y := t.field(), line-t.First
	f.AddRow(dst.DX, dst.DY, y, gain)
	kernel.SplineRow(dst.Sigma, f.Grid(t.Sigma), t.Spacing, y, gain)
	if len(t.Flags) > 0 {
		record.AddLabels(dst.Flags, &f, t.Flags, y)
	}
}

// labelRow gives each pixel the verdict of its nearest node.
func (t *Tile) labelRow(dst *Row, line int) {
	f := t.field()
	dst.Mirrored = t.Mirrored
	clear(dst.Sources)
	record.AddLabels(dst.Sources, &f, t.Sources, line-t.First)
}
