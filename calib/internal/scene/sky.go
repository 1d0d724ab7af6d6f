package scene

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Cloud, even thin, is suspected by the dark channel of He, Sun and Tang (2011): nearly any patch of ground has some
// pixel that is dark in the blue, and under cloud none is.
const (
	// patchSide is the side of those patches, in pixels.
	patchSide = 4
	// The ground's dark channel is the groundShare quantile of all patches'.
	groundShare = 0.15
	// A view has suspects if LeastSuspects of its patches are CloudRatio times as bright as that.
	LeastSuspects, CloudRatio = 0.015, 2.0
	// Then all patches from thinRatio times as bright are suspects, with a fringe of one, but keptShare of the view is kept.
	thinRatio, keptShare = 3.0, 0.8
	// skySamples is how many patches the quantiles are taken from.
	skySamples = 512
)

// nearestBand returns the good band that is nearest to a wavelength, or -1 if none is within reach. Both are in nm.
func nearestBand(d *record.Detector, nm, reach float64) int {
	best := -1
	for band, centre := range d.Wavelengths {
		if off := math.Abs(centre - nm); off < reach && d.Good(band) {
			best, reach = band, off
		}
	}
	return best
}

// sky finds what may be cloud in one detector's view.
type sky struct {
	blue, infrared int // bands, or -1
	// dark is the dark channel of the last view, for each patch. ground is the ground's, haze that from which cloud may
	// lie over it, and limit that of a suspect.
	dark                kernel.Plane
	ground, haze, limit float32
	// usual is the ground's in earlier tiles, or zero. It stands in where cloud leaves too little ground to tell.
	usual float32
	// suspects is set if there are any, and covered is the share of the view that was hidden for them.
	suspects bool
	covered  float32

	line, row, sorted []float32
}

func patchCount(pixels int) int { return (pixels + patchSide - 1) / patchSide }

func newSky(d *record.Detector, w, h int) sky {
	return sky{
		blue: nearestBand(d, 470, 100), infrared: nearestBand(d, 1610, 120),
		dark: kernel.NewPlane(patchCount(w), patchCount(h)),
		line: make([]float32, d.Samples), row: make([]float32, w), sorted: make([]float32, 0, skySamples),
	}
}

// watchSky looks for suspects in the frame that was just loaded, and marks them as missing if they are to be hidden.
func (l *loader) watchSky() {
	s, f := &l.sky, &l.frame
	s.suspects, s.covered = false, 0
	if s.blue < 0 {
		return
	}
	s.dark = s.dark.Resized(patchCount(f.W), patchCount(f.H))
	vec.Fill(s.dark.Pix, math.MaxFloat32)
	for y := 0; y < f.H; y += 2 { // every other line tells as much
		l.nearest(s.row[:f.W], s.line, y, s.blue)
		dark := s.dark.Row(y / patchSide)
		for x, v := range s.row[:f.W] {
			if v < dark[x/patchSide] {
				dark[x/patchSide] = v
			}
		}
	}
	s.setLimit()
	if s.suspects && l.hideSuspects {
		s.hide(l.dst)
	}
}

// setLimit sets the ground's brightness and the suspects'.
func (s *sky) setLimit() {
	const stride = 317 // near skySamples over the golden ratio, which spreads the patches evenly
	s.sorted = s.sorted[:0]
	for k := range skySamples {
		if v := s.dark.At(k*stride%skySamples*s.dark.W/skySamples, k*s.dark.H/skySamples); v < math.MaxFloat32 {
			s.sorted = append(s.sorted, v)
		}
	}
	s.ground = 0
	if len(s.sorted) == 0 {
		return
	}
	slices.Sort(s.sorted)
	quantile := func(share float64) float32 { return s.sorted[int(share*float64(len(s.sorted)))] }
	s.ground = quantile(groundShare)
	darkest := s.ground
	if s.usual > 0 {
		darkest = min(darkest, s.usual)
	}
	s.haze = CloudRatio * darkest
	s.suspects = darkest > 0 && quantile(1-LeastSuspects) > s.haze
	s.limit = min(max(thinRatio*darkest, quantile(keptShare)), 2*CloudRatio*darkest)
}

// darkAt returns the dark channel of a patch, or zero if it has none.
func (s *sky) darkAt(col, row int) float32 {
	if min(col, row) < 0 || col >= s.dark.W || row >= s.dark.H || s.dark.At(col, row) == math.MaxFloat32 {
		return 0
	}
	return s.dark.At(col, row)
}

// suspectAt reports whether a pixel of the view lies in a bright patch, or in a broad one's fringe.
func (s *sky) suspectAt(x, y int) bool {
	bright := func(col, row int) bool { return s.darkAt(col, row) > s.limit }
	col, row := x/patchSide, y/patchSide
	return s.suspects && (bright(col, row) || bright(col, row-1) && bright(col, row-2) || bright(col, row+1) && bright(col, row+2))
}

// hide marks the suspects as missing.
func (s *sky) hide(stack *kernel.Stack) {
	var hidden int
	for y := range stack.H {
		row := stack.Row(y)
		for x := 0; x < stack.W; x += patchSide {
			if !s.suspectAt(x, y) {
				continue
			}
			hidden += patchSide
			for c := range stack.N {
				vec.Fill(stack.Channel(row, c)[x:min(x+patchSide, stack.W)], stat.NaN)
			}
		}
		stack.Extend(row)
	}
	s.covered = float32(hidden) / float32(stack.W*stack.H)
}

// cloudGain is what is left of the first component under cloud.
const cloudGain = 0.05

// setUnderCloud makes the frames that are loaded next show the ground under cloud, or all that is seen. Thick cloud
// is hidden. Thin cloud adds one spectrum to the ground's, and where it matters it is the first component, which is
// damped: the others show the ground through it.
func (l *loader) setUnderCloud(under bool) {
	l.hideSuspects, l.firstGain = under, 1
	if under && l.Count > 1 && !l.given {
		l.firstGain = cloudGain
		first := l.Weights[:len(l.Used)]
		vec.Affine(first, l.firstGain, first, 0)
	}
}

// Sky is what the detector that has a blue band shows of cloud. It is zero if there is none.
type Sky struct {
	// Watched is set if there is such a detector, and Suspects if any of its view is bright enough to be cloud.
	Watched, Suspects bool
	// Ground is the brightness of the ground in the blue, and Covered the share of the view that was left out.
	Ground, Covered float32
	// Haze is the brightness from which cloud may lie over the ground.
	Haze float32
}

// Sky describes the frames in hand.
func (s *Scene) Sky() Sky {
	im := s.skyWatcher()
	if im == nil {
		return Sky{}
	}
	return Sky{Watched: true, Suspects: im.sky.suspects, Ground: im.sky.ground, Covered: im.sky.covered, Haze: im.sky.haze}
}

// skyWatcher returns the image that has a blue band, or nil.
func (s *Scene) skyWatcher() *Image {
	for _, im := range [...]*Image{s.Images[1], s.Images[0]} {
		if im.screened && im.sky.blue >= 0 && im.frame.H > 0 && im.Usable {
			return im
		}
	}
	return nil
}

// SuspectAt reports whether pixel (x, y) of a field is bright enough to be under cloud.
func (s *Scene) SuspectAt(f *record.Field, x, y int) bool {
	watcher := s.skyWatcher()
	return watcher != nil && watcher.sky.suspectAt(s.place(watcher, f, x, y))
}

// BlueAt returns the darkest blue around pixel (x, y) of a field, or zero if that is not known.
func (s *Scene) BlueAt(f *record.Field, x, y int) float32 {
	watcher := s.skyWatcher()
	if watcher == nil {
		return 0
	}
	col, row := s.place(watcher, f, x, y)
	return watcher.sky.darkAt(col/patchSide, row/patchSide)
}

// Infrared returns the mean brightness near 1600 nm of a field's suspects, and of the rest. It is NaN where there
// are none, or there is no such band.
func (s *Scene) Infrared(f *record.Field) (suspects, rest float32) {
	var sums, counts [2]float32
	for _, im := range s.Images {
		if im.sky.infrared < 0 || counts[0]+counts[1] > 0 {
			continue
		}
		values, loaded := im.sky.row[:im.frame.W], -1
		f.EachSpot(func(x, y int) {
			col, row := s.place(im, f, x, y)
			if col < 0 || col >= len(values) {
				return
			}
			if y != loaded {
				loaded = y
				im.nearest(values, im.sky.line, row, im.sky.infrared)
			}
			kind := 1
			if s.SuspectAt(f, x, y) {
				kind = 0
			}
			if !vec.IsNaN(values[col]) {
				sums[kind] += values[col]
				counts[kind]++
			}
		})
	}
	return sums[0] / counts[0], sums[1] / counts[1]
}

// NoteGround records in a habit how bright a measured tile's ground is.
func (s *Scene) NoteGround(h *record.Habit, f *record.Field) {
	if sky := s.Sky(); sky.Watched {
		h.Ground = max(sky.Ground, 0)
		if _, infrared := s.Infrared(f); infrared > 0 {
			h.Infrared = infrared
		}
	}
}
