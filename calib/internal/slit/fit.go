package slit

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/linalg"
)

// fit finds the part of a tile's field that is the same on every line, and how well the tile tells the
// instrument's own from relief and jitter. It looks at the field on each row of nodes, at a few samples.
type fit struct {
	*record.Field
	of       *record.Solution
	verified Verified
	// area is how many nodes lie within the relief's length of each other, and so are not independent.
	// alikeAcross is how many of them lie along a row.
	area, alikeAcross, relief float64
	step, rows                int
	// offset is the lines' mean offset, and wobble their variance about it along each axis. They are kept out of the
	// fit: where lines see different parts of the slit, as in a roll, they would pass for its shape.
	offset [2]float64
	wobble float64
}

func newFit(field *record.Field, of *record.Solution) fit {
	h := &of.Habit
	alike := func(pixels int) float64 {
		return max(min(math.Sqrt(2*math.Pi)*float64(h.ReliefLength), float64(pixels)/2)/float64(of.Spacing), 1)
	}
	f := fit{
		Field: field, of: of,
		area:        alike(field.Samples) * alike(field.Lines),
		alikeAcross: alike(field.Samples),
		relief:      float64(h.Relief*h.Relief + record.FloorSigma*record.FloorSigma),
		step:        min(max(field.Samples/16, 1), of.Spacing),
		rows:        (field.Lines-1)/of.Spacing + 1,
	}
	for axis, offsets := range field.Jitter {
		f.offset[axis] = float64(stat.Mean(offsets))
		for _, v := range offsets {
			f.wobble += (float64(v) - f.offset[axis]) * (float64(v) - f.offset[axis]) / float64(2*len(offsets))
		}
	}
	return f
}

// at returns the field at a sample, around the lines of one of the solver's rows of nodes, and its weight.
func (f *fit) at(x, row int) (d [2]float64, weight float64) {
	spacing := f.of.Spacing
	y := row * spacing
	first := (y/f.Spacing+1)*kernel.SplineNodes(f.Samples, f.Spacing) + x/f.Spacing
	spline := kernel.SplineWeights(float32(x%f.Spacing) / float32(f.Spacing))
	for axis := range d {
		d[axis] = f.offset[axis] - f.of.Drift[axis]*kernel.Across(float64(y), f.Lines)
		for k, w := range spline {
			d[axis] += float64(w * f.Nodes[axis][first+k])
		}
	}
	information := f.verified.Information(x, y)
	return d, information / (1 + information*f.area*f.relief) * float64(f.step) / float64(spacing)
}

// column returns the weighted sums of the field down a column, of the weights, and of its squares.
func (f *fit) column(x int) (sums [2]float64, weights, squares float64) {
	for row := range f.rows {
		d, w := f.at(x, row)
		weights += w
		sums[0], sums[1] = sums[0]+w*d[0], sums[1]+w*d[1]
		squares += w * (d[0]*d[0] + d[1]*d[1])
	}
	return sums, weights, squares
}

// Verified gives the Fisher information near a pixel, in 1/px^2, as far as the images were found to agree there.
type Verified interface {
	Information(x, y int) float64
}

// Fitted is what one tile says of the slit.
type Fitted struct {
	Slit Slit
	// Scatter is the RMS, along each axis, by which the field departs from it, in pixels.
	Scatter float64
	// Area is how many of the solver's nodes lie within the relief's length of each other, and so are not independent.
	Area float64
}

// Fit finds the slit of a solution's field by weighted least squares, and reports whether it could. What that leaves
// goes into columns.
func Fit(of *record.Solution, verified Verified, columns *Columns) (e Fitted, ok bool) {
	f := newFit(&of.Field, of)
	f.verified = verified
	e.Area = f.area
	const n = Terms
	var normal matrix
	var right [2][n]float64
	var squares, total float64
	for x := f.step / 2; x < f.Samples; x += f.step {
		sums, weights, ofColumn := f.column(x)
		squares += ofColumn
		var p [n]float64
		kernel.Legendre(p[:], kernel.Across(float64(x), f.Samples))
		for i := range n {
			right[0][i], right[1][i] = right[0][i]+p[i]*sums[0], right[1][i]+p[i]*sums[1]
			for j := range n {
				normal[i*n+j] += weights * p[i] * p[j]
			}
		}
		total += weights
	}
	// These only keep the fit finite. Anything firmer would pull every tile the same way.
	for i, spread := range [n]float64{1e4, 1000, 30, 3, 3} {
		normal[i*n+i] += 1 / (spread * spread)
	}
	if !linalg.Invert(e.Slit.Covariance[0][:], normal[:], n) {
		columns.Resize(0)
		return e, false
	}
	h := &of.Habit
	e.Slit.Covariance[0][0] += float64(h.Jitter*h.Jitter) * min(2.5*float64(h.JitterLength)/float64(f.Lines), 1)
	if len(f.of.From.Lines[0]) > 0 { // a roll or a jump does not average out within a tile
		e.Slit.Covariance[0][0] += f.wobble
	}
	e.Slit.Covariance[1], e.Slit.Terms = e.Slit.Covariance[0], right
	for axis := range 2 {
		linalg.Solve(normal[:], e.Slit.Terms[axis][:])
		for i, term := range e.Slit.Terms[axis] {
			squares -= term * right[axis][i]
		}
	}
	e.Scatter = math.Sqrt(max(squares, 0)/(2*total+1e-30) + f.wobble)
	f.columns(columns, &e.Slit)
	return e, total > 0
}
