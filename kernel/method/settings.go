package method

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// The methods. LDDMMEdge, the default, is not run by this package, which can only find its start.
const (
	LDDMMEdge  = "lddmm-edge"
	LDDMM      = "lddmm"
	LDDMMCanny = "lddmm-canny"
	Shooting   = "shooting"
	NGFCurv    = "ngf-curv"
	RigidMI    = "rigid-mi"
	Shearlet   = "shearlet"
)

// The starts. The coarse search is the caller's: to this package, StartSearch and StartNone both mean the
// guess as it is given.
const (
	StartNone     = "none"
	StartSearch   = "search"
	StartAffine   = "affine"
	StartShearlet = "shearlet"
)

// Settings choose a method and its parts. Whatever is left at zero takes the method's own value. Each key
// is also the name of a flag.
type Settings struct {
	Method string `json:"method,omitempty" toml:"method"`
	Start  string `json:"start,omitempty" toml:"start"`
	// Preset gives the values of a flow's other settings: table-3.1, table-3.2 or fast.
	Preset string `json:"preset,omitempty" toml:"preset"`

	Distance    string `json:"distance,omitempty" toml:"distance"`
	Regulariser string `json:"regulariser,omitempty" toml:"regulariser"`
	Transform   string `json:"transform,omitempty" toml:"transform"`
	Optimiser   string `json:"optimiser,omitempty" toml:"optimiser"`
	// Wavelet is the feature of the shearlet method's second stage. WaveletsOnly leaves out its first.
	Wavelet      string `json:"wavelet,omitempty" toml:"wavelet"`
	WaveletsOnly bool   `json:"wavelets_only,omitempty" toml:"wavelets_only"`

	// Alpha weighs smoothness. Gamma is the identity's weight in the Cauchy-Navier operator.
	Alpha float64 `json:"alpha,omitempty" toml:"alpha"`
	Gamma float64 `json:"gamma,omitempty" toml:"gamma"`
	// Sigma and EdgeSigma are the expected differences of images, and of edge maps, that span 0 to 1.
	Sigma     float64 `json:"sigma,omitempty" toml:"sigma"`
	EdgeSigma float64 `json:"edge_sigma,omitempty" toml:"edge_sigma"`
	// CannyBlur is the standard deviation, in pixels, of the edge detector's Gaussian.
	CannyBlur float64 `json:"canny_blur,omitempty" toml:"canny_blur"`
	// Eta is the gradient, for each pixel of an image that spans 0 to 1, below which NGF sees noise.
	Eta float64 `json:"eta,omitempty" toml:"eta"`
	// Step is the step of gradient descent. It is halved whenever it would raise the energy.
	Step float64 `json:"step,omitempty" toml:"step"`

	TimeSteps int `json:"time_steps,omitempty" toml:"time_steps"`
	// Iterations bounds each descent, and Levels the pyramid.
	Iterations int `json:"iterations,omitempty" toml:"iterations"`
	Levels     int `json:"levels,omitempty" toml:"levels"`
	// Spacing is the distance between the field's nodes, in pixels.
	Spacing int `json:"spacing,omitempty" toml:"spacing"`
}

var choices = map[string][]string{
	"method":      {LDDMMEdge, LDDMM, LDDMMCanny, Shooting, NGFCurv, RigidMI, Shearlet},
	"start":       {StartNone, StartSearch, StartAffine, StartShearlet},
	"preset":      {"table-3.1", "table-3.2", "fast"},
	"distance":    {"ssd", "ncc", "mi", "ngf"},
	"regulariser": {"curvature", "cauchy-navier"},
	"transform":   {"translation", "rigid", "similarity", "stretch", "affine"},
	"optimiser":   {"descent", "lbfgs"},
	"wavelet":     {"spline", "band-pass", "low-pass"},
}

// Choices returns the values that a setting takes, by its key, or nil for a number.
func Choices(key string) []string { return slices.Clone(choices[key]) }

// Default reports whether the method is lddmm-edge.
func (s *Settings) Default() bool { return s.Method == "" || s.Method == LDDMMEdge }

// Check names the first setting that is unknown, out of range, or of no use to the method.
func (s *Settings) Check() error {
	name := cmp.Or(s.Method, LDDMMEdge)
	flow := name == LDDMM || name == LDDMMCanny || name == Shooting
	dense, shearlet := flow || name == NGFCurv, name == Shearlet || s.Start == StartShearlet
	unused := func(key string) error { return fmt.Errorf("method %s, as it is set, has no use for %s", name, key) }
	for _, c := range []struct {
		key, value string
		used       bool
	}{
		{"method", s.Method, true}, {"start", s.Start, true}, {"preset", s.Preset, flow},
		{"distance", s.Distance, dense || name == RigidMI}, {"regulariser", s.Regulariser, dense},
		{"transform", s.Transform, shearlet || name == RigidMI}, {"optimiser", s.Optimiser, dense || name == RigidMI},
		{"wavelet", s.Wavelet, shearlet},
	} {
		switch {
		case c.value == "":
		case !slices.Contains(choices[c.key], c.value):
			return fmt.Errorf("unknown %s %q: choose from %s", c.key, c.value, strings.Join(choices[c.key], ", "))
		case !c.used:
			return unused(c.key)
		}
	}
	switch {
	case s.WaveletsOnly && !shearlet:
		return unused("wavelets-only")
	case s.Default() && (s.Start == StartNone || s.Start == StartAffine):
		return fmt.Errorf("method %s starts from %s or %s, not %s", name, StartSearch, StartShearlet, s.Start)
	case !dense && s.Start == StartAffine:
		return fmt.Errorf("method %s starts from %s, %s or %s, not %s", name, StartNone, StartSearch, StartShearlet, s.Start)
	}
	all := s.resolved()
	for _, c := range []struct {
		key              string
		value, low, high float64
		used             bool
	}{
		{"alpha", s.Alpha, 1e-6, 1e12, dense}, {"gamma", s.Gamma, 1e-4, 1e3, dense && all.Regulariser == "cauchy-navier"},
		{"sigma", s.Sigma, 1e-4, 100, flow && all.Distance == "ssd"}, {"edge-sigma", s.EdgeSigma, 1e-4, 100, flow},
		{"canny-blur", s.CannyBlur, 0.01, 16, all.EdgeSigma > 0}, {"eta", s.Eta, 1e-6, 10, all.Distance == "ngf"},
		{"step", s.Step, 1e-9, 1e3, dense && all.Optimiser == "descent"}, {"time-steps", float64(s.TimeSteps), 1, 256, flow},
		{"iterations", float64(s.Iterations), 1, 10000, !s.Default() || shearlet},
		{"levels", float64(s.Levels), 1, 8, !s.Default() || shearlet}, {"spacing", float64(s.Spacing), 2, 64, dense},
	} {
		switch {
		case c.value == 0:
		case !(c.value >= c.low && c.value <= c.high):
			return fmt.Errorf("%s is %g; %g to %g is supported", c.key, c.value, c.low, c.high)
		case !c.used:
			return unused(c.key)
		}
	}
	return nil
}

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
	all := *s
	all.Method = name
	all.Start = cmp.Or(s.Start, own.Start, StartSearch)
	all.Distance = cmp.Or(s.Distance, own.Distance)
	all.Regulariser = cmp.Or(s.Regulariser, own.Regulariser)
	all.Transform = cmp.Or(s.Transform, own.Transform, "stretch")
	all.Optimiser = cmp.Or(s.Optimiser, own.Optimiser, preset.Optimiser)
	all.Wavelet = cmp.Or(s.Wavelet, "spline")
	all.Alpha = cmp.Or(s.Alpha, preset.Alpha)
	all.Gamma = cmp.Or(s.Gamma, preset.Gamma, 1e-3)
	all.Sigma = cmp.Or(s.Sigma, preset.Sigma)
	all.EdgeSigma = cmp.Or(s.EdgeSigma, own.EdgeSigma)
	all.CannyBlur = cmp.Or(s.CannyBlur, 0.2)
	all.Step = cmp.Or(s.Step, 0.1)
	all.TimeSteps = cmp.Or(s.TimeSteps, preset.TimeSteps)
	all.Iterations = cmp.Or(s.Iterations, own.Iterations, preset.Iterations)
	all.Levels = cmp.Or(s.Levels, own.Levels, preset.Levels)
	all.Spacing = cmp.Or(s.Spacing, preset.Spacing, 8)
	return all
}
