package method

import (
	"github.com/hsregd/hsregd/kernel/feature"
	"github.com/hsregd/hsregd/kernel/optimise"
	"github.com/hsregd/hsregd/kernel/regular"
	"github.com/hsregd/hsregd/kernel/transform"
)

// Sizes is the largest problem that an arena is to serve.
type Sizes struct{ FixedW, FixedH, MovingW, MovingH, Finest int }

// Values returns how many values of an arena Solve takes at most, and the largest Fourier transform.
func (s *Settings) Values(z Sizes) (values int64, planW, planH int) {
	all := s.resolved()
	// Planes are counted a little larger, for their levels' odd sizes and for rows of scratch.
	fixed, moving := int64(z.FixedW+8)*int64(z.FixedH+8), int64(z.MovingW+8)*int64(z.MovingH+8)
	g := transform.NewGrid(z.FixedW, z.FixedH, all.Spacing<<z.Finest)
	planW, planH = regular.Padded(g.Cols), regular.Padded(g.Rows)
	values = 28*fixed + 12*moving + 9*int64(g.Size()) + 1<<14

	field, steps := 2*int64(planW)*int64(planH), int64(all.TimeSteps)
	switch all.Method {
	case LDDMM, LDDMMCanny:
		vectors := int64(3)
		if all.Optimiser != "descent" {
			vectors = optimise.Vectors
		}
		values += field * (4 + steps*(3+vectors))
	case Shooting, NGFCurv:
		values += field * (9 + optimise.Vectors + 4*steps)
	}
	if all.Method == Shearlet || all.Start == StartShearlet {
		w, h := feature.Padded(max(z.FixedW, z.MovingW)), feature.Padded(max(z.FixedH, z.MovingH))
		values, planW, planH = values+7*int64(w)*int64(h), max(planW, w), max(planH, h)
	}
	return values, planW, planH
}
