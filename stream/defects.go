package stream

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// Defect says, as a set of bits, what is wrong with the spectrum of a pixel of the cube. It covers every pixel of
// either detector that has weight in it, so a pixel without defects is what it would be if no other had any.
// Bands that their format marks as bad do not count.
type Defect uint8

// The defects.
const (
	DefectOutside   Defect = 1 << iota // the moving detector does not see this ground
	DefectGap                          // a line of either detector was lost
	DefectNoData                       // a band holds no-data, a special value or undeclared fill
	DefectSaturated                    // a band is saturated
	DefectFaulty                       // a band's element is dead or hot
)

// Defects returns those of each pixel of one of the lines [First, Lines). Config.Defects must be set.
func (c *Checkpoint) Defects(line int) []Defect {
	samples := c.Result.Tile.Samples
	return c.defects[(line-c.First)*samples:][:samples]
}

// lineState is what is known of the defects of a whole line.
type lineState uint8

const (
	unexamined lineState = iota
	flawless
	flawed
)

// inspector finds the defects of one tile after another.
type inspector struct {
	config   *Config
	geometry calib.Geometry
	// row has a line of the field, and still one that displaces nothing.
	row, still    *calib.Row
	fixed, moving inspected
}

// inspected is one detector's part of a tile.
type inspected struct {
	format *Format
	// geometry has this detector as its moving one.
	geometry calib.Geometry
	window   *ring.Window
	// Any band of a pixel of the cube is centred within spread of its place, and draws on pixels within reach of it.
	// Both are in this detector's pixels, across and along track.
	spread, reach [2]float64
	// outside is the defect of a pixel that is centred beyond the detector's edge.
	outside Defect
	// defects has those of the window's lines, as far as they are known.
	defects []Defect
	known   []lineState
	values  []float32
	fill    []int32
}

func newInspector(c *Config) *inspector {
	g := c.Geometry()
	return &inspector{
		config: c, geometry: g, row: warp.NewDisplacements(g.Fixed.Samples), still: warp.NewDisplacements(g.Fixed.Samples),
		moving: inspected{format: &c.Formats[c.Fixed.Other()], geometry: g, outside: DefectOutside, values: make([]float32, g.Moving.Samples)},
		fixed: inspected{
			format: &c.Formats[c.Fixed], geometry: calib.Geometry{Moving: g.Fixed, ScaleX: 1, ScaleY: 1},
			outside: DefectNoData, values: make([]float32, g.Fixed.Samples),
		},
	}
}

func inspectorMemory(s *schedule) int64 {
	const sampleBytes = 32 // of the rows
	fixed, moving := int64(s.geometry.Fixed.Samples), int64(s.geometry.Moving.Samples)
	return fixed*int64(jobsInFlight*s.Lines+s.capacity(s.fixed)+sampleBytes) + moving*int64(s.capacity(s.fixed.Other())+sampleBytes)
}

func (in *inspector) inspect(j *job) {
	fixed, moving := in.config.Fixed, in.config.Fixed.Other()
	corrections, method := in.config.corrections(&in.geometry, &j.result.Carry.Calibration), in.config.Product.Resampling
	in.moving.begin(&j.windows[moving], method, corrections[moving])
	if c := corrections[fixed]; len(c.keystone) == 0 && c.blur == [2]float64{} {
		method = resample.Nearest // its values are copied
	}
	in.fixed.begin(&j.windows[fixed], method, corrections[fixed])
	j.defects = resized(j.defects, (j.Lines-j.First)*in.geometry.Fixed.Samples)
	clear(j.defects)
	for y := j.First; y < j.Lines; y++ {
		j.Field(in.row, y)
		in.fixed.add(j.Defects(y), y, in.still)
		in.moving.add(j.Defects(y), y, in.row)
	}
}

// kernelReach has each method's radius less half a pixel, since places are rounded to pixels.
var kernelReach = [...]float64{resample.Nearest: 0, resample.Bilinear: 0.5, resample.Cubic: 1.5, resample.Lanczos: resample.SincReach - 0.5}

// begin takes up a tile's lines, and how they are resampled.
func (in *inspected) begin(w *ring.Window, method resample.Method, c correction) {
	in.window = w
	in.defects = resized(in.defects, len(w.Lines)*in.format.Samples)
	in.known = resized(in.known, len(w.Lines))
	clear(in.known)
	var offset [2]float64
	for _, k := range c.keystone {
		offset[0] = max(offset[0], math.Abs(float64(k.DX))+math.Abs(float64(k.Slope)))
		offset[1] = max(offset[1], math.Abs(float64(k.DY)))
	}
	for axis, scale := range [...]float64{in.geometry.ScaleX, in.geometry.ScaleY} {
		in.spread[axis] = offset[axis] + max(scale-1, 0)/2
		in.reach[axis] = in.spread[axis] + kernelReach[method] + float64(resample.BlurReach(c.blur[axis]*scale))
	}
}

// add adds the detector's defects to those of line y of the cube, which takes its pixels along a row of a field.
func (in *inspected) add(defects []Defect, y int, row *calib.Row) {
	from, to := in.flawlessSamples(y, row)
	for x := range defects {
		if x < from || x >= to {
			defects[x] |= in.around(in.geometry.Position(float64(x), float64(y), float64(row.DX[x]), float64(row.DY[x]), row.Mirrored))
		}
	}
}

// flawlessSamples returns the samples [from, to) of line y that surely draw only on flawless pixels. As a rule those are
// all but the ends of the slit.
func (in *inspected) flawlessSamples(y int, row *calib.Row) (from, to int) {
	g := &in.geometry
	dx, dy := bounds(row.DX), bounds(row.DY)
	left, top := g.Position(0, float64(y), dx[0], dy[0], false)
	right, bottom := g.Position(0, float64(y), dx[1], dy[1], false)
	if !(max(-left, right, -top, bottom) < MaxLines) {
		return 0, 0
	}
	for line := nearest(top - in.reach[1]); line <= nearest(bottom+in.reach[1]); line++ {
		if !holds(in.window, line) || in.examine(line) != flawless {
			return 0, 0
		}
	}
	return int(math.Ceil((in.spread[0] - left) / g.ScaleX)), int((float64(g.Moving.Samples-1) - in.spread[0] - right) / g.ScaleX)
}

// bounds returns the least and the greatest of some values. It is several times as fast as slices.Min and Max.
func bounds(values []float32) [2]float64 {
	low, high := values[0], values[0]
	for _, v := range values {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	return [2]float64{float64(low), float64(high)}
}

func nearest(place float64) int { return int(math.Floor(place + 0.5)) }

// holds reports whether a line is one of the detector's, and within the window.
func holds(w *ring.Window, line int) bool {
	return line >= max(w.First, 0) && line < min(w.End, w.First+len(w.Lines))
}

// examine finds the defects of a line of the window, unless they are known.
func (in *inspected) examine(line int) lineState {
	i, samples := line-in.window.First, in.format.Samples
	if in.known[i] == unexamined {
		in.known[i] = in.classify(in.defects[i*samples:][:samples], line)
	}
	return in.known[i]
}

func resized[T Defect | lineState](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// around returns the defects of the pixels within reach of a position.
func (in *inspected) around(u, v float64) (found Defect) {
	if !(math.Abs(u) < MaxLines && math.Abs(v) < MaxLines) {
		return in.outside
	}
	w, samples := in.window, in.format.Samples
	if nearest(u-in.spread[0]) < 0 || nearest(u+in.spread[0]) >= samples || !holds(w, nearest(v-in.spread[1])) || !holds(w, nearest(v+in.spread[1])) {
		found = in.outside
	}
	left, right := max(nearest(u-in.reach[0]), 0), min(nearest(u+in.reach[0]), samples-1)
	for line := nearest(v - in.reach[1]); line <= nearest(v+in.reach[1]); line++ {
		if !holds(w, line) || in.examine(line) == flawless {
			continue
		}
		defects := in.defects[(line-w.First)*samples:][:samples]
		for x := left; x <= right; x++ {
			found |= defects[x]
		}
	}
	return found
}

// classify fills dst with the defects of one line.
func (in *inspected) classify(dst []Defect, line int) lineState {
	w, f := in.window, in.format
	if !w.Has(line) {
		for x := range dst {
			dst[x] = DefectGap
		}
		return flawed
	}
	clear(dst)
	in.fill = w.Codec.AppendFill(in.fill[:0], w.Line(line), in.values)
	for _, x := range in.fill {
		dst[x] = DefectNoData
	}
	state := flawless
	if len(in.fill) > 0 {
		state = flawed
	}
	if w.Plain[line-w.First] {
		return state
	}
	counts := in.values[:len(dst)]
	for band := range f.Bands {
		if f.bad(band) {
			continue
		}
		w.Band(counts, line, band)
		if !vec.IsNaN(vec.Dot(counts, counts)) { // any defect would have made the sum NaN
			continue
		}
		state = flawed
		w.Codec.Decode(counts, w.Row(line, band), false)
		for x, count := range counts {
			switch {
			case w.Codec.Faulty(band, x):
				dst[x] |= DefectFaulty
			case vec.IsNaN(count):
				dst[x] |= DefectNoData
			case w.Codec.Saturated(count):
				dst[x] |= DefectSaturated
			}
		}
	}
	return state
}
