package lddmm

import "github.com/hsregd/hsregd/kernel/vec"

// This file finds one Gauss-Newton step (Nocedal and Wright 2006, section 10.3): the minimum of the energy with
// the Term and the flow linearised. With the Term's gradient g and curvature S, and the field's derivative J, the
// step d of the unknowns x solves
//
//	(I + JᵀSJ)·d = -(x + Jᵀg)
//
// The trend's coefficients are eliminated from this exactly, so that S and g stand for their Schur complements.

// findStep sets the step, fits the hyperparameters that the stage asks for, and reports whether there is a step.
func (s *Solver) findStep(stage *Stage) bool {
	s.information.gather(s.normal)
	meanInformation := s.information.relief.mean()
	if meanInformation == 0 || !s.trend.factorise(s.normal, s.scratch) {
		return false
	}
	s.step = s.step[:len(s.x)]
	clear(s.step)
	clear(s.change.data)
	copy(s.scratch.data, s.gradient.data)
	s.stepTrend()
	s.conjugateGradients()
	for range stage.Refits {
		if s.refitOperators(stage) < leastRefit {
			break
		}
		s.conjugateGradients()
	}
	if stage.FitNoise {
		// The Term was divided by the present dispersion, so these are factors on it.
		factor := max(dispersionGain*s.normal.dispersion(s.change), meanInformation/mostInformation)
		s.dispersion = clamp(s.dispersion*factor, LeastNoise, mostNoise)
	}
	return !vec.IsNaN(vec.Dot(s.change.data, s.change.data))
}

// completeStep finds the trend's step that goes with s.step. It sets s.change to the field of both, and s.scratch
// to the linearised Term's gradient after them.
func (s *Solver) completeStep() {
	s.tangent(s.change, s.step)
	s.normal.multiply(s.scratch, s.change)
	vec.AddScaled(s.scratch.data, 1, s.gradient.data)
	s.stepTrend()
}

// stepTrend adds the trend's step to s.change, and its effect to the gradient in s.scratch.
func (s *Solver) stepTrend() {
	s.trendStep = s.trend.eliminate(s.scratch, s.trend.priorGradient(&s.coefficients))
	s.trend.add(s.change, &s.trendStep)
}

// setPreconditioner estimates the diagonal of I + JᵀSJ, as if the information were the same everywhere.
func (s *Solver) setPreconditioner() {
	s.jitter.diagonal(s.ofJitter(s.preconditioner), s.information.jitter.mean())
	for t := range s.timeSteps {
		s.relief.diagonal(s.ofTimeStep(s.preconditioner, t), s.information.relief.mean())
	}
}

// multiply sets dst to (I + JᵀSJ)·direction.
func (s *Solver) multiply(dst, direction []float32) {
	s.tangent(s.scratch, direction)
	s.normal.multiply(s.scratch, s.scratch)
	s.trend.eliminate(s.scratch, coefficients{})
	s.adjoint(dst, s.scratch)
	vec.AddScaled(dst, 1, direction)
}

// conjugateGradients improves s.step by preconditioned conjugate gradients (Nocedal and Wright 2006, algorithm 5.3).
// For the matrix A, the preconditioner M, the residual r and the direction p, an iteration is
//
//	α = rᵀM⁻¹r / pᵀAp,   d += α·p,   r' = r - α·Ap,   p = M⁻¹r' + p · r'ᵀM⁻¹r' / rᵀM⁻¹r
//
// and lowers the linearised energy by α·rᵀM⁻¹r/2. Before and after, s.scratch is as completeStep leaves it.
func (s *Solver) conjugateGradients() {
	residual, direction := s.residual[:len(s.x)], s.direction[:len(s.x)]
	product := s.product[:len(s.x)]
	s.setPreconditioner()
	s.adjoint(residual, s.scratch)
	vec.Linear(residual, -1, residual, -1, s.x, 0)
	vec.AddScaled(residual, -1, s.step)
	vec.Div(direction, residual, s.preconditioner)
	norm := vec.Dot(residual, direction) // rᵀM⁻¹r
	var decrease float32                 // of the last iteration, plus half of that before, and so on
	for i := 0; i < maxConjugate && norm > 0; i++ {
		s.multiply(product, direction)
		alpha := norm / vec.Dot(direction, product)
		if !(alpha > 0) {
			break
		}
		vec.AddScaled(s.step, alpha, direction)
		decrease = decrease/2 + alpha*norm/2
		if decrease < leastDecrease*float32(s.grid.Rows*s.grid.Cols) {
			break
		}
		vec.AddScaled(residual, -alpha, product)
		vec.Div(product, residual, s.preconditioner)
		nextNorm := vec.Dot(residual, product)
		vec.Linear(direction, 1, product, nextNorm/norm, direction, 0)
		norm = nextNorm
	}
	s.completeStep()
}

// refitOperators fits both operators to the solution after the step, and returns the largest change as a
// logarithm. The unknowns are rescaled, so that the field stays as it is.
func (s *Solver) refitOperators(stage *Stage) float32 {
	solution, meanVelocity := s.product[:len(s.x)], s.ofTimeStep(s.residual, 0)
	vec.Linear(solution, 1, s.x, 1, s.step, 0)
	clear(meanVelocity)
	for t := range s.timeSteps {
		vec.AddScaled(meanVelocity, s.gain(), s.ofTimeStep(solution, t))
	}
	change := max(
		s.jitter.refit(s.ofJitter(solution), &s.information.jitter, &stage.Jitter),
		s.relief.refit(meanVelocity, &s.information.relief, &stage.Relief),
	)
	for _, x := range [...][]float32{s.x, s.step} {
		s.jitter.rescale(s.ofJitter(x))
		s.relief.rescale(x[s.unknowns(0):])
	}
	return change
}
