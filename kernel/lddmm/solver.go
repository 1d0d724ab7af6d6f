package lddmm

import "github.com/hsregd/hsregd/kernel/moments"

// Stop names why a descent ended.
type Stop string

// The reasons to stop.
const (
	Converged  Stop = "converged"       // the next step would be shorter than the tolerance
	Exhausted  Stop = "iteration limit" // steps were still long
	WouldFold  Stop = "would fold"      // even a short step would fold the map
	NoEvidence Stop = "no evidence"     // the images say nothing about the displacement
)

// Prior is what is expected of a tile before its images are looked at.
type Prior struct {
	// Mean is the trend to start from, and Sigma its standard deviations.
	Mean, Sigma    Trend
	Relief, Jitter Operator
	// Noise is the dispersion: how many times a Term overstates its Fisher information.
	Noise float32
}

// Stage is one descent at one level of the pyramid.
type Stage struct {
	Level, Iterations int
	// Tolerance is the RMS length, in full-size pixels, of a next step that is not worth taking.
	Tolerance      float32
	Relief, Jitter Bounds
	// Refits is how often each iteration may estimate the operators again.
	Refits int
	// FitNoise estimates Prior.Noise as well. That needs many pixels for each unknown: the finest level.
	FitNoise bool
	// OneStep keeps to a single time step, which is the small-deformation model.
	OneStep bool
}

// Solver minimises the energy of one tile after another, without allocating.
type Solver struct {
	model
	// Iterations counts the Gauss-Newton steps since Begin.
	Iterations int

	trend       *trend
	normal      *Normal
	information *information
	dispersion  float32
	offsets     [2][]float32
	minJacobian float32
	// coefficients are the trend's, and trendStep their part of the step under way.
	coefficients, trendStep coefficients
	// lastLength is that of the last step, which was taken at lastLevel.
	lastLength float32
	lastLevel  int
	// x holds the unknowns, and step the Gauss-Newton step under way. The rest serve conjugate gradients.
	x, step, residual, direction, product, preconditioner []float32
	// current is the field of x, gradient the Term's gradient there, and change the field of step.
	current, gradient, change, scratch *Field
}

// NewSolver prepares for tiles of the grid's width, and up to its length.
func NewSolver(g Grid) *Solver {
	s := &Solver{
		model: newModel(g), trend: newTrend(g), normal: newNormal(g), information: newInformation(g),
		current: NewField(g), gradient: NewField(g), change: NewField(g), scratch: NewField(g),
	}
	for _, v := range [...]*[]float32{&s.x, &s.step, &s.residual, &s.direction, &s.product, &s.preconditioner} {
		*v = make([]float32, s.unknowns(maxSteps))
	}
	return s
}

// Values returns about how many float32 values a Solver and a Match take together.
func Values(g Grid, workers int) int64 {
	const perNode, perMode, perLine = 195, 16 + 12*maxSteps, 140
	modes := int64(padded(g.Cols, reliefPadding)) * int64(padded(g.Rows, reliefPadding))
	return perNode*int64(g.nodes()) + perMode*modes + perLine*int64(g.Lines) +
		int64(workers)*moments.Values(g.Samples, MaxChannels)
}

// Begin starts a tile of the given length from the prior's trend.
func (s *Solver) Begin(lines int, p *Prior) {
	g := NewGrid(s.grid.Samples, lines)
	s.reset(g, p.Relief, p.Jitter)
	s.trend.reset(g, &p.Mean, &p.Sigma)
	for _, f := range [...]*Field{s.current, s.gradient, s.change, s.scratch} {
		f.reset(g)
	}
	copy(s.coefficients[:], p.Mean[0][:])
	copy(s.coefficients[TrendTerms:], p.Mean[1][:])
	s.x, s.dispersion = s.x[:s.unknowns(1)], p.Noise
	s.Iterations, s.lastLength = 0, 0
	s.offsets = [2][]float32{}
	clear(s.x)
	s.updateField()
}

// OffsetLines adds to the field, after Begin, an offset for each line: dx and dy, which may be empty and must stay as
// they are. They are no part of the flow, so they may jump, as where lines were dropped.
func (s *Solver) OffsetLines(offsets [2][]float32) {
	s.offsets = offsets
	s.updateField()
}

// MinJacobian is that of the present field without the offsets of OffsetLines.
func (s *Solver) MinJacobian() float32 { return s.minJacobian }

// Trend returns the present trend.
func (s *Solver) Trend() (t Trend) {
	copy(t[0][:], s.coefficients[:])
	copy(t[1][:], s.coefficients[TrendTerms:])
	return t
}

// Field returns the present field. It is the solver's own, and changes with it.
func (s *Solver) Field() *Field { return s.current }

// Steps returns the number of time steps of the flow.
func (s *Solver) Steps() int { return s.timeSteps }

// Learned returns the present operators and noise.
func (s *Solver) Learned() (relief, jitter Operator, noise float32) {
	return s.relief.Operator, s.jitter.Operator, s.dispersion
}

// Forward returns where the flow alone takes a point of the tile.
func (s *Solver) Forward(x, y float32) (toX, toY float32) {
	for t := range s.timeSteps {
		x, y = s.flow.Forward(t, x, y)
	}
	return x, y
}

// Inverse undoes Forward.
func (s *Solver) Inverse(x, y float32) (fromX, fromY float32) {
	for t := s.timeSteps - 1; t >= 0; t-- {
		x, y = s.flow.Inverse(t, x, y)
	}
	return x, y
}

// Descend takes Gauss-Newton steps on a term until there is a reason to stop.
func (s *Solver) Descend(term Term, stage *Stage) Stop {
	s.splitIfSteep(stage)
	s.linearise(term, stage.Level)
	for i := 1; s.findStep(stage); i++ {
		s.Iterations++
		nextLength, slopeBefore := s.predictNextLength(stage.Level), s.slope()
		share := s.advanceWithoutFolding()
		switch {
		case share == 0:
			return WouldFold
		case nextLength < stage.Tolerance:
			return Converged
		case i >= stage.Iterations:
			return Exhausted
		}
		s.linearise(term, stage.Level)
		if s.backtrack(share, slopeBefore) {
			s.linearise(term, stage.Level)
		}
		if s.splitIfSteep(stage) {
			s.linearise(term, stage.Level)
		}
	}
	return NoEvidence
}

// splitIfSteep doubles the time steps if one of them deforms too much, and reports whether it did.
func (s *Solver) splitIfSteep(stage *Stage) bool {
	if stage.OneStep || s.timeSteps >= maxSteps || s.steepness() <= maxSteepness {
		return false
	}
	s.x = s.split(s.x)
	s.updateField()
	return true
}

// predictNextLength returns the likely length of the step after the one under way. Convergence is linear, so steps
// shrink by about the same factor each time.
func (s *Solver) predictNextLength(level int) float32 {
	length, factor := s.stepLength(), float32(1)
	if level == s.lastLevel && length < s.lastLength {
		factor = length / s.lastLength
	}
	s.lastLevel, s.lastLength = level, length
	return length * factor
}

func (s *Solver) linearise(term Term, level int) {
	s.normal.reset(s.grid, level)
	term.Linearise(s.normal, s.current)
	s.normal.scale(1 / s.dispersion)
	s.normal.gradient(s.gradient)
}
