package cube

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib"
)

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
	absurd := func(v float64) bool { return !(math.Abs(v) < 1e15) }
	return !slices.ContainsFunc(m.Transform[:], absurd) && math.Abs(m.area()) > 1e-30
}

// maxTwist is how far, in fixed pixels, a turn between two grids may carry a corner from where scales and
// offsets alone put it. Registration takes up that much.
const maxTwist = 2

// Align sets g's scales and offsets from the map positions of two cubes, and reports whether it did: a
// pair of which one is not georeferenced is left alone. A pair in different coordinate systems, or on
// grids turned against each other, is refused with the command that mends it.
func Align(g *calib.Geometry, fixed, moving *Info) (placed bool, err error) {
	if fixed.Map == nil || moving.Map == nil || fixed.Map.System.Known() != moving.Map.System.Known() {
		return false, nil
	}
	if system := &fixed.Map.System; !system.Same(&moving.Map.System) {
		// A system without a code can only be compared in the format that it came in.
		target, output := fmt.Sprint("EPSG:", system.EPSG), "moving-warped.tif"
		if system.EPSG == 0 {
			target = `"$(gdalsrsinfo --single-line -o wkt1 ` + fixed.shellName() + `)"`
		}
		if system.EPSG == 0 && len(system.GeoKeys) == 0 {
			output = "-of ENVI moving-warped.img"
		}
		return false, fmt.Errorf("the fixed image is in %.80q and the moving one in %.80q; reproject it with: gdalwarp -r cubic -t_srs %s %s %s",
			system, &moving.Map.System, target, moving.shellName(), output)
	}
	at := func(x, y float64) (sample, line float64) { return moving.Map.pixel(fixed.Map.At(x, y)) }
	w, h := float64(fixed.Samples), float64(fixed.Lines)
	x, y := (w-1)/2, (h-1)/2
	sample, line := at(x, y)
	rightSample, rightLine := at(x+w, y)
	downSample, downLine := at(x, y+h)
	sx, sy := tidy((rightSample-sample)/w), tidy((downLine-line)/h)
	if !(sx > 0 && sy > 0) || max(math.Abs(downSample-sample)/sx, math.Abs(rightLine-line)/sy)/2 > maxTwist {
		return false, fmt.Errorf("the two grids are turned or flipped against each other; put north up in both with: gdalwarp -r cubic %s fixed-warped.tif && gdalwarp -r cubic %s moving-warped.tif",
			fixed.shellName(), moving.shellName())
	}
	dx, dy := tidy((sample+0.5)/sx-0.5-x), tidy((line+0.5)/sy-0.5-y)
	if dx <= -w || dx*sx >= float64(moving.Samples) || dy <= -h || dy*sy >= float64(moving.Lines) {
		return false, fmt.Errorf("by their map positions the two images do not overlap: the moving one starts at sample %.0f, line %.0f of the fixed one, which is %d x %d",
			0-dx, 0-dy, fixed.Samples, fixed.Lines)
	}
	g.ScaleX, g.ScaleY, g.OffsetX, g.OffsetY = sx, sy, dx, dy
	return true, nil
}

// tidy drops the rounding error of large map coordinates, so that a ratio of two is exactly 2.
func tidy(v float64) float64 {
	if near := math.Round(v*1024) / 1024; math.Abs(v-near) < 1e-8 {
		return near
	}
	return v
}

// shellName returns the file that GDAL opens the cube by, quoted for a shell.
func (c *Info) shellName() string {
	if len(c.Files) == 0 {
		return "FILE"
	}
	name := c.Files[len(c.Files)-1]
	if strings.HasPrefix(name, "-") {
		name = "./" + name
	}
	if strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789_-./") == "" {
		return name
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
}
