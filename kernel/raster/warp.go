package raster

import "github.com/hsregd/hsregd/kernel"

// Warped is an image as a displacement pulls it onto another grid, with its derivatives with respect to
// the displacement.
type Warped struct {
	kernel.Plane
	Slope [2]kernel.Plane
}

// Warped returns room for a warped image.
func (a *Arena) Warped(w, h int) Warped {
	return Warped{a.Plane(w, h), [2]kernel.Plane{a.Plane(w, h), a.Plane(w, h)}}
}

// Pull sets row y to the cubic B-spline whose coefficients are src, at (x + dx, y + dy). The border of src
// repeats. At a pixel's centre the spline equals Smooth with [kernel.SplineTaps].
//
// [kernel.Stack.Sample] evaluates the same spline in vector registers, but rounds its places to 1/256 of a pixel
// and gives no derivatives. A line search on the energy needs values that are smooth, and their exact derivatives.
func (w *Warped) Pull(src kernel.Plane, field *[2]kernel.Plane, y int) {
	values := w.Row(y)
	across, down := w.Slope[0].Row(y)[:len(values)], w.Slope[1].Row(y)[:len(values)]
	dx, dy := field[0].Row(y)[:len(values)], field[1].Row(y)[:len(values)]
	var border [16]float32
	for x := range values {
		left, s := cell(x, dx[x], src.W)
		top, t := cell(y, dy[x], src.H)
		taps, stride := border[:], 4
		if left >= 0 && top >= 0 && left+4 <= src.W && top+4 <= src.H {
			taps, stride = src.Pix[top*src.Stride+left:], src.Stride
		} else {
			for i := range border {
				border[i] = src.At(min(max(left+i%4, 0), src.W-1), min(max(top+i/4, 0), src.H-1))
			}
		}
		r0, r1, r2, r3 := (*[4]float32)(taps), (*[4]float32)(taps[stride:]), (*[4]float32)(taps[2*stride:]), (*[4]float32)(taps[3*stride:])
		s0, s1, s2, s3, ds0, ds1, ds2, ds3 := weights(s)
		t0, t1, t2, t3, dt0, dt1, dt2, dt3 := weights(t)
		v0, v1 := s0*r0[0]+s1*r0[1]+s2*r0[2]+s3*r0[3], s0*r1[0]+s1*r1[1]+s2*r1[2]+s3*r1[3]
		v2, v3 := s0*r2[0]+s1*r2[1]+s2*r2[2]+s3*r2[3], s0*r3[0]+s1*r3[1]+s2*r3[2]+s3*r3[3]
		values[x], down[x] = t0*v0+t1*v1+t2*v2+t3*v3, dt0*v0+dt1*v1+dt2*v2+dt3*v3
		across[x] = t0*(ds0*r0[0]+ds1*r0[1]+ds2*r0[2]+ds3*r0[3]) + t1*(ds0*r1[0]+ds1*r1[1]+ds2*r1[2]+ds3*r1[3]) +
			t2*(ds0*r2[0]+ds1*r2[1]+ds2*r2[2]+ds3*r2[3]) + t3*(ds0*r3[0]+ds1*r3[1]+ds2*r3[2]+ds3*r3[3])
	}
}

// cell returns the first of the four taps around pixel+shift, on an axis of n pixels, and the place's
// fraction. A shift that is far outside, or NaN, lands where all four taps are the border.
func cell(pixel int, shift float32, n int) (first int, fraction float32) {
	if place := float32(pixel) + shift; !(place > -2 && place < float32(n+1)) {
		if place > 0 {
			return n, 0
		}
		return -4, 0
	}
	whole := int(shift)
	if float32(whole) > shift {
		whole--
	}
	return pixel + whole - 1, shift - float32(whole)
}

// weights returns [kernel.SplineWeights] and their derivatives, in a form that stays in registers.
func weights(t float32) (w0, w1, w2, w3, d0, d1, d2, d3 float32) {
	s := 1 - t
	d0, d3 = -0.5*s*s, 0.5*t*t
	w0, w3 = d0*s*(-1./3), d3*t*(1./3)
	return w0, 2./3 - 2*d3 + 3*w3, 2./3 + 2*d0 + 3*w0, w3, d0, 3*d3 - 2*t, 3*d0 + 2*s, d3
}

// Overlap sets dst to the fixed mask wherever the field lands on a real pixel of the moving mask, and to
// zero elsewhere.
func Overlap(dst, fixed, moving kernel.Plane, field *[2]kernel.Plane) {
	for y := range dst.H {
		row, own := dst.Row(y), fixed.Row(y)
		dx, dy := field[0].Row(y), field[1].Row(y)
		for x := range row {
			u, v := float32(x)+dx[x]+0.5, float32(y)+dy[x]+0.5
			row[x] = 0
			if u >= 0 && v >= 0 && u < float32(moving.W) && v < float32(moving.H) {
				row[x] = own[x] * moving.At(int(u), int(v))
			}
		}
	}
}
