package kernel

import "math"

// MaskFill turns fill values that no header declared into NaN, and reports whether there were any. They
// are the same in every band, which no real spectrum is. With few bands, as in a grey photograph, the value
// must also be one that is used for fill. bands has a row for each band, stride apart.
func MaskFill(bands []float32, stride, samples int) (found bool) {
	few := len(bands) < 5*stride
	first, middle, last := bands[:samples], bands[len(bands)/stride/2*stride:][:samples], bands[len(bands)-stride:][:samples]
	for x, v := range first {
		if v != last[x] || v != middle[x] || few && v != 0 && v > -9999 && v < 1e30 {
			continue
		}
		i := x
		for i < len(bands) && bands[i] == v {
			i += stride
		}
		if i >= len(bands) {
			for i = x; i < len(bands); i += stride {
				bands[i] = float32(math.NaN())
			}
			found = true
		}
	}
	return found
}
