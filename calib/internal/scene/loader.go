package scene

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

// loadRows is the rows in each part of the work of loading.
const loadRows = 16

// loader fills a stack with a detector's components, at the fixed detector's resolution.
type loader struct {
	*reducer
	scaleX, scaleY float64
	plan           *resample.Plan // nil where the pixels are of the fixed size already
	workers        []loadScratch
	// screened removes striping and looks for cloud. hideSuspects leaves out what may be cloud.
	screened, hideSuspects bool
	firstGain              float32 // of the first component
	sky                    sky
	slips                  Slips // that are taken out, or none
	stripes                []float32

	dst      *kernel.Stack
	frame    record.Frame
	from, to int // the detector's lines that may be read
	present  []bool
}

type loadScratch struct {
	bands, components []float32
	images            []*resample.Image[float32]
	curve             *resample.Curve
	scratch           *resample.Scratch
	present           []bool
}

func newLoader(d record.Detector, scaleX, scaleY float64, w, h, workers int) *loader {
	l := &loader{
		reducer: newReducer(d, int(float64(h)*scaleY)+2), scaleX: scaleX, scaleY: scaleY,
		workers: make([]loadScratch, workers), present: make([]bool, h),
	}
	if scaleX != 1 || scaleY != 1 {
		l.plan = resample.NewPlan(resample.Lanczos, d.Samples, w, scaleX, scaleY)
	}
	components := min(d.Bands, MaxComponents)
	l.sky, l.stripes = newSky(&d, w, h), make([]float32, max(kernel.StripeRows*components*kernel.Pitch(w), 2*(max(w, h)+4*staggerReach)))
	for i := range l.workers {
		s := &l.workers[i]
		s.bands, s.components = make([]float32, d.Bands*vec.Pad(d.Samples)), make([]float32, (components+3)*vec.Pad(d.Samples))
		if l.plan == nil {
			continue
		}
		s.curve, s.scratch = l.plan.NewCurve(), l.plan.NewScratch()
		s.present = make([]bool, int(math.Ceil(loadRows*scaleY))+2*l.plan.Reach()+2)
		for range components {
			s.images = append(s.images, resample.NewImage[float32](d.Samples, len(s.present)))
		}
	}
	return l
}

// load shapes dst to the frame, and fills it with the first count components.
func (l *loader) load(dst *kernel.Stack, f record.Frame, count int, team *kernel.Team) {
	dst.Shape(f.W, f.H, min(count, l.Count))
	l.dst, l.frame = dst, f
	team.Run(l, (f.H+loadRows-1)/loadRows)
	if l.screened {
		dst.RemoveStripes(l.stripes)
	}
	dst.BridgeRows(l.present)
	l.slips.straighten(dst, l.stripes)
	if l.screened {
		l.watchSky()
	}
}

func (l *loader) has(line int) bool { return line >= l.from && line < l.to && l.lines.Has(line) }

// sample and line return the detector's own coordinates of a column and a row of the frame.
func (l *loader) sample(x int) float64 {
	sample := (float64(l.frame.Left+x)+0.5)*l.scaleX - 0.5
	if l.frame.Mirrored {
		return float64(l.Samples-1) - sample
	}
	return sample
}

func (l *loader) line(y int) float64 { return (float64(l.frame.Top+y)+0.5)*l.scaleY - 0.5 }

// nearest fills dst with one band of a row of the frame, from the nearest pixels. scratch holds a line.
func (l *loader) nearest(dst, scratch []float32, y, band int) {
	line := int(math.Floor(l.line(y) + 0.5))
	if !l.has(line) {
		vec.Fill(dst, stat.NaN)
		return
	}
	l.lines.Band(scratch, line, band)
	if l.scaleX == 1 && !l.frame.Mirrored {
		copy(dst, scratch[l.frame.Left:])
		return
	}
	for x := range dst {
		dst[x] = scratch[min(max(int(l.sample(x)+0.5), 0), l.Samples-1)]
	}
}

// Do loads one part.
func (l *loader) Do(worker, part int) {
	first, end := part*loadRows, min((part+1)*loadRows, l.frame.H)
	if l.plan != nil {
		l.regrid(&l.workers[worker], first, end)
		return
	}
	s, stride := &l.workers[worker], vec.Pad(l.Samples)
	for y := first; y < end; y++ {
		row := l.dst.Row(y)
		if !l.has(l.frame.Top + y) {
			l.present[y] = false
			vec.Fill(row, stat.NaN)
			continue
		}
		l.project(s.components, stride, l.dst.N, l.frame.Top+y, s.bands)
		for c := range l.dst.N {
			component := s.components[c*stride:][:l.Samples]
			if l.frame.Mirrored {
				slices.Reverse(component)
			}
			copy(l.dst.Channel(row, c), component[l.frame.Left:])
		}
		l.finish(y)
	}
}

// HasPixels reports whether any pixel of a loaded row is there.
func HasPixels(s *kernel.Stack, y int) bool {
	return slices.ContainsFunc(s.Channel(s.Row(y), 0), func(v float32) bool { return !vec.IsNaN(v) })
}

func (l *loader) finish(y int) {
	row := l.dst.Row(y)
	l.present[y] = HasPixels(l.dst, y)
	l.dst.Extend(row)
}

// regrid loads rows of a detector whose pixels have another size.
func (l *loader) regrid(s *loadScratch, first, end int) {
	top, stride, images := int(math.Floor(l.line(first)))-l.plan.Reach(), vec.Pad(l.Samples), s.images[:l.dst.N]
	for i := range s.present {
		s.present[i] = l.has(top + i)
	}
	for _, image := range images {
		image.Cover(top, s.present)
	}
	for i, present := range s.present {
		if present {
			l.project(s.components, stride, len(images), top+i, s.bands)
			for c, image := range images {
				copy(image.Row(top+i), s.components[c*stride:][:l.Samples])
			}
		}
	}
	for y := first; y < end; y++ {
		for x := range s.curve.U { // the widest frame's
			s.curve.Set(x, l.sample(x), l.line(y))
		}
		s.curve.Trace()
		l.plan.Weigh(s.curve, images[0], 0)
		row := l.dst.Row(y)
		vec.Fill(row, stat.NaN)
		for c, image := range images {
			from, values := l.plan.Row(s.scratch, s.curve, image, 1, 0)
			copy(l.dst.Channel(row, c)[min(from, l.frame.W):], values)
		}
		l.finish(y)
	}
}
