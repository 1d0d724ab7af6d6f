package method

import "cmp"

// own returns the values that a method, or the preset chosen for it, gives to settings left at zero.
func (s *Settings) own() Settings {
	switch s.Method {
	case NGFCurv:
		return Settings{Start: StartAffine, Distance: "ngf", Regulariser: "curvature", Optimiser: "lbfgs", Iterations: 30, Levels: 4}
	case RigidMI:
		return Settings{Distance: "mi", Transform: "affine", Optimiser: "lbfgs", Iterations: 30, Levels: 4}
	case LDDMM, LDDMMCanny, Shooting:
	default:
		return Settings{Iterations: 30, Levels: 5}
	}
	// Liao gives no gamma. Lengths in the operator are counted in nodes.
	o := Settings{Start: StartAffine, Distance: "ssd", Regulariser: "cauchy-navier", Gamma: 0.1, Optimiser: "descent", Levels: 1, Spacing: 4}
	preset := "fast"
	switch s.Method {
	case LDDMM:
		preset = "table-3.1"
	case LDDMMCanny:
		preset, o.EdgeSigma = "table-3.2", 0.2
	}
	switch cmp.Or(s.Preset, preset) {
	case "table-3.1":
		o.Alpha, o.Sigma, o.TimeSteps, o.Iterations = 1.5, 0.06, 50, 50
	case "table-3.2":
		o.Alpha, o.Sigma, o.TimeSteps, o.Iterations = 2, 0.08, 80, 60
	default:
		o.Alpha, o.Sigma, o.TimeSteps, o.Iterations = 0.25, 0.08, 8, 30
		o.Gamma, o.Optimiser, o.Levels, o.Spacing = 0.03, "lbfgs", 4, 8
	}
	return o
}

// resolved returns the settings with the method's own values filled in. Alpha and Eta stay zero where
// they are to be chosen from the images.
func (s *Settings) resolved() Settings {
	o := s.own()
	return Settings{
		Method: cmp.Or(s.Method, LDDMMEdge), Start: cmp.Or(s.Start, o.Start, StartSearch), Preset: s.Preset,
		Distance: cmp.Or(s.Distance, o.Distance), Regulariser: cmp.Or(s.Regulariser, o.Regulariser),
		Transform: cmp.Or(s.Transform, o.Transform, "stretch"), Optimiser: cmp.Or(s.Optimiser, o.Optimiser),
		Wavelet: cmp.Or(s.Wavelet, "spline"), WaveletsOnly: s.WaveletsOnly,
		Alpha: cmp.Or(s.Alpha, o.Alpha), Gamma: cmp.Or(s.Gamma, o.Gamma, 1e-3), Sigma: cmp.Or(s.Sigma, o.Sigma),
		EdgeSigma: cmp.Or(s.EdgeSigma, o.EdgeSigma), CannyBlur: cmp.Or(s.CannyBlur, 0.2), Eta: s.Eta, Step: cmp.Or(s.Step, 0.1),
		TimeSteps: cmp.Or(s.TimeSteps, o.TimeSteps), Iterations: cmp.Or(s.Iterations, o.Iterations),
		Levels: cmp.Or(s.Levels, o.Levels), Spacing: cmp.Or(s.Spacing, o.Spacing, 8),
	}
}
