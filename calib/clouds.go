package calib

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Clouds stand above the ground, so two detectors that look at different angles see them displaced from it.
// They are told by blue light, in which land and water are dark.
const (
	// A tile is cloudy if, in places cloudSide pixels wide, it is cloudContrast times as bright as its ground.
	cloudContrast = 4
	cloudSide     = 12
	// cloudFringe is how many pixels around a cloud are left out with it.
	cloudFringe = 3
)

// blueBand returns the band that is nearest to 470 nm, or -1 if none is near.
func blueBand(d *Detector) int {
	best, least := -1, 100.0
	for band, nm := range d.Wavelengths {
		if off := math.Abs(nm - 470); off < least && (d.Bad == nil || !d.Bad[band]) {
			best, least = band, off
		}
	}
	return best
}

// sky finds the clouds in one detector's view.
type sky struct {
	blue int
	// ground is the brightness of the darker ground in the last view, and covered the share left out of it.
	ground, covered float32

	line, sorted []float32
	// clearFor counts, for each column, the rows since the last that had cloud nearby.
	clearFor []int
}

const skySamples = 1024

func newSky(d *Detector, w int) sky {
	return sky{blue: blueBand(d), line: make([]float32, d.Samples), sorted: make([]float32, 0, skySamples), clearFor: make([]int, w)}
}

// maskClouds marks the clouds as missing in the stack that was just loaded.
func (l *loader) maskClouds() {
	s, blue := &l.sky, l.dst.Plane(0) // the edge strength is not there yet
	s.ground, s.covered = 0, 0
	if s.blue < 0 {
		return
	}
	for y := range blue.H {
		l.nearest(blue.Row(y), s.line, y, s.blue)
	}
	if s.ground = s.darker(blue); s.ground > 0 && !l.keepClouds {
		if top := s.brightest(blue); top > cloudContrast*s.ground {
			s.mask(l.dst, max(2*s.ground, s.ground+(top-s.ground)/7))
		}
	}
}

// darker returns the brightness that a quarter of the pixels stay under.
func (s *sky) darker(blue kernel.Plane) float32 {
	s.sorted = s.sorted[:0]
	for k := range skySamples {
		const stride = 633 // near skySamples over the golden ratio, which spreads the pixels evenly
		if v := blue.At(k*stride%skySamples*blue.W/skySamples, k*blue.H/skySamples); !vec.IsNaN(v) {
			s.sorted = append(s.sorted, v)
		}
	}
	if len(s.sorted) == 0 {
		return 0
	}
	slices.Sort(s.sorted)
	return s.sorted[len(s.sorted)/4]
}

// brightest returns the greatest brightness that holds all over a square of cloudSide.
func (s *sky) brightest(blue kernel.Plane) (top float32) {
	step := cloudSide / 3
	for y := 0; y+cloudSide < blue.H; y += step {
		for x := 0; x+cloudSide < blue.W; x += step {
			least := float32(math.MaxFloat32)
			for i := 0; i < 16 && least > top; i++ {
				least = min(least, blue.At(x+i%4*step, y+i/4*step))
			}
			if least > top {
				top = least
			}
		}
	}
	return top
}

// mask marks the components as missing within the fringe of each pixel that is brighter than a limit.
func (s *sky) mask(stack *kernel.Stack, limit float32) {
	clearFor, masked := s.clearFor[:stack.W], 0
	for x := range clearFor {
		clearFor[x] = 2 * cloudFringe
	}
	for ahead := range stack.H + cloudFringe {
		for x := range clearFor {
			clearFor[x]++
		}
		for x := 0; ahead < stack.H && x < stack.W; x++ {
			if stack.Plane(0).At(x, ahead) > limit {
				clear(clearFor[max(x-cloudFringe, 0):min(x+cloudFringe+1, stack.W)])
			}
		}
		if ahead < cloudFringe {
			continue
		}
		row := stack.Row(ahead - cloudFringe)
		for x, rows := range clearFor {
			if rows <= 2*cloudFringe {
				masked++
				for at := stack.Pitch + kernel.Margin + x; at < len(row); at += stack.Pitch {
					row[at] = nan
				}
			}
		}
		stack.Extend(row[stack.Pitch:])
	}
	s.covered = float32(masked) / float32(stack.W*stack.H)
}

// overcast reports whether a measured tile shows only cloud. With no ground in it to compare with, it is told
// by being far brighter than the ground of earlier tiles, and displaced from the calibration along track alone.
func overcast(e *Evidence, c *Calibration) bool {
	if !c.Known() || c.Habit.Ground == 0 || e.Habit.Ground < cloudContrast*c.Habit.Ground || c.agrees(e) {
		return false
	}
	lowered := *e
	lowered.Slit.Terms[1][0] = c.Slit.Terms[1][0]
	return c.agrees(&lowered)
}

// measureGround is measure, with the clouds left out unless nothing else can be had.
func (e *estimator) measureGround(dst *Result) (reason string) {
	f, m := &e.sides[0], &e.sides[1]
	c := &e.carry.Calibration
	reason = e.measure(dst)
	hidden := reason != "" && f.sky.covered+m.sky.covered > 0
	if hidden && c.Known() || reason == "" && overcast(&dst.Evidence, c) {
		return "clouds hide the ground"
	}
	if hidden {
		// What was bright may be a desert shore. Even if it is cloud, its field is better than none.
		f.keepClouds, m.keepClouds = true, true
		reason = e.measure(dst)
		f.keepClouds, m.keepClouds = false, false
	}
	return reason
}
