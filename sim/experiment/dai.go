package experiment

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/offset"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/stream/survey"
)

const (
	daiGroup = 25
	// recovered is the RMS error, in pixels, below which offsets count as recovered.
	recovered = 0.1
)

// dai surveys the scene as it is, then with an offset put into each band, and then into each group of lines.
func dai(t *trial) {
	cubes := [2]bands{t.scene.infrared, t.scene.visible}
	options := survey.Options{Group: daiGroup, Probes: [2]reduce.BandName{1: {Number: 1}}}
	run := func(cubes [2]bands) (s *survey.Survey) {
		if !t.failed() {
			s, t.err = (&survey.Cubes{Fixed: cubes[0], Moving: cubes[1]}).Survey(t.ctx, options)
		}
		return s
	}
	before := run(cubes)
	if t.failed() {
		return
	}
	for side, d := range before.Detectors {
		options.References[side].Number = d.Reference.Number
	}
	if options.References[1].Number == 1 {
		options.Probes[1].Number = len(cubes[1])
		before = run(cubes)
	}
	random := func(n int, most float64) [][2]float64 {
		return lists.Make(n, func(int) [2]float64 {
			return [2]float64{most * (2*t.rng.Float64() - 1), most * (2*t.rng.Float64() - 1)}
		})
	}
	table := t.table("Offsets put in, and RMS errors in pixels", "count", "measured", "error", "standard error", "within two (%)", "error less the scene's own")

	var moved [2]bands
	var put [2][][2]float64
	for side := range cubes {
		put[side] = random(len(cubes[side]), 0.5)
		put[side][options.References[side].Number-1] = [2]float64{}
		for i, band := range cubes[side] {
			moved[side] = append(moved[side], pull(band, func(int, int) (dx, dy float64) { return -put[side][i][0], -put[side][i][1] }))
		}
	}
	after := run(moved)
	if t.failed() {
		return
	}
	within, across := recovery{Curve: Curve{Name: "bands, within a detector"}}, recovery{Curve: Curve{Name: "bands, across"}}
	for side, d := range after.Detectors {
		for i, b := range d.Bands {
			old := &before.Detectors[side].Bands[i]
			if b.Band != d.Reference {
				within.add(put[side][i], old.Within, b.Within)
			}
			if side == 1 {
				across.add(put[side][i], old.Across, b.Across)
			}
		}
	}
	t.conclude(table, "band", "whole pixels, with no known truth", &within, &across)

	// All fixed bands move with their group, and so does the moving detector's probe on its own.
	groups, probe := len(before.Between.Groups), options.Probes[1].Number-1
	put = [2][][2]float64{random(groups, 1), random(groups, 1)}
	byGroup := func(side int, sign float64) field {
		return func(_, y int) (dx, dy float64) {
			d := put[side][min(y/daiGroup, groups-1)]
			return sign * d[0], sign * d[1]
		}
	}
	moved[1] = slices.Clone(cubes[1])
	moved[0] = lists.Map(cubes[0], func(band kernel.Plane) kernel.Plane { return pull(band, byGroup(0, 1)) })
	options.Pair[0].Number, options.Pair[1].Number = before.Between.Fixed.Number, before.Between.Moving.Number
	apart := run(moved)
	moved[1][probe] = pull(cubes[1][probe], byGroup(1, -1))
	if after = run([2]bands{cubes[0], moved[1]}); t.failed() {
		return
	}
	within, across = recovery{Curve: Curve{Name: "groups, within a detector"}}, recovery{Curve: Curve{Name: "groups, across"}}
	for g := range groups {
		if across.add(put[0][g], before.Between.Groups[g].Offset, apart.Between.Groups[g].Offset); len(cubes[1]) > 1 {
			within.add(put[1][g], before.Detectors[1].Groups[g].Offset, after.Detectors[1].Groups[g].Offset)
		}
	}
	t.conclude(table, "group of lines", "no pattern, with no known truth", &within, &across)
}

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
