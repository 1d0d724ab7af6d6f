package scene

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel/vec"
)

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
