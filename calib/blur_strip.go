package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/footprint"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

// strip resamples one detector onto some lines of the grid.
type strip struct {
	scale   [2]float64 // the detector's pixels for each of the grid's
	plan    *resample.Plan
	curve   *resample.Curve
	scratch *resample.Scratch
	// images has the part of each channel that the strip draws on: width samples from left, and lines from top.
	images           []*resample.Image[float32]
	left, top, width int
	present          []bool
	band             []float32
	channels         []kernel.Plane
}

// stripSource returns the size of the part of a detector that a strip of some width draws on.
func stripSource(d *Detector, width int, scale [2]float64) (samples, lines int) {
	samples = min(int(float64(width+3*stripSlack)*scale[0]), d.Samples)
	return samples, int((footprint.Side+stripSlack+1)*scale[1]) + 2*resample.SincReach + 4
}

func newStrip(d *Detector, width int, scale [2]float64) strip {
	samples, lines := stripSource(d, width, scale)
	s := strip{scale: scale, width: samples, present: make([]bool, lines), band: make([]float32, d.Samples)}
	s.plan = resample.NewPlan(resample.Lanczos, samples, width, scale[0], scale[1])
	s.curve, s.scratch = s.plan.NewCurve(), s.plan.NewScratch()
	for range min(d.Bands, footprint.MaxChannels) {
		s.images = append(s.images, resample.NewImage[float32](samples, lines))
		s.channels = append(s.channels, kernel.NewPlane(width, footprint.Side))
	}
	return s
}

// load reads the first count channels around the detector's sample u and line v.
func (s *strip) load(lines Lines, used []int, count int, u, v float64) {
	s.left = min(max(int(u)-s.width/2, 0), len(s.band)-s.width)
	s.top = int(math.Round(v)) - len(s.present)/2
	for i := range s.present {
		s.present[i] = lines.Has(s.top + i)
	}
	for channel, image := range s.images[:count] {
		image.Cover(0, s.present)
		bands := used[channel*len(used)/count : (channel+1)*len(used)/count]
		for i, there := range s.present {
			if there {
				s.sum(image.Row(i), lines, s.top+i, bands)
			}
		}
	}
}

func (s *strip) sum(dst []float32, lines Lines, line int, bands []int) {
	clear(dst)
	count, part := min(len(bands), channelBands), s.band[s.left:][:s.width]
	for i := range count {
		lines.Band(s.band, line, bands[(2*i+1)*len(bands)/(2*count)])
		kernel.BridgeSamples(part)
		vec.AddScaled(dst, 1, part)
	}
}

// place puts column x of the next row at the detector's sample u and line v.
func (s *strip) place(x int, u, v float64) { s.curve.Set(x, u-float64(s.left), v-float64(s.top)) }

// resample makes row y of the first count channels, once all its columns are placed.
func (s *strip) resample(y, count int) {
	s.curve.Trace()
	s.plan.Weigh(s.curve, s.images[0], 0)
	for channel, plane := range s.channels[:count] {
		vec.Fill(plane.Row(y), nan)
		first, values := s.plan.Row(s.scratch, s.curve, s.images[channel], 1, 0)
		copy(plane.Row(y)[first:], values)
	}
}
