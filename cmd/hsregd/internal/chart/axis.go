package chart

import (
	"math"
	"strconv"
)

// Axis describes one direction of a chart. The zero value is linear, and spans the data.
type Axis struct {
	Label string
	// Log spaces the axis by powers of ten. Values that are not positive become gaps.
	Log bool
	// Zero makes a linear axis reach zero, and Whole keeps its ticks to whole numbers.
	Zero, Whole bool
	// Least is the smallest range of a linear axis. A narrower one is widened about its middle.
	Least float64
	// Down makes values rise the other way, as lines do in an image.
	Down bool
	// Names label the values 0, 1, 2 and so on, in place of numbers.
	Names []string
}

func (a *Axis) holds(v float64) bool { return math.Abs(v) < 1e300 && (v > 0 || !a.Log) }

type extent struct{ low, high float64 }

func (e *extent) add(v float64) { e.low, e.high = min(e.low, v), max(e.high, v) }
func (e *extent) empty() bool   { return e.low > e.high }

// scale maps an extent of values, or of their logarithms, to the pixels from and to.
type scale struct {
	*Axis
	extent
	from, to float64
}

func (a *Axis) scale(e extent, from, to float64, vertical bool) scale {
	switch {
	case a.Names != nil:
		return scale{a, extent{-0.5, float64(len(a.Names)) - 0.5}, from, to}
	case e.empty():
		e = extent{0, 1}
	case a.Log:
		e = extent{math.Log10(e.low), math.Log10(e.high)}
	case a.Zero:
		e.add(0)
	}
	if lack := a.Least - (e.high - e.low); lack > 0 && !a.Log {
		e = extent{e.low - lack/2, e.high + lack/2}
	}
	margin := (e.high - e.low) / 60
	if vertical {
		margin *= 3
	}
	if e.high-e.low <= 1e-12*max(math.Abs(e.high), 1e-200) {
		margin = max(math.Abs(e.high)/10, 1)
	}
	return scale{a, extent{e.low - margin, e.high + margin}, from, to}
}

// at returns the pixel of a value, which stays on the axis.
func (s *scale) at(v float64) float64 {
	if s.Log {
		v = math.Log10(max(v, 0))
	}
	share := min(max((v-s.low)/(s.high-s.low), 0), 1)
	if s.Down {
		share = 1 - share
	}
	return s.from + (s.to-s.from)*share
}

func (s *scale) middle() float64 { return (s.from + s.to) / 2 }

type tick struct {
	value float64
	label string
}

// ticks returns round values that lie at least about the given number of pixels apart.
func (s *scale) ticks(apart float64) (ticks []tick) {
	for i, name := range s.Names {
		ticks = append(ticks, tick{float64(i), name})
	}
	if s.Names != nil {
		return ticks
	}
	add := func(v float64, format byte, digits int) {
		ticks = append(ticks, tick{v, strconv.FormatFloat(v, format, digits, 64)})
	}
	room, low, high := max(math.Abs(s.to-s.from)/apart, 2), s.low, s.high
	if s.Log && high-low >= 1 {
		every := math.Ceil((high - low) / room)
		for power := math.Floor(low/every) * every; power <= high; power += every {
			for _, digit := range [3]float64{1, 2, 5} {
				if at := power + math.Log10(digit); at >= low && at <= high && (digit == 1 || 2.5*(high-low) < room) {
					add(digit*math.Pow(10, power), 'g', 6)
				}
			}
		}
		return ticks
	} else if s.Log {
		low, high = math.Pow(10, low), math.Pow(10, high)
	}
	step := roundStep((high - low) / room)
	if s.Whole {
		step = max(step, 1)
	}
	format, digits := byte('f'), max(-int(math.Floor(math.Log10(step)+1e-9)), 0)
	if digits > 5 || max(high, -low) >= 1e7 {
		format, digits = 'g', 6
	}
	for k := math.Ceil(low / step); k*step <= high; k++ {
		add(k*step+0, format, digits) // adding zero takes the sign off a negative zero
	}
	return ticks
}

// roundStep returns 1, 2 or 5 times a power of ten, near least and seldom below it.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, digit := range [3]float64{1, 2, 5} {
		if digit*power >= 0.8*least {
			return digit * power
		}
	}
	return 10 * power
}

func (c *canvas) axes(ch *Chart) {
	x, y := &c.x, &c.y
	for _, t := range x.ticks(80) {
		c.printf(`<path d="M%.1f %.1fv4" stroke="#666"/>`, x.at(t.value), y.from)
		c.text(x.at(t.value), y.from+17, `text-anchor="middle"`, t.label)
	}
	for _, t := range y.ticks(34) {
		if shade := map[bool]string{true: "#aaa", false: "#e6e6e6"}[t.value == 0]; ch.Heat == nil {
			c.printf(`<path d="M%.1f %.1fH%.1f" stroke="%s"/>`, x.from, y.at(t.value), x.to, shade)
		}
		c.printf(`<path d="M%.1f %.1fh-4" stroke="#666"/>`, x.from, y.at(t.value))
		c.text(x.from-7, y.at(t.value)+4, `text-anchor="end"`, t.label)
	}
	c.printf(`<path d="M%.1f %.1fV%.1fH%.1f" fill="none" stroke="#666"/>`, x.from, y.to, y.from, x.to)
	c.text(x.middle(), y.from+35, `text-anchor="middle"`, x.Label)
	c.text(-y.middle(), 14, `text-anchor="middle" transform="rotate(-90)"`, y.Label)
}
