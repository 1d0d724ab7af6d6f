package entry

import (
	"cmp"
	"slices"
)

// Degrees names the coordinate system of ENVI's control points: longitude and latitude on WGS 84.
const Degrees = "EPSG:4326"

// Point ties a place in an image to the ground. Pixel and Line count from the outer corner of the first pixel, as GDAL's
// do. In a geographic system X is the longitude.
type Point struct {
	Pixel float64 `xml:",attr"`
	Line  float64 `xml:",attr"`
	X     float64 `xml:",attr"`
	Y     float64 `xml:",attr"`
	Z     float64 `xml:",attr"`
}

// Control is a set of ground control points.
type Control struct {
	Points []Point
	// System is "EPSG:" and a code, or well-known text, or "unknown".
	System string
}

// ParseControl reads the control points among a header's entries. ENVI gives four numbers for each: the pixel and the
// line, counted from 1, and then Y before X.
func ParseControl(keys map[string]string) Control {
	c := Control{System: cmp.Or(keys[PointSystem], Degrees)}
	values, heights := numbers(keys[Points]), numbers(keys[PointHeights])
	if len(values)%4 != 0 {
		return c
	}
	for v := range slices.Chunk(values, 4) {
		p := Point{Pixel: v[0] - 1, Line: v[1] - 1, Y: v[2], X: v[3]}
		if 4*len(heights) == len(values) {
			p.Z = heights[len(c.Points)]
		}
		c.Points = append(c.Points, p)
	}
	return c
}

// Store hands the points' entries to set.
func (c Control) Store(set func(key, value string)) {
	if len(c.Points) == 0 {
		return
	}
	var values, heights []float64
	for _, p := range c.Points {
		values = append(values, p.Pixel+1, p.Line+1, p.Y, p.X)
		heights = append(heights, p.Z)
	}
	set(Points, list(values))
	set(PointSystem, c.System)
	if slices.Min(heights) != 0 || slices.Max(heights) != 0 {
		set(PointHeights, list(heights))
	}
}

// Regrid makes the points those of a grid that starts at a line of theirs, and is zoom times as fine.
func (c Control) Regrid(firstLine int, zoom float64) {
	for i := range c.Points {
		p := &c.Points[i]
		p.Pixel *= zoom
		p.Line = (p.Line - float64(firstLine)) * zoom
	}
}
