package scene

import "github.com/hsregd/hsregd/calib/internal/record"

// Mask is calib.Mask.
type Mask interface {
	Exclude(values []float32, line int)
}

// View is the lines [from, to) of a detector, with a mask's pixels missing. A caller may hold more lines, and how many
// must not change a result.
type View struct {
	Lines    record.Lines
	From, To int
	Mask     Mask // or nil
}

// Has implements record.Lines.
func (v *View) Has(line int) bool { return line >= v.From && line < v.To && v.Lines.Has(line) }

// Band implements record.Lines.
func (v *View) Band(dst []float32, line, band int) {
	v.Lines.Band(dst, line, band)
	if v.Mask != nil {
		v.Mask.Exclude(dst, line)
	}
}

// Integers implements IntegerLines.
func (v *View) Integers(line int) (pixels []byte, signed bool) {
	if stored, ok := v.Lines.(IntegerLines); ok && v.Mask == nil {
		return stored.Integers(line)
	}
	return nil, false
}
