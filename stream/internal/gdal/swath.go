package gdal

import (
	"errors"
	"math"
	"path"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// A swath has a latitude and a longitude for each pixel. They become a grid of control points, which any header can hold.
const (
	// swathCells is the most cells of that grid along either axis. GDAL's spline through all its points takes a second.
	swathCells = 32
	// notableMiss is the distance, in pixels, from which it is worth a warning that the grid misses the swath's own places.
	notableMiss = 0.5
)

var (
	latitudeName  = text.Pattern(`(?i)^lat(itude)?$`)
	longitudeName = text.Pattern(`(?i)^lon(gitude)?$`)
)

// locateSwath is Locate for arrays that have the usual names.
func (a *Arrays) locateSwath(c *converted) {
	find := func(matches func(string) bool) *array {
		return lists.First(a.arrays, func(v *array) bool { return matches(path.Base(v.name)) && covers(v, c.info, c.order) })
	}
	if latitudes, longitudes := find(latitudeName().MatchString), find(longitudeName().MatchString); latitudes != nil && longitudes != nil {
		a.Locate(c.info, c.order, latitudes.name, longitudes.name)
	}
}

// imageOrder returns the order of an image that is stored like a cube's, but has no bands.
func imageOrder(order [3]raw.Axis) [3]raw.Axis {
	if slices.Index(order[:], raw.Line) < slices.Index(order[:], raw.Sample) {
		return [3]raw.Axis{raw.Line, raw.Sample, raw.Band}
	}
	return raw.Orders["bsq"]
}

// covers reports whether an array has a value for each pixel of a cube that is stored in an order.
func covers(v *array, info *cube.Info, order [3]raw.Axis) bool {
	if v == nil || len(v.axes) != 2 {
		return false
	}
	counts := raw.Counts(imageOrder(order), sizesOf(v.cubeAxes()))
	return counts[raw.Sample] == int64(info.Samples) && counts[raw.Line] == int64(info.Lines)
}

// Locate gives a cube, which is stored in an order, control points from the arrays of two full names. It does nothing if
// the file lacks one.
func (a *Arrays) Locate(info *cube.Info, order [3]raw.Axis, latitudes, longitudes string) {
	if !a.Has(latitudes) || !a.Has(longitudes) {
		return
	}
	s := swath{samples: probes(info.Samples), lines: probes(info.Lines)}
	var problems [2]error
	s.latitudes, problems[0] = s.read(a, a.named(latitudes), info, order)
	s.longitudes, problems[1] = s.read(a, a.named(longitudes), info, order)
	if err := errors.Join(problems[:]...); err != nil {
		info.Warnf("its latitudes and longitudes are left out: %s", text.OneLine(err.Error()))
		return
	}
	control := entry.Control{System: entry.Degrees, Points: s.grid()}
	control.Store(info.Keys.Set)
	if miss := s.miss(); control.Points == nil {
		info.Warnf("its latitudes and longitudes are all missing")
	} else if miss >= notableMiss {
		info.Warnf("its latitudes and longitudes are kept as %d control points, which miss those between them by up to %.1f px; the arrays themselves hold for any raster on this grid", len(control.Points), miss)
	}
}

// swath has the places of some pixels. Those at even steps along both axes are the grid, and the others test it.
type swath struct {
	samples, lines        []int
	latitudes, longitudes []float64
}

// probes returns an odd number of pixels, evenly spread from the first to the last of so many.
func probes(pixels int) []int {
	steps := 2 * min(swathCells, pixels-1)
	return lists.Make(steps+1, func(i int) int { return int(int64(i) * int64(pixels-1) / int64(max(steps, 1))) })
}

// read returns an array's values at the swath's pixels, line by line. A missing one is NaN.
func (s *swath) read(a *Arrays, v *array, like *cube.Info, order [3]raw.Axis) (values []float64, err error) {
	if !covers(v, like, order) {
		return nil, errors.New("they are not of the cube's size")
	}
	c, err := a.openScaled(v, imageOrder(order))
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.Close()) }()
	info, pixels := c.info, make([]byte, c.info.LineBytes())
	gain, offset := append(info.Gains, 1)[0], append(info.Offsets, 0)[0]
	for _, line := range s.lines {
		if err := c.ReadLine(pixels, line); err != nil {
			return nil, err
		}
		for _, x := range s.samples {
			value := info.Type.Value(pixels, x)
			if info.HasNoData && value == info.NoData {
				value = math.NaN()
			}
			values = append(values, value*gain+offset)
		}
	}
	return values, nil
}

// point returns the place of the pixel at step i across track and j along it. Its X and Y are NaN if it has none, as in a
// missing frame, where both are 0 or out of range.
func (s *swath) point(i, j int) entry.Point {
	at := j*len(s.samples) + i
	p := entry.Point{Pixel: float64(s.samples[i]) + 0.5, Line: float64(s.lines[j]) + 0.5, X: s.longitudes[at], Y: s.latitudes[at]}
	if !(math.Abs(p.Y) <= 90 && math.Abs(p.X) <= 360) || p.X == 0 && p.Y == 0 {
		p.X, p.Y = math.NaN(), math.NaN()
	}
	return p
}

// grid returns the control points. Their longitudes run on across the antimeridian, and are rounded to a centimetre.
func (s *swath) grid() (points []entry.Point) {
	round := func(degrees float64) float64 { return math.Round(degrees*1e7) / 1e7 }
	for j := 0; j < len(s.lines); j += 2 {
		for i := 0; i < len(s.samples); i += 2 {
			p := s.point(i, j)
			if math.IsNaN(p.X) {
				continue
			}
			if points != nil {
				p.X = points[0].X + math.Remainder(p.X-points[0].X, 360)
			}
			p.X, p.Y = round(p.X), round(p.Y)
			points = append(points, p)
		}
	}
	return points
}

// miss returns how far, in pixels, the middle of a cell lies at worst from where the cell's corners put it. With the
// cell's steps a across track and b along it, that is the length of (u, v) in: u a + v b = the error on the ground.
func (s *swath) miss() (worst float64) {
	for j := 1; j < len(s.lines); j += 2 {
		for i := 1; i < len(s.samples); i += 2 {
			middle, first, last := s.point(i, j), s.point(i-1, j-1), s.point(i+1, j+1)
			// Places are complex numbers, east + i north, from the middle.
			place := func(i, j int) complex128 {
				p := s.point(i, j)
				return complex(math.Remainder(p.X-middle.X, 360), p.Y-middle.Y)
			}
			width, height := last.Pixel-first.Pixel, last.Line-first.Line
			right, down := complex((middle.Pixel-first.Pixel)/width, 0), complex((middle.Line-first.Line)/height, 0)
			top, bottom := place(i-1, j-1)*(1-right)+place(i+1, j-1)*right, place(i-1, j+1)*(1-right)+place(i+1, j+1)*right
			a, b := (place(i+1, j-1)-place(i-1, j-1))/complex(width, 0), (bottom-top)/complex(height, 0)
			wrong := top*(1-down) + bottom*down
			if miss := math.Hypot(cross(wrong, b), cross(a, wrong)) / math.Abs(cross(a, b)); miss > worst {
				worst = miss
			}
		}
	}
	return worst
}

func cross(a, b complex128) float64 { return real(a)*imag(b) - imag(a)*real(b) }
