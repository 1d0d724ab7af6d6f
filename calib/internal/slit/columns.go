package slit

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Columns is what the polynomials leave of a slit, for each sample: steps between modules, stagger and ripple. It is
// calib.Columns.
type Columns struct{ DX, DY, Sigma []float32 }

const (
	// unseenSigma, in pixels, is the standard error of a column that has not been seen: more than any step.
	unseenSigma = 32
	// columnWander, in pixels, is how far a column may move from one tile to the next. It lets a wrong one be mended.
	columnWander = 0.005
)

func (c *Columns) axes() [2][]float32 { return [2][]float32{c.DX, c.DY} }

// Resize makes room for so many samples, in the memory that c has. Their values are undefined.
func (c *Columns) Resize(samples int) {
	for _, values := range [...]*[]float32{&c.DX, &c.DY, &c.Sigma} {
		*values = slices.Grow((*values)[:0], samples)[:samples]
	}
}

// CopyFrom makes c equal to from, in its own memory.
func (c *Columns) CopyFrom(from *Columns) {
	c.DX, c.DY, c.Sigma = append(c.DX[:0], from.DX...), append(c.DY[:0], from.DY...), append(c.Sigma[:0], from.Sigma...)
}

// Fuse takes in a tile's columns, each by a Kalman filter of its own: x += K·(z - x), with K = P/(P + R).
func (c *Columns) Fuse(measured *Columns) {
	if len(measured.Sigma) == 0 {
		return
	}
	if len(c.Sigma) != len(measured.Sigma) {
		c.CopyFrom(measured)
		return
	}
	for x, sigma := range measured.Sigma {
		own := c.Sigma[x]*c.Sigma[x] + columnWander*columnWander
		gain := own / (own + sigma*sigma)
		c.DX[x] += gain * (measured.DX[x] - c.DX[x])
		c.DY[x] += gain * (measured.DY[x] - c.DY[x])
		c.Sigma[x] = min(stat.Sqrt((1-gain)*own), unseenSigma)
	}
}

// Applied returns the columns as far as they stand clear of their errors, in dst, and none for an axis where they do
// not. With τ² their variance beyond those errors, each is shrunk by τ²/(τ² + σ²) (Wiener 1949).
func (c *Columns) Applied(dst [2][]float32) (applied [2][]float32) {
	const least = 0.03 // pixels RMS: less is what one scene's bands differ by
	for axis, values := range c.axes() {
		var squares, weights float32
		for x, sigma := range c.Sigma {
			weight := 1 / (sigma*sigma + least*least)
			squares += weight * (values[x]*values[x] - 2*sigma*sigma)
			weights += weight
		}
		if squares <= least*least*weights {
			continue
		}
		applied[axis] = dst[axis][:len(values)]
		for x, sigma := range c.Sigma {
			applied[axis][x] = values[x] * squares / (squares + sigma*sigma*weights)
		}
	}
	return applied
}

// columns sets dst to what the fitted slit leaves of the field in each column. The field's own offsets have a part that
// is polynomial, which goes to the slit.
func (f *fit) columns(dst *Columns, slit *Slit) {
	dst.Resize(f.Samples)
	var p [Terms]float64
	for x := 0; x < f.Samples; x += f.step {
		middle := min(x+f.step/2, f.Samples-1)
		sums, weights, _ := f.column(middle)
		kernel.Legendre(p[:], kernel.Across(float64(middle), f.Samples))
		// Columns within the relief's length share their errors, so each has the weight of them all.
		precision := weights * f.alikeAcross * float64(f.of.Spacing) / float64(f.step)
		end := min(x+f.step, f.Samples)
		vec.Fill(dst.Sigma[x:end], float32(1/math.Sqrt(precision+1./(unseenSigma*unseenSigma))))
		for axis, values := range dst.axes() {
			left := sums[axis] - weights*dot(&p, &slit.Terms[axis])
			vec.Fill(values[x:end], float32(left/(weights+1e-3)))
		}
	}
	for axis, values := range dst.axes() {
		smoothSteps(values, f.step)
		if offsets := f.Columns[axis]; len(offsets) > 0 {
			vec.AddScaled(values, 1, offsets)
			movePolynomials(&slit.Terms[axis], values, offsets)
		}
	}
}

// smoothSteps joins the middles of runs of equal values by straight lines.
func smoothSteps(values []float32, run int) {
	for x := run / 2; x+run < len(values); x += run {
		from, to := values[x], values[x+run]
		for k := range run {
			values[x+k] = from + (to-from)*float32(k)/float32(run)
		}
	}
}

// movePolynomials adds to terms the Legendre series of some offsets, and takes it from values.
func movePolynomials(terms *[Terms]float64, values, offsets []float32) {
	var p, series [Terms]float64
	for x, v := range offsets {
		kernel.Legendre(p[:], kernel.Across(float64(x), len(offsets)))
		for k := range series {
			series[k] += float64(2*k+1) * p[k] * float64(v) / float64(len(offsets))
		}
	}
	for x := range values {
		kernel.Legendre(p[:], kernel.Across(float64(x), len(offsets)))
		values[x] -= float32(dot(&p, &series))
	}
	for k, term := range series {
		terms[k] += term
	}
}

func dot(a, b *[Terms]float64) (sum float64) {
	for k := range a {
		sum += a[k] * b[k]
	}
	return sum
}
