package calib

import "github.com/hsregd/hsregd/calib/internal/scene"

// Mask says which pixels of the fixed detector are not to be matched. Its method is called from several goroutines.
type Mask interface {
	// Exclude sets those of a line's values to NaN.
	Exclude(values []float32, line int)
}

// view is the lines [from, to) of a detector, with a mask's pixels missing. A caller may hold more lines, and how many
// must not change a result.
type view struct {
	lines    Lines
	from, to int
	mask     Mask // or nil
}

func (v *view) Has(line int) bool { return line >= v.from && line < v.to && v.lines.Has(line) }

func (v *view) Band(dst []float32, line, band int) {
	v.lines.Band(dst, line, band)
	if v.mask != nil {
		v.mask.Exclude(dst, line)
	}
}

func (v *view) Integers(line int) (pixels []byte, signed bool) {
	if stored, ok := v.lines.(scene.IntegerLines); ok && v.mask == nil {
		return stored.Integers(line)
	}
	return nil, false
}
