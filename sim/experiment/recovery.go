package experiment

import (
	"math"

	"github.com/hsregd/hsregd/kernel/offset"
)

// recovery compares offsets that were put in with those measured. Its curve has the error of each dx.
type recovery struct {
	Curve
	count, measured, covered float64
	// Sums of squares: of the error, the standard error, and the error once the scene's own offset is taken off.
	squares, stated, changed float64
}

func (r *recovery) add(put [2]float64, before, after *offset.Offset) {
	if r.count++; before == nil || after == nil {
		return
	}
	r.measured++
	r.Curve.add(put[0], after.DX-put[0])
	r.Errors = append(r.Errors, after.DXError)
	for _, axis := range [2][3]float64{{after.DX - put[0], after.DXError, before.DX}, {after.DY - put[1], after.DYError, before.DY}} {
		off, stated, own := axis[0], axis[1], axis[2]
		r.squares, r.stated, r.changed = r.squares+off*off, r.stated+stated*stated, r.changed+(off-own)*(off-own)
		if math.Abs(off) <= 2*stated {
			r.covered++
		}
	}
}

func (t *trial) conclude(table *Table, what, paper string, parts ...*recovery) {
	figure := Figure{Title: "Error in the dx of each " + what, XLabel: "dx put in (pixels)", YLabel: "error ± standard error (pixels)", Scattered: true}
	var all recovery
	for _, r := range parts {
		rms := func(squares float64) float64 { return math.Sqrt(squares / r.measured) }
		table.add(r.Name, r.count, r.measured, rms(r.squares), rms(r.stated), 50*r.covered/r.measured, rms(r.changed))
		all.count, all.measured, all.squares, all.changed = all.count+r.count, all.measured+r.measured, all.squares+r.squares, all.changed+r.changed
		figure.Curves = append(figure.Curves, r.Curve)
	}
	t.Figures = append(t.Figures, figure)
	rms := math.Sqrt(all.changed / all.measured)
	t.claim("an injected offset for each "+what+" is recovered", paper, rms < recovered && all.measured >= 0.9*all.count,
		"%.0f of %.0f, to %.3f px RMS (%.3f with the scene's own offsets)", all.measured, all.count, rms, math.Sqrt(all.squares/all.measured))
}
