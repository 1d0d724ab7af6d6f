package lddmm

// The model.
const (
	// order is the power of (gamma - alpha*Laplacian) in LᵀL. It is high, because terrain seen through an
	// instrument's blur is smooth.
	order = 8
	// leastGain bounds a mode's gain, as a share of the largest, so that its unknown can be rescaled in float32.
	leastGain = 1e-6
	// The transforms are padded by so many nodes, and lines, so that opposite edges are not tied together.
	reliefPadding = 6
	jitterPadding = 24
	// maxSteps is the most time steps that a flow is given. Memory grows with it.
	maxSteps = 4
	// maxSteepness is the slope of a time step's velocity, in px/px, beyond which the steps are halved. A step is
	// invertible while that is under 1/2.
	maxSteepness = 0.4
	// leastJacobian is the least ratio of areas that a map may have, a margin from folding at 0.
	leastJacobian = 0.1
)

// The Gauss-Newton step.
const (
	// maxConjugate bounds the iterations of conjugate gradients, and so the time of a step.
	maxConjugate = 20
	// leastDecrease ends them, in nats of energy for each node. So small a gain is far below the noise.
	leastDecrease = 0.05 / 100
	// dataDiscount divides the mean information that the preconditioner assumes. With all of it, parts that have
	// no data would converge slowly; with none, all the rest.
	dataDiscount = 30
	// overshoot is the ratio of the slopes after and before a step beyond which the step is shortened. On a
	// parabola, that is a step of one and a half times the best.
	overshoot = 0.5
	// leastShare is the shortest share of a step that is tried against folding.
	leastShare = 1. / 8
)

// The hyperparameters. Changes are natural logarithms of ratios.
const (
	// These are the precisions of the Gaussian hyperpriors on log variance and log length. The length's is the
	// firmer, because one tile says little about it.
	variancePrecision = 0.1
	lengthPrecision   = 4
	// One scoring step changes Sigma and Length by at most these, since it relies on a quadratic model.
	maxSigmaChange  = 0.8
	maxLengthChange = 0.3
	// leastRefit is the change of Sigma, or of Length squared, that is worth solving for the step again.
	leastRefit = 0.15
)

// The dispersion.
const (
	// LeastNoise is the least that Prior.Noise is estimated as.
	LeastNoise = 0.3
	// mostNoise is the most: the data then count for nothing.
	mostNoise = 1e4
	// dispersionGain allows for the scatter that the step has fitted away, and for that shared between squares. More
	// would take relief that is not yet followed for noise, and then never follow it.
	dispersionGain = 1.3
	// mostInformation caps what the data may claim for each node, in 1/px². Below its hundredth of a
	// pixel, errors of interpolation rule, and more would only slow the solve.
	mostInformation = 1e4
)

// The weights of Match.
const (
	// A block's weight rises from none to full between these correlations. Noise alone seldom reaches the first.
	leastCorrelation = 0.15
	fullCorrelation  = 0.6
	// leastCurvatureShare bounds the share of the curvature that is kept, so that steps do not overshoot.
	leastCurvatureShare = 0.6
)
