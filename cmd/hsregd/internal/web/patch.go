package web

import (
	"image"

	"github.com/hsregd/hsregd/kernel"
)

// patchMargin is how much, in pixels, a field is expected to vary over a window.
const patchMargin = 24

// patch is a part of a field. Beyond its area it goes on as at its edge.
type patch struct {
	area     image.Rectangle
	d        [2]kernel.Plane
	mirrored bool
}

// patch reads the part of the field that is nearest to an area.
func (s *scene) patch(area image.Rectangle) *patch {
	area = within(area, image.Rect(0, 0, s.field.Samples, s.field.Lines))
	p := &patch{area: area, d: [2]kernel.Plane{kernel.NewPlane(area.Dx(), area.Dy()), kernel.NewPlane(area.Dx(), area.Dy())}}
	for y := range area.Dy() {
		row := s.row(area.Min.Y + y)
		copy(p.d[0].Row(y), row.DX[area.Min.X:])
		copy(p.d[1].Row(y), row.DY[area.Min.X:])
		if y <= area.Dy()/2 {
			p.mirrored = row.Mirrored
		}
	}
	return p
}

// within moves an area into its bounds, and cuts off what does not fit.
func within(area, bounds image.Rectangle) image.Rectangle {
	area = area.Sub(image.Pt(max(area.Max.X-bounds.Max.X, 0), max(area.Max.Y-bounds.Max.Y, 0)))
	return area.Add(image.Pt(max(bounds.Min.X-area.Min.X, 0), max(bounds.Min.Y-area.Min.Y, 0))).Intersect(bounds)
}

// at interpolates the field linearly.
func (p *patch) at(x, y float64) (dx, dy float32) {
	cell := func(v float64, from, n int) (low, high int, share float32) {
		v = min(max(v-float64(from), 0), float64(n-1))
		low = min(max(int(v), 0), n-1)
		return low, min(low+1, n-1), float32(v - float64(low))
	}
	x0, x1, u := cell(x, p.area.Min.X, p.area.Dx())
	y0, y1, v := cell(y, p.area.Min.Y, p.area.Dy())
	mix := func(d kernel.Plane) float32 {
		return (1-v)*((1-u)*d.At(x0, y0)+u*d.At(x1, y0)) + v*((1-u)*d.At(x0, y1)+u*d.At(x1, y1))
	}
	return mix(p.d[0]), mix(p.d[1])
}

// inverse returns the displacement to the pixel whose own displacement leads to (x, y).
func (p *patch) inverse(x, y float64) (dx, dy float32) {
	for range 20 {
		forwardX, forwardY := p.at(x+float64(dx), y+float64(dy))
		missX, missY := dx+forwardX, dy+forwardY
		if dx, dy = -forwardX, -forwardY; missX*missX+missY*missY < 1e-5 {
			break
		}
	}
	return dx, dy
}
