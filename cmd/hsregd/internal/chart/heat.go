package chart

import (
	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/kernel"
)

// Heat is a table of values drawn as colours. The value at (0, 0) lies at x = 1, y = 1, and NaN is grey.
type Heat struct {
	Values kernel.Plane
	// Label names the colour bar.
	Label string
}

// colourBar is the width that a colour bar takes, with its labels.
const colourBar = 70

func (c *canvas) heat(ch *Chart) {
	c.x.extent, c.y.extent = ch.extents()
	low, high := picture.Range(ch.Heat.Values, 0)
	if high <= low {
		high = low + max(low, -low, 1)
	}
	c.raster(ch.Heat.Values, low, high, c.x.from, c.x.to)
	c.bar(&Bar{low, high, ch.Heat.Label})
}

func (c *canvas) bar(b *Bar) {
	ramp := kernel.NewPlane(1, 128)
	for i := range ramp.Pix {
		ramp.Pix[i] = float32(i)
	}
	c.raster(ramp, 0, float32(ramp.H-1), c.x.to+14, c.x.to+28)
	bar := scale{&Axis{}, extent{float64(b.Low), float64(b.High)}, c.y.from, c.y.to}
	for _, t := range bar.ticks(40) {
		c.text(c.x.to+33, bar.at(t.value)+4, "", t.label)
	}
	c.text(-bar.middle(), c.x.to+colourBar+8, `text-anchor="middle" transform="rotate(-90)"`, b.Label)
}

// raster draws values between two pixel columns, with the first row at the bottom.
func (c *canvas) raster(values kernel.Plane, low, high float32, from, to float64) {
	c.printf(`<image x="%.1f" y="%.1f" width="%.1f" height="%.1f" transform="scale(1 -1)" preserveAspectRatio="none" image-rendering="pixelated" href="%s"/>`,
		from, -c.y.from, to-from, c.y.from-c.y.to, dataURL(picture.Heat(values, low, high)))
}
