package calib

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/footprint"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

// strip resamples one detector onto some lines of the grid.
type strip struct {
	scale    [2]float64 // the detector's pixels for each of the grid's
	base     int        // the detector's line from which the curves count their rows
	plan     *resample.Plan
	curves   [footprint.Side]*resample.Curve
	scratch  *resample.Scratch
	image    *resample.Image[float32]
	present  []bool
	band     []float32
	channels []kernel.Plane
}

func stripRows(scaleY float64) int {
	return int((footprint.Side+stripSlack+1)*scaleY) + 2*resample.SincReach + 4
}

// load fills the first count channels along the curves.
func (s *strip) load(lines Lines, used []int, count, height int) {
	middle := s.curves[height/2]
	top := resample.Round(middle.V[len(middle.V)/2]) - len(s.present)/2
	from, to := resample.Round(s.curves[0].Low)-s.plan.Reach(), resample.Round(s.curves[height-1].High)+s.plan.Reach()
	for i := range s.present {
		s.present[i] = top+i >= from && top+i <= to && lines.Has(s.base+top+i)
	}
	s.image.Cover(top, s.present)
	for _, c := range s.curves[:height] {
		s.plan.Weigh(c, s.image, 0)
	}
	for channel, plane := range s.channels[:count] {
		bands := used[channel*len(used)/count : (channel+1)*len(used)/count]
		for i, there := range s.present {
			if there {
				s.sum(s.image.Row(top+i), lines, s.base+top+i, bands)
			}
		}
		for y, c := range s.curves[:height] {
			vec.Fill(plane.Row(y), nan)
			first, values := s.plan.Row(s.scratch, c, s.image, 1, 0)
			copy(plane.Row(y)[first:], values)
		}
	}
}

func (s *strip) sum(dst []float32, lines Lines, line int, bands []int) {
	clear(dst)
	count := min(len(bands), channelBands)
	for i := range count {
		lines.Band(s.band, line, bands[(2*i+1)*len(bands)/(2*count)])
		kernel.BridgeSamples(s.band)
		vec.AddScaled(dst, 1, s.band)
	}
}
