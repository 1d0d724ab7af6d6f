package vec

import "math"

// Image is a block of channels for Interpolate: value (x, y) of channel c is Pix[y*Stride+c*Pitch+x].
type Image struct {
	Pix                           []float32
	W, H, Channels, Pitch, Stride int
}

// Interpolate filters every channel of src with four by four taps, at each of the places (xs[i], ys[i]).
// The first tap is at the floor of the place, and the weights along each axis are the row of table for its
// fraction. Channel c goes to dst[c*dstPitch+i]. A place beyond (W-4, H-4), or negative, gives NaN.
func Interpolate(dst []float32, dstPitch int, src *Image, xs, ys []float32, table *[4 * Phases]float32) {
	if min(src.W, src.H) < 4 || src.Channels < 1 || src.Pitch < 0 || len(src.Pix) >= 1<<29 {
		panic("vec: the image to interpolate has the wrong size")
	}
	covers(src.Pix, src.H, src.Stride, (src.Channels-1)*src.Pitch+src.W)
	covers(dst, src.Channels, dstPitch, len(xs))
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
