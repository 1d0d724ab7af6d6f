package method

import "cmp"

// presets are the settings of the flows. The tables are those of Liao (2019), who gives no gamma. Lengths in the
// operator are counted in nodes.
var presets = map[string]Settings{
	"table-3.1": {Alpha: 1.5, Gamma: 0.1, Sigma: 0.06, TimeSteps: 50, Iterations: 50, Optimiser: "descent", Levels: 1, Spacing: 4},
	"table-3.2": {Alpha: 2, Gamma: 0.1, Sigma: 0.08, TimeSteps: 80, Iterations: 60, Optimiser: "descent", Levels: 1, Spacing: 4},
	"fast":      {Alpha: 0.25, Gamma: 0.03, Sigma: 0.08, TimeSteps: 8, Iterations: 30, Optimiser: "lbfgs", Levels: 4, Spacing: 8},
}

// defaults are the values that each method gives to settings left at zero. A flow has the rest from its preset.
var defaults = map[string]Settings{
	LDDMMEdge:  {Iterations: 30, Levels: 5}, // for a shearlet start
	LDDMM:      {Start: StartAffine, Distance: "ssd", Regulariser: "cauchy-navier", Preset: "table-3.1"},
	LDDMMCanny: {Start: StartAffine, Distance: "ssd", Regulariser: "cauchy-navier", Preset: "table-3.2", EdgeSigma: 0.2},
	Shooting:   {Start: StartAffine, Distance: "ssd", Regulariser: "cauchy-navier", Preset: "fast"},
	NGFCurv:    {Start: StartAffine, Distance: "ngf", Regulariser: "curvature", Optimiser: "lbfgs", Iterations: 30, Levels: 4},
	RigidMI:    {Distance: "mi", Transform: "affine", Optimiser: "lbfgs", Iterations: 30, Levels: 4},
	Shearlet:   {Iterations: 30, Levels: 5},
}

// resolved returns the settings with the method's own values filled in. Alpha and Eta stay zero where
// they are to be chosen from the images.
func (s *Settings) resolved() Settings {
	name := cmp.Or(s.Method, LDDMMEdge)
	own := defaults[name]
	preset := presets[cmp.Or(s.Preset, own.Preset)]
	return Settings{
		Method:       name,
		Start:        cmp.Or(s.Start, own.Start, StartSearch),
		Preset:       s.Preset,
		Distance:     cmp.Or(s.Distance, own.Distance),
		Regulariser:  cmp.Or(s.Regulariser, own.Regulariser),
		Transform:    cmp.Or(s.Transform, own.Transform, "stretch"),
		Optimiser:    cmp.Or(s.Optimiser, own.Optimiser, preset.Optimiser),
		Wavelet:      cmp.Or(s.Wavelet, "spline"),
		WaveletsOnly: s.WaveletsOnly,
		Alpha:        cmp.Or(s.Alpha, preset.Alpha),
		Gamma:        cmp.Or(s.Gamma, preset.Gamma, 1e-3),
		Sigma:        cmp.Or(s.Sigma, preset.Sigma),
		EdgeSigma:    cmp.Or(s.EdgeSigma, own.EdgeSigma),
		CannyBlur:    cmp.Or(s.CannyBlur, 0.2),
		Eta:          s.Eta,
		Step:         cmp.Or(s.Step, 0.1),
		TimeSteps:    cmp.Or(s.TimeSteps, preset.TimeSteps),
		Iterations:   cmp.Or(s.Iterations, own.Iterations, preset.Iterations),
		Levels:       cmp.Or(s.Levels, own.Levels, preset.Levels),
		Spacing:      cmp.Or(s.Spacing, preset.Spacing, 8),
	}
}
