package keystone

// Smooth sets dst to an offset for every band, given those of some: measured[i] is that of band used[i].
//
// Optics change smoothly with wavelength, while what a scene adds follows its absorption features. So a
// band keeps its departure from a robust local line only as far as that stands clear of its error.
// scratch has a value for each measured band.
func Smooth(dst, measured []Offset, used []int, scratch []float32) {
	const clearance = 2.5
	weights := scratch[:len(used)]
	for i, m := range measured {
		weights[i] = 1 / (m.Variance + 0.01*0.01)
	}
	for range 2 {
		for band := range dst {
			dst[band] = localLine(measured, used, weights, band, max(float32(len(dst))/6, 2))
		}
		for i, m := range measured {
			off := m.Value - dst[used[i]].Value
			weights[i] = 1 / (m.Variance + 0.01*0.01 + 4*off*off)
		}
	}
	for i, m := range measured {
		o := &dst[used[i]]
		if off := m.Value - o.Value; off*off > clearance*clearance*m.Variance {
			*o = Offset{m.Value - clearance*clearance*m.Variance/off, m.Variance}
		}
	}
}

// localLine returns the value at a band of the line through the offsets within about reach bands of it. Errors
// of neighbouring bands are alike, so the variance is their mean and not that of their mean.
func localLine(measured []Offset, used []int, weights []float32, band int, reach float32) Offset {
	var sum, x, xx, y, xy, variance float64
	for i, m := range measured {
		t := float64(float32(used[i]-band) / reach)
		near := 1 / (1 + t*t)
		w := float64(weights[i]) * near * near * near * near
		x, xx = x+w*t, xx+w*t*t
		y, xy = y+w*float64(m.Value), xy+w*t*float64(m.Value)
		sum, variance = sum+w, variance+w*float64(m.Variance)
	}
	x, y = x/sum, y/sum
	// The constant keeps the line level where few bands hold it.
	slope := (xy/sum - x*y) / (xx/sum - x*x + 0.003)
	return Offset{float32(y - slope*min(max(x, -1), 1)), float32(variance / sum)}
}
