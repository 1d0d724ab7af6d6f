package stream

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// Defect says, as a set of bits, what is wrong with the spectrum of a pixel of the cube. It covers the
// fixed pixel, and the moving pixels whose centres lie within it, or else the nearest. Bands that their
// format marks as bad do not count.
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
	row      *calib.Row
	values   []float32
	fill     []int32
	// moving has the defects of the lines of the moving window, as far as they are known.
	moving []Defect
	known  []lineState
}

func newInspector(c *Config) *inspector {
	g := c.Geometry()
	widest := max(g.Fixed.Samples, g.Moving.Samples)
	return &inspector{config: c, geometry: g, row: warp.NewDisplacements(g.Fixed.Samples), values: make([]float32, widest)}
}

func inspectorMemory(s *schedule) int64 {
	const sampleBytes = 32 // of the rows
	fixed, moving := int64(s.geometry.Fixed.Samples), int64(s.geometry.Moving.Samples)
	return fixed*int64(jobsInFlight*s.Lines+sampleBytes) + moving*int64(s.capacity(s.fixed.Other())+sampleBytes)
}

func (in *inspector) inspect(j *job) {
	fixed, samples := in.config.Fixed, in.geometry.Fixed.Samples
	held := len(j.windows[fixed.Other()].Lines)
	j.defects = resized(j.defects, (j.Lines-j.First)*samples)
	in.moving = resized(in.moving, held*in.geometry.Moving.Samples)
	in.known = resized(in.known, held)
	clear(in.known)
	reach := in.reach(j.result.Carry.Calibration.MovingKeystone)
	for y := j.First; y < j.Lines; y++ {
		defects := j.Defects(y)
		in.classify(defects, &j.windows[fixed], y, &in.config.Formats[fixed])
		j.Field(in.row, y)
		moving := &j.windows[fixed.Other()]
		from, to := in.flawlessSamples(moving, y, reach)
		for x := range defects {
			if x < from || x >= to {
				u, v := in.geometry.Position(float64(x), float64(y), float64(in.row.DX[x]), float64(in.row.DY[x]), in.row.Mirrored)
				defects[x] |= in.around(moving, u, v, reach)
			}
		}
	}
}

// flawlessSamples returns the samples [from, to) of line y, whose field is in the row, that surely draw only on
// flawless moving pixels. As a rule those are all but the ends of the slit.
func (in *inspector) flawlessSamples(w *ring.Window, y int, reach [2]float64) (from, to int) {
	g := &in.geometry
	dx, dy := bounds(in.row.DX), bounds(in.row.DY)
	left, top := g.Position(0, float64(y), dx[0], dy[0], false)
	right, bottom := g.Position(0, float64(y), dx[1], dy[1], false)
	if !(max(-left, right, -top, bottom) < MaxLines) {
		return 0, 0
	}
	for line := nearest(top - reach[1]); line <= nearest(bottom+reach[1]); line++ {
		if !holds(w, line) || in.examine(w, line) != flawless {
			return 0, 0
		}
	}
	return int(math.Ceil((reach[0] - left) / g.ScaleX)), int((float64(g.Moving.Samples-1) - reach[0] - right) / g.ScaleX)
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

// examine finds the defects of a line of the moving window, unless they are known.
func (in *inspector) examine(w *ring.Window, line int) lineState {
	i, samples := line-w.First, in.geometry.Moving.Samples
	if in.known[i] == unexamined {
		in.known[i] = in.classify(in.moving[i*samples:][:samples], w, line, &in.config.Formats[in.config.Fixed.Other()])
	}
	return in.known[i]
}

func resized[T Defect | lineState](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// reach returns how far from its centre, in moving pixels, any band of a pixel is taken from.
func (in *inspector) reach(keystone []calib.Keystone) [2]float64 {
	var across, along float64
	for _, k := range keystone {
		across = max(across, math.Abs(float64(k.DX))+math.Abs(float64(k.Slope)))
		along = max(along, math.Abs(float64(k.DY)))
	}
	return [2]float64{across + max(in.geometry.ScaleX-1, 0)/2, along + max(in.geometry.ScaleY-1, 0)/2}
}

// around returns the defects of the moving pixels within reach of a position.
func (in *inspector) around(w *ring.Window, u, v float64, reach [2]float64) (found Defect) {
	if !(math.Abs(u) < MaxLines && math.Abs(v) < MaxLines) {
		return DefectOutside
	}
	samples := in.geometry.Moving.Samples
	left, right := nearest(u-reach[0]), nearest(u+reach[0])
	if left < 0 || right >= samples {
		found = DefectOutside
	}
	for line := nearest(v - reach[1]); line <= nearest(v+reach[1]); line++ {
		if !holds(w, line) {
			found |= DefectOutside
			continue
		}
		in.examine(w, line)
		defects := in.moving[(line-w.First)*samples:][:samples]
		for x := max(left, 0); x <= min(right, samples-1); x++ {
			found |= defects[x]
		}
	}
	return found
}

// classify fills dst with the defects of one line of a detector.
func (in *inspector) classify(dst []Defect, w *ring.Window, line int, f *Format) lineState {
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
