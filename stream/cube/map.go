package cube

import "math"

// Map places a cube's grid in a coordinate system.
type Map struct {
	// Transform is GDAL's: column u and row v, counted from the outer corner of the first pixel, lie at
	// x = T[0] + u*T[1] + v*T[2] and y = T[3] + u*T[4] + v*T[5].
	Transform [6]float64
	System    System
}

// At returns the map position of a sample and line, whole numbers being pixel centres.
func (m *Map) At(sample, line float64) (x, y float64) {
	t, u, v := &m.Transform, sample+0.5, line+0.5
	return t[0] + u*t[1] + v*t[2], t[3] + u*t[4] + v*t[5]
}

// pixel is the inverse of At.
func (m *Map) pixel(x, y float64) (sample, line float64) {
	t := &m.Transform
	x, y = x-t[0], y-t[3]
	return (x*t[5]-y*t[2])/m.area() - 0.5, (y*t[1]-x*t[4])/m.area() - 0.5
}

// area returns the signed area of a pixel.
func (m *Map) area() float64 { return m.Transform[1]*m.Transform[5] - m.Transform[2]*m.Transform[4] }

// Valid reports whether the transform is finite and can be inverted.
func (m *Map) Valid() bool {
	for _, v := range m.Transform {
		if !(math.Abs(v) < 1e15) {
			return false
		}
	}
	return math.Abs(m.area()) > 1e-30
}
