package solve

import (
	"github.com/hsregd/hsregd/calib/internal/profile"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// termRounds is how often the flow is found again with more terms. A step is measured too low at first.
	termRounds = 3
	// Jitter of at least shakenPixels that is alike over less than shakenLines is a slip of each line's own.
	shakenPixels, shakenLines = 0.05, 2.5
)

// offsets is one for each line, or for each column, along each axis.
type offsets struct {
	profile.Profile
	values [2][]float32
	// bent is scratch for what the flow has given each.
	bent [2][]float32
}

func newOffsets(n int) offsets {
	pair := func() [2][]float32 { return [2][]float32{make([]float32, n), make([]float32, n)} }
	return offsets{Profile: profile.New(n), values: pair(), bent: pair()}
}

// begin makes n offsets, which are a start's if that has any.
func (o *offsets) begin(from [2][]float32, n int) {
	for axis := range 2 {
		o.values[axis], o.bent[axis] = stat.Zeroed(o.values[axis], n), o.bent[axis][:n]
		copy(o.values[axis], from[axis])
	}
}

// taken returns the offsets, and none for an axis where all are zero.
func (o *offsets) taken() (values [2][]float32) {
	for axis, all := range o.values {
		if vec.Dot(all, all) > 0 {
			values[axis] = all
		}
	}
	return values
}

// terms are the parts of a field that the flow cannot follow, and that whole lines or whole columns share.
type terms struct {
	lines, columns offsets
	scratch        []float32
}

func newTerms(largest record.Span) terms {
	return terms{lines: newOffsets(largest.Lines), columns: newOffsets(largest.Samples), scratch: make([]float32, 8*largest.Samples)}
}

func termsValues(largest record.Span) int64 {
	n := largest.Lines + largest.Samples
	return profile.Values(n) + 12*int64(n)
}

func (t *terms) begin(from *record.Start, s *scene.Scene) {
	t.lines.begin(from.Lines, s.Lines)
	t.columns.begin(from.Columns, s.Samples)
	if s.Staggers[0][1] == 0 {
		return
	}
	// The image is straightened, so the start's own stagger must go: all of a column that its neighbours lack.
	dy, alternating := t.columns.values[1], float32(0)
	for x := 1; x < len(dy)-1; x++ {
		alternating += float32(x%2*2-1) * (dy[x] - (dy[x-1]+dy[x+1])/2) / float32(2*(len(dy)-2))
	}
	for x := range dy {
		dy[x] -= float32(x%2*2-1) * alternating
	}
}

// addTerms gives lines and columns the offsets that the images call for, and finds the flow again, until nothing more
// is called for and the flow has converged. match is the solution's, which must be the solver's last.
func (d *Default) addTerms(dst *record.Solution, s *scene.Scene, match scene.Match) scene.Match {
	t, lines, columns := &d.terms, !d.plan.Without.Jitter, !d.plan.Without.Detail && !keepsHabit(&dst.From)
	for round := 0; round < termRounds && match.Products != nil; round++ {
		profile.Gather(&t.lines.Profile, &t.columns.Profile, match.Products, s.Staggers[0].Rows(), t.scratch)
		t.measureBending(&dst.Field, &dst.Trend)

		// Lines that slip across track, and columns that slip along it, spoil the filters, so the image is straightened.
		slipped := lines && t.lines.AddOwn(s.Slips().Lines, 0)
		shaken := lines && !slipped && moveShaking(s.Slips().Lines, dst)
		slipped = columns && t.columns.AddOwn(s.Slips().Columns, 1) || slipped || shaken
		if slipped {
			s.Straighten()
		}
		own := columns && t.columns.AddOwn(t.columns.values[0], 0) || slipped
		stepped := !own && (columns && t.columns.addSteps() || lines && t.lines.addSteps())
		if !own && !stepped && dst.Stop != string(lddmm.Exhausted) {
			break
		}
		match, _ = d.flow(dst, s, stepped || shaken) // the flow has bent to follow those, and must begin afresh
	}
	return match
}

func (o *offsets) addSteps() bool { return o.AddSteps(o.values, o.bent) }

// moveShaking adds to each line's slip what a solution's jitter has across track beyond its neighbours', if the lines
// are shaken. It reports whether they are.
func moveShaking(slips []float32, s *record.Solution) bool {
	if s.Habit.Jitter < shakenPixels || s.Habit.JitterLength >= shakenLines {
		return false
	}
	dx := s.Field.Jitter[0]
	for y := 1; y < len(dx)-1; y++ {
		slips[y] += dx[y]/2 - (dx[y-1]+dx[y+1])/4
	}
	return true
}

// measureBending sets the mean displacement that the solver has given each line and each column.
func (t *terms) measureBending(field *record.Field, trend *lddmm.Trend) {
	for axis := range 2 {
		nodes := field.Plane(axis)
		means := t.scratch[:nodes.W]
		clear(means)
		for row := range nodes.H {
			vec.AddScaled(means, 1/float32(nodes.H), nodes.Row(row))
		}
		across, _ := field.Halves()
		for col := range means { // a tilt or a scale is no bending
			means[col] -= float32(trend[axis][1] / across * float64(col*field.Spacing))
		}
		clear(t.columns.bent[axis])
		kernel.SplineAlong(t.columns.bent[axis], means, field.Spacing, 1)
		vec.Linear(t.lines.bent[axis], 1, field.Jitter[axis], -1, t.lines.values[axis], 0)
	}
}
