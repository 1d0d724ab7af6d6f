package gauge

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/footprint"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

// strip resamples one detector onto some lines of the grid.
type strip struct {
	scale   [2]float64 // the detector's pixels for each of the grid's
	samples int        // of the detector
	plan    *resample.Plan
	workers []stripWorker
	// images has the part of each channel that the strip draws on: width samples from left, and lines from top.
	images           []*resample.Image[float32]
	left, top, width int
	present          []bool
	covered          [][]bool // each image's copy of present
	channels         []kernel.Plane
}

// stripWorker is one goroutine's memory.
type stripWorker struct {
	curve   *resample.Curve
	scratch *resample.Scratch
	band    []float32
}

// stripSource returns the size of the part of a detector that a strip of some width draws on.
func stripSource(d *record.Detector, width int, scale [2]float64) (samples, lines int) {
	samples = min(int(float64(width+3*stripSlack)*scale[0]), d.Samples)
	return samples, int((footprint.Side+stripSlack+1)*scale[1]) + 2*resample.SincReach + 4
}

func newStrip(d *record.Detector, width int, scale [2]float64, workers int) strip {
	samples, lines := stripSource(d, width, scale)
	s := strip{scale: scale, width: samples, present: make([]bool, lines), samples: d.Samples}
	s.plan = resample.NewPlan(resample.Lanczos, samples, width, scale[0], scale[1])
	for range workers {
		s.workers = append(s.workers, stripWorker{s.plan.NewCurve(), s.plan.NewScratch(), make([]float32, d.Samples)})
	}
	for range min(d.Bands, footprint.MaxChannels) {
		s.images = append(s.images, resample.NewImage[float32](samples, 0))
		s.covered = append(s.covered, make([]bool, lines))
		s.channels = append(s.channels, kernel.Plane{})
	}
	return s
}

// borrow takes the memory of the first count channels, for strips of a width.
func (s *strip) borrow(arena *raster.Arena, width, count int) {
	for channel := range count {
		s.images[channel].Lend(arena.Floats(vec.Pad(s.width)*len(s.present)), s.covered[channel])
		s.channels[channel] = arena.Plane(width, footprint.Side)
	}
}

// aim puts the middle of the images at the detector's sample u and line v.
func (s *strip) aim(lines record.Lines, u, v float64) {
	s.left = min(max(int(u)-s.width/2, 0), s.samples-s.width)
	s.top = int(math.Round(v)) - len(s.present)/2
	for i := range s.present {
		s.present[i] = lines.Has(s.top + i)
	}
}

// load makes a channel's image from its part of the spectrum.
func (s *strip) load(worker, channel int, lines record.Lines, bands []int) {
	image := s.images[channel]
	image.Cover(0, s.present)
	for i, there := range s.present {
		if there {
			s.sum(image.Row(i), s.workers[worker].band, lines, s.top+i, bands)
		}
	}
}

func (s *strip) sum(dst, scratch []float32, lines record.Lines, line int, bands []int) {
	clear(dst)
	count, part := min(len(bands), channelBands), scratch[s.left:][:s.width]
	for i := range count {
		lines.Band(scratch, line, bands[(2*i+1)*len(bands)/(2*count)])
		kernel.BridgeSamples(part)
		vec.AddScaled(dst, 1, part)
	}
}

// place puts column x of a worker's next row at the detector's sample u and line v.
func (s *strip) place(worker, x int, u, v float64) {
	s.workers[worker].curve.Set(x, u-float64(s.left), v-float64(s.top))
}

// resample makes row y of the first count channels, once a worker has placed all its columns.
func (s *strip) resample(worker, y, count int) {
	w := &s.workers[worker]
	w.curve.Trace()
	s.plan.Weigh(w.curve, s.images[0], 0)
	for channel, plane := range s.channels[:count] {
		vec.Fill(plane.Row(y), stat.NaN)
		first, values := s.plan.Row(w.scratch, w.curve, s.images[channel], 1, 0)
		copy(plane.Row(y)[first:], values)
	}
}
