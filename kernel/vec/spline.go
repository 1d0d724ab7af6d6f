package vec

import "math"

// Image is a block of channels for Interpolate: value (x, y) of channel c is Pix[y*Stride+c*Pitch+x].
type Image struct {
	Pix                           []float32
	W, H, Channels, Pitch, Stride int
}

// check panics unless the image is whole, and dst holds n values of each channel.
func (im *Image) check(dst []float32, dstPitch, n int) {
	if min(im.W, im.H) < 4 || im.Channels < 1 || im.Pitch < 0 || len(im.Pix) >= 1<<29 {
		panic("vec: the image to interpolate has the wrong size")
	}
	covers(im.Pix, im.H, im.Stride, (im.Channels-1)*im.Pitch+im.W)
	covers(dst, im.Channels, dstPitch, n)
}

// Interpolate filters every channel of src with four by four taps, at each of the places (xs[i], ys[i]).
// The first tap is at the floor of the place, and the weights along each axis are the row of table for its
// fraction. Channel c goes to dst[c*dstPitch+i]. A place beyond (W-4, H-4), or negative, gives NaN.
func Interpolate(dst []float32, dstPitch int, src *Image, xs, ys []float32, table *[4 * Phases]float32) {
	src.check(dst, dstPitch, len(xs))
	ys = ys[:len(xs)]
	lastX, lastY := float32(src.W-4), float32(src.H-4)
	n := fast(len(xs))
	if n > 0 {
		interpolateSIMD(&dst[0], &src.Pix[0], &xs[0], &ys[0], &table[0], dstPitch, src.Pitch, src.Stride, src.Channels, n, lastX, lastY)
	}
	for i := n; i < len(xs); i++ {
		if inside := xs[i] >= 0 && xs[i] <= lastX && ys[i] >= 0 && ys[i] <= lastY; !inside {
			for c := range src.Channels {
				dst[c*dstPitch+i] = float32(math.NaN())
			}
			continue
		}
		x, y := int(math.RoundToEven(float64(xs[i])*Phases)), int(math.RoundToEven(float64(ys[i])*Phases))
		across, down := table[x%Phases*4:][:4], table[y%Phases*4:][:4]
		for c := range src.Channels {
			var sum float32
			for row, w := range down {
				v := src.Pix[(y/Phases+row)*src.Stride+c*src.Pitch+x/Phases:][:4]
				sum += w * (v[0]*across[0] + v[1]*across[1] + v[2]*across[2] + v[3]*across[3])
			}
			dst[c*dstPitch+i] = sum
		}
	}
}

// CubicInterpolate is Interpolate for a table of cubic polynomials, given as for CubicFIR. With AVX-512 it is several
// times quicker where the places run nearly along a row.
func CubicInterpolate(dst []float32, dstPitch int, src *Image, xs, ys []float32, table *[4 * Phases]float32, c *[16]float32) {
	src.check(dst, dstPitch, len(xs))
	ys = ys[:len(xs)]
	lastX, lastY := float32(src.W-4), float32(src.H-4)
	for done := 0; done < len(xs); {
		end := len(xs)
		if n := wide(end - done); n > 0 && src.W >= window {
			done += bicubicAVX512(&dst[done], &src.Pix[0], &xs[done], &ys[done], &c[0], dstPitch, src.Pitch, src.Stride, src.Channels, src.W-window, n, lastX, lastY)
			end = min(done+2*Lanes, end)
		}
		Interpolate(dst[done:], dstPitch, src, xs[done:end], ys[done:end], table)
		done = end
	}
}

// Upsample adds to each block of Lanes values of dst a weighted sum of four nodes. Block i takes the nodes from i on,
// and weights has a row of Lanes for each of the four.
func Upsample(dst, nodes []float32, weights *[4 * Lanes]float32) {
	n := fast(len(dst))
	if n > 0 {
		_ = nodes[n/Lanes+2]
		upsampleSIMD(&dst[0], &nodes[0], &weights[0], n)
	}
	for i := n; i < len(dst); i++ {
		four, w := nodes[i/Lanes:][:4], weights[i%Lanes:]
		dst[i] += four[0]*w[0] + four[1]*w[Lanes] + four[2]*w[2*Lanes] + four[3]*w[3*Lanes]
	}
}

// Pairs sets dst[i] to src[2i] + src[2i+1]. dst may be the start of src.
func Pairs(dst, src []float32) {
	src = src[:2*len(dst)]
	n := fast(len(dst))
	if n > 0 {
		pairsSIMD(&dst[0], &src[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = src[2*i] + src[2*i+1]
	}
}

// SplineCurvature multiplies some lines of a spline field by a symmetric 2 by 2 matrix at each of their n cells, and adds
// the products back onto the spline's nodes. n is a multiple of Lanes.
//
// src has the four rows of nodes that the lines lie under, and the same for the second axis axisStride further on.
// dst is laid out alike. planes has a row for each line, of xx, and then of xy and yy planeStride further on each. lines
// has six values for each line: an offset of each axis, and the weight of each row of nodes. totals has 2*Lanes values for
// each line and axis, whose sum grows by that of the line's products.
func SplineCurvature(dst, src []float32, axisStride int, planes []float32, planeStride int, lines, totals []float32, n int) {
	const taps, perLine, perTotal = 4, 6, 2 * Lanes
	count := len(lines) / perLine
	totals = totals[:2*perTotal*count]
	covers(dst, 2, axisStride, taps*n)
	covers(src, 2, axisStride, taps*n)
	covers(planes, 3, planeStride, count*n)
	if count > 0 && n > 0 && fast(n) == n {
		curvatureSIMD(&dst[0], &src[0], &planes[0], &lines[0], &totals[0], axisStride, planeStride, n, count, n)
		return
	}
	for y := range count {
		line := lines[y*perLine:][:perLine]
		for i := range n {
			dx, dy := line[0], line[1]
			for k, w := range line[2:] {
				dx, dy = dx+w*src[k*n+i], dy+w*src[axisStride+k*n+i]
			}
			s := planes[y*n+i:]
			across, along := s[0]*dx+s[planeStride]*dy, s[planeStride]*dx+s[2*planeStride]*dy
			for k, w := range line[2:] {
				dst[k*n+i] += w * across
				dst[axisStride+k*n+i] += w * along
			}
			totals[2*y*perTotal] += across
			totals[(2*y+1)*perTotal] += along
		}
	}
}
