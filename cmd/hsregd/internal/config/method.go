package config

import (
	"strings"

	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// MethodFlags adds the flags that choose a method, its parts and the reduction. register and serve share them.
func MethodFlags(f *pflag.FlagSet, s *method.Settings, r *reduce.Spec) {
	choice := func(value *string, key, usage string) {
		f.StringVar(value, key, *value, usage+": "+strings.Join(method.Choices(key), ", "))
	}
	number := func(value *float64, key, usage string) { f.Float64Var(value, key, *value, usage) }
	count := func(value *int, key, usage string) { f.IntVar(value, key, *value, usage) }
	choice(&s.Method, "method", "`METHOD` of registration, by default the first")
	f.TextVar(r, "reduce", *r, "`REDUCTION` of each detector's bands: "+reduce.Help)
	choice(&s.Start, "start", "`WHERE` the method starts")
	choice(&s.Preset, "preset", "`NAME` of a set of values for lddmm, lddmm-canny or shooting")
	choice(&s.Distance, "distance", "`NAME` of the distance to use in place of the method's own")
	choice(&s.Regulariser, "regulariser", "`NAME` of the regulariser, likewise")
	choice(&s.Optimiser, "optimiser", "`NAME` of the optimiser, likewise")
	choice(&s.Transform, "transform", "`FAMILY` that rigid-mi or shearlet searches")
	choice(&s.Wavelet, "wavelet", "`FEATURE` of shearlet's second stage")
	f.BoolVar(&s.WaveletsOnly, "wavelets-only", s.WaveletsOnly, "leave out shearlet's first stage")
	number(&s.Alpha, "alpha", "`weight` of smoothness (default: the preset's; ngf-curv chooses it)")
	number(&s.Gamma, "gamma", "`weight` of the identity in the Cauchy-Navier operator")
	number(&s.Sigma, "sigma", "`difference` that a flow expects between images that span 0 to 1")
	number(&s.EdgeSigma, "edge-sigma", "`difference` that a flow expects between Canny edge maps")
	number(&s.CannyBlur, "canny-blur", "standard deviation of the edge detector's Gaussian, in `pixels`")
	number(&s.Eta, "eta", "`gradient` below which ngf sees noise (default: chosen from the images)")
	number(&s.Step, "step", "`size` of a step of gradient descent")
	count(&s.TimeSteps, "time-steps", "`number` of a flow's time steps")
	count(&s.Iterations, "iterations", "largest `number` of steps in one descent")
	count(&s.Levels, "levels", "largest `number` of levels in the pyramid")
	count(&s.Spacing, "spacing", "`pixels` between the nodes of a dense method's field")
}
