// Package profile finds what a field lacks on whole lines, or on whole columns: steps, as between butted modules, and
// an offset of each one's own, as from vibration.
//
// A line's gradient g and curvature S, summed along it, give it the shift -g/S (Lucas and Kanade 1981). Each is summed
// in two halves, A and B, which are alternate runs of pixels. Noise differs between the halves and a displacement does not,
// so the shifts are taken only if one half bears out the other (Stone 1974), and the halves' difference gives the noise.
package profile

import (
	"slices"

	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// run is the length of the halves' alternate runs, in pixels: several times the reach of the filters.
	run = 16
	// Each line has an offset of its own if the halves agree on its sign by ownZ standard deviations of chance, and the
	// offsets have leastOwn pixels RMS. Filters spread a line over its neighbours, so ownGain times its shift is applied.
	ownZ, leastOwn, ownGain = 3, 0.03, 1.5
	// stepSide is how many lines on each side of a step measure it: what the filters mix, and one more.
	stepSide = 4
	// A step counts from stepZ standard errors, and from leastStep pixels: what the detectors do not share can look like
	// a lower one. It is not looked for where that height could not be told.
	stepZ, leastStep = 4, 0.3
	// medianSquare is that of a standard normal variable.
	medianSquare = 0.455
)

// sums are a line's curvature and gradient along one axis, in each half.
type sums struct{ curvature, gradient [2]float32 }

// Profile holds the sums of each line of an image, or of each column, along each axis.
type Profile struct {
	sums [2][]sums
	// gains has the χ² of a step before each line.
	gains, scratch []float32
}

// New prepares for so many lines or columns.
func New(n int) Profile {
	return Profile{sums: [2][]sums{make([]sums, n), make([]sums, n)}, gains: make([]float32, n), scratch: make([]float32, n)}
}

// Values returns how many float32 values New takes.
func Values(n int) int64 { return 10 * int64(n) }

// Gather sums the products of each pixel along its line and down its column. In a straightened image the even and the odd
// columns show a line so many rows further on. scratch holds eight rows.
func Gather(lines, columns *Profile, products *kernel.Stack, stagger [2]int, scratch []float32) {
	w := products.W
	parts := scratch[4*w : 8*w] // a row for each parity and half, which is one in its columns
	clear(parts)
	for x := range w {
		parts[(x%2*2+x/run%2)*w+x] = 1
	}
	for axis := range 2 {
		lines.sums[axis], columns.sums[axis] = lines.sums[axis][:products.H], columns.sums[axis][:w]
		curvature, gradient := products.Plane(2*axis), products.Plane(moments.XD+axis)
		down := scratch[:4*w]
		clear(down)
		clear(lines.sums[axis])
		for y := range products.H {
			s, g := curvature.Row(y), gradient.Row(y)
			for part := range 4 {
				if line := y - stagger[part/2]; line >= 0 && line < products.H {
					lines.sums[axis][line].curvature[part%2] += vec.Dot(s, parts[part*w:])
					lines.sums[axis][line].gradient[part%2] += vec.Dot(g, parts[part*w:])
				}
			}
			half := y / run % 2
			vec.AddScaled(down[half*w:][:w], 1, s)
			vec.AddScaled(down[(2+half)*w:][:w], 1, g)
		}
		for x := range w {
			columns.sums[axis][x] = sums{[2]float32{down[x], down[w+x]}, [2]float32{down[2*w+x], down[3*w+x]}}
		}
	}
}

// dispersion returns how many times the gradient's variance is its curvature, from how the halves differ.
func dispersion(all []sums) float32 {
	var scatter, expected float32
	for _, s := range all {
		a, b := s.curvature[0], s.curvature[1]
		apart := s.gradient[0]*b - s.gradient[1]*a
		scatter += apart * apart / ((a+b)*(a+b) + 1e-20)
		expected += a * b / (a + b + 1e-20)
	}
	return scatter/(expected+1e-20) + 1e-20
}

// AddOwn adds to each line's offset along an axis its own shift, as far as the halves agree on those, and reports whether
// they do. With the shifts' variance τ² = Σ g_A·g_B / Σ S_A·S_B and the dispersion κ, it is -g/(S + κ/τ²) (Wiener 1949).
func (p *Profile) AddOwn(offsets []float32, axis int) bool {
	var shared, weight, votes, voters float32
	for _, s := range p.sums[axis] {
		product := s.gradient[0] * s.gradient[1]
		shared += product
		if product != 0 {
			votes += product / stat.Abs(product)
			voters++
		}
		weight += s.curvature[0] * s.curvature[1]
	}
	if votes <= ownZ*stat.Sqrt(voters) || shared < leastOwn*leastOwn*weight {
		return false
	}
	ridge := dispersion(p.sums[axis]) * weight / shared
	for i, s := range p.sums[axis] {
		offsets[i] -= ownGain * (s.gradient[0] + s.gradient[1]) / (s.curvature[0] + s.curvature[1] + ridge)
	}
	return true
}

// step returns the difference of the shifts after and before line i, and its standard error for a dispersion of one.
func step(all []sums, i int) (height, sigma float32) {
	var variance float32
	for _, side := range [...]int{-1, 1} {
		var curvature, gradient float32
		for _, s := range all[i+(side-1)/2*stepSide:][:stepSide] {
			curvature += s.curvature[0] + s.curvature[1]
			gradient += s.gradient[0] + s.gradient[1]
		}
		height -= float32(side) * gradient / (curvature + 1e-10)
		variance += 1 / (curvature + 1e-10)
	}
	return height, stat.Sqrt(variance)
}

// AddSteps adds to the offsets of both axes the steps that stand clear of the other lines' noise, and reports whether there are any.
// bent has the mean displacement that a smooth field has given each line, in following such steps as well as it could.
func (p *Profile) AddSteps(offsets, bent [2][]float32) (found bool) {
	n := len(offsets[0])
	gains := p.gains[:n]
	clear(gains)
	for _, all := range p.sums {
		// Few lines are near a step, so the median tells how large a height is by chance.
		scores := p.scratch[:0]
		for i := stepSide; i <= n-stepSide; i++ {
			if height, sigma := step(all, i); sigma < 1 {
				scores = append(scores, height*height/(sigma*sigma))
			}
		}
		noise := max(stat.Median(scores)/medianSquare, dispersion(all))
		for i := stepSide; i <= n-stepSide; i++ {
			height, sigma := step(all, i)
			if variance := sigma * sigma * noise; variance < leastStep*leastStep/3 {
				gains[i] += height * height / variance
			}
		}
	}
	for i := stepSide; i <= n-stepSide; i++ {
		if gains[i] < stepZ*stepZ || gains[i] < slices.Max(gains[max(i-2*stepSide, 0):min(i+2*stepSide, n)]) {
			continue
		}
		var heights [2]float32
		for axis := range heights {
			heights[axis], _ = step(p.sums[axis], i)
			heights[axis] += stat.Mean(bent[axis][i:][:stepSide]) - stat.Mean(bent[axis][i-stepSide:i])
		}
		if max(stat.Abs(heights[0]), stat.Abs(heights[1])) < leastStep {
			continue
		}
		found = true
		for axis, height := range heights {
			vec.Affine(offsets[axis][i:], 1, offsets[axis][i:], height)
			vec.Affine(offsets[axis], 1, offsets[axis], -height*float32(n-i)/float32(n))
		}
	}
	return found
}
