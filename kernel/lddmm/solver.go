package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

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
	// Noise is how many times a Term overstates its evidence.
	Noise float32
}

// LeastNoise is the least that Prior.Noise is estimated as.
const LeastNoise = 0.3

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

	trend            *trend
	normal           *Normal
	information      *information
	noise            float32
	terms, termsMove terms
	// lastLength is that of the last step, which was taken at lastLevel.
	lastLength float32
	lastLevel  int
	// x holds the unknowns, and move the step under way. The rest serve conjugate gradients.
	x, move, residual, direction, image, damping []float32
	// current is the field of x, gradient the Term's gradient there, and change the field of move.
	current, gradient, change, scratch *Field
}

// NewSolver prepares for tiles of the grid's width, and up to its length.
func NewSolver(g Grid) *Solver {
	s := &Solver{
		model: newModel(g), trend: newTrend(g), normal: newNormal(g), information: newInformation(g),
		current: NewField(g), gradient: NewField(g), change: NewField(g), scratch: NewField(g),
	}
	for _, v := range [...]*[]float32{&s.x, &s.move, &s.residual, &s.direction, &s.image, &s.damping} {
		*v = make([]float32, s.unknowns(maxSteps))
	}
	return s
}

// Values returns about how many float32 values a Solver and a Match take together.
func Values(g Grid, workers int) int64 {
	const perNode, perMode, perLine = 190, 16 + 12*maxSteps, 100
	modes := int64(padded(g.Cols, reliefPadding)) * int64(padded(g.Rows, reliefPadding))
	return perNode*int64(g.nodes()) + perMode*modes + perLine*int64(g.Lines) +
		int64(kernel.Pitch(g.Samples))*int64(2*g.Rows+workers*matchRowCount*MaxChannels)
}

// Begin starts a tile of the given length from the prior's trend.
func (s *Solver) Begin(lines int, p *Prior) {
	g := NewGrid(s.grid.Samples, lines)
	s.reset(g, p.Relief, p.Jitter)
	s.trend.reset(g, &p.Mean, &p.Sigma)
	for _, f := range [...]*Field{s.current, s.gradient, s.change, s.scratch} {
		f.reset(g)
	}
	copy(s.terms[:], p.Mean[0][:])
	copy(s.terms[TrendTerms:], p.Mean[1][:])
	s.x, s.noise, s.Iterations = s.x[:s.unknowns(1)], p.Noise, 0
	s.lastLength = 0
	clear(s.x)
	s.rebuild()
}

// Field returns the present field. It is the solver's own, and changes with it.
func (s *Solver) Field() *Field { return s.current }

// Steps returns the number of time steps of the flow.
func (s *Solver) Steps() int { return s.flow.steps }

// Learned returns the present operators and noise.
func (s *Solver) Learned() (relief, jitter Operator, noise float32) {
	return s.relief.Operator, s.jitter.Operator, s.noise
}

// Forward returns where the flow alone takes a point of the tile.
func (s *Solver) Forward(x, y float32) (toX, toY float32) { return s.flow.forward(x, y) }

// Inverse undoes Forward.
func (s *Solver) Inverse(x, y float32) (fromX, fromY float32) { return s.flow.inverse(x, y) }

// Descend takes Gauss-Newton steps on a term until there is a reason to stop.
func (s *Solver) Descend(term Term, stage *Stage) Stop {
	s.linearise(term, stage.Level)
	for i := 1; ; i++ {
		if !s.solve(stage) {
			return NoEvidence
		}
		s.Iterations++
		length, before := s.stride(), s.slope()
		// Steps shrink by about the same factor each time.
		next := length
		if stage.Level == s.lastLevel && length < s.lastLength {
			next *= length / s.lastLength
		}
		s.lastLevel, s.lastLength = stage.Level, length
		share := s.walkWithoutFolding()
		switch {
		case share == 0:
			return WouldFold
		case next < stage.Tolerance:
			return Converged
		case i >= stage.Iterations:
			return Exhausted
		}
		s.linearise(term, stage.Level)
		// The line search: where the step overshot, go back to the secant's zero of the slope. Slopes
		// serve better than energies, because the robust weights change with the field.
		if after := s.slope(); before < 0 && after > -before/2 {
			s.walk(-share * after / (after - before))
			s.linearise(term, stage.Level)
		}
		if !stage.OneStep && s.flow.steps < maxSteps && s.flow.steepness() > maxSteepness {
			s.x = s.split(s.x)
			s.rebuild()
			s.linearise(term, stage.Level)
		}
	}
}

const (
	// maxSteepness is the slope of one time step's velocity beyond which the steps are halved.
	maxSteepness = 0.4
	// noiseGain allows for the scatter that the step has fitted away, and for that shared between squares.
	noiseGain     = 2
	leastJacobian = 0.1
	// mostInformation caps what the data may claim for each node, in 1/px^2. Below its hundredth of a
	// pixel, errors of interpolation rule, and more would only slow the solve.
	mostInformation = 1e4
)

func (s *Solver) linearise(term Term, level int) {
	s.normal.reset(s.grid, level)
	term.Linearise(s.normal, s.current)
	s.normal.scale(1 / s.noise)
	s.normal.gradient(s.gradient)
}

// solve finds the step, and reports whether there is one.
func (s *Solver) solve(stage *Stage) bool {
	s.information.gather(s.normal)
	told := s.information.flow.mean()
	if told == 0 || !s.trend.prepare(s.normal, s.scratch) {
		return false
	}
	s.move = s.move[:len(s.x)]
	clear(s.move)
	s.conjugate()
	for range stage.Refits {
		if s.refit(stage) < 0.15 {
			break
		}
		s.conjugate()
	}
	if stage.FitNoise {
		s.noise = min(max(s.noise*max(noiseGain*s.normal.noise(s.change), told/mostInformation), LeastNoise), 1e4)
	}
	return !vec.IsNaN(vec.Dot(s.change.data, s.change.data))
}

// walkWithoutFolding takes as much of the step as keeps the map invertible, and returns that share.
func (s *Solver) walkWithoutFolding() float32 {
	s.walk(1)
	for share := float32(1); share > 0.1; share /= 2 {
		if s.current.MinJacobian() >= leastJacobian {
			return share
		}
		s.walk(-share / 2)
	}
	s.walk(-1. / 16)
	return 0
}
