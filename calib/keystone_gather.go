package calib

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

// gathered is a detector's lines with bands that lie far apart moved together. It implements Lines.
type gathered struct {
	Lines
	// offsets has what each band is moved back by, or is empty if the lines are used as they are.
	offsets []Keystone
	// known has the calibration's keystone, and looking is set while the tile in hand is to locate the bands.
	known   []Keystone
	looking bool
	finder  *farFinder // nil if the bands cannot be located
	plan    *resample.Plan
	curve   *resample.Curve
	// readers has one for each goroutine that may read at once.
	readers chan *bandReader
}

// bandReader gives one band's rows to the resampler.
type bandReader struct {
	lines   Lines
	band    int
	scratch *resample.Scratch
}

func (r *bandReader) ReadRow(dst []float32, line int) bool {
	if !r.lines.Has(line) {
		return false
	}
	r.lines.Band(dst, line, r.band)
	kernel.BridgeSamples(dst)
	return true
}

func newGathered(d *Detector, workers int) *gathered {
	g := &gathered{
		offsets: make([]Keystone, 0, d.Bands), plan: resample.NewPlan(resample.Lanczos, d.Samples, d.Samples, 1, 1),
		finder: newFarFinder(d), readers: make(chan *bandReader, workers),
	}
	g.curve = g.plan.NewCurve()
	for x := range d.Samples {
		g.curve.Set(x, float64(x), 0)
	}
	for range workers {
		g.readers <- &bandReader{scratch: g.plan.NewScratch()}
	}
	return g
}

func (g *gathered) Band(dst []float32, line, band int) {
	r, k := <-g.readers, &g.offsets[band]
	r.lines, r.band = g.Lines, band
	gain := 1 + 2*k.Slope/float32(max(len(g.curve.U)-1, 1))
	first, values := g.plan.Straight(r.scratch, g.curve, r, line, k.DY, gain, k.DX-k.Slope)
	vec.Fill(dst, nan)
	copy(dst[min(first, len(dst)):], values)
	g.readers <- r
}

// gather moves each detector's bands together if they are far apart: as this tile shows them if keystone is
// due, or else as the calibration has them.
func (e *estimator) gather() {
	const every = 16 // one in so many tiles looks, while the bands are not known to be apart
	c := &e.carry.Calibration
	for i := range e.sides {
		g := e.sides[i].gauge.gathered
		g.Lines, g.offsets = e.sides[i].lines, g.offsets[:0]
		g.known = [2][]Keystone{c.FixedKeystone, c.MovingKeystone}[i]
		g.looking = g.finder != nil && keystoneDue(c) && (keystonesApart(g.known) || c.Tiles%every == 0)
	}
	if e.options.Without&KeystoneOffset != 0 {
		return
	}
	e.lookAtBands((*glancing)(e), func(*Detector) (w, h int) { return smallPatch.X, smallPatch.Y })
	e.lookAtBands((*gathering)(e), farPatch)
	for i := range e.sides {
		g := e.sides[i].gauge.gathered
		if keystonesApart(g.known) && len(g.offsets) == 0 {
			g.offsets = append(g.offsets, g.known...)
		}
		if len(g.offsets) > 0 {
			e.sides[i].lines = g
		}
	}
}

// lookAtBands runs a job that has a part for each detector, on patches of a size.
func (e *estimator) lookAtBands(job kernel.Job, size func(*Detector) (w, h int)) {
	arena := e.pair.emptyArena()
	for i := range e.sides {
		if s := &e.sides[i]; s.gauge.gathered.looking {
			w, h := size(&s.Detector)
			s.gauge.gathered.finder.aim(arena, s.lines, s.from, s.to, w, h)
		}
	}
	e.team.Run(job, len(e.sides))
}

// glancing is the job of ending the look where a small patch shows the bands together, as it does for most instruments.
type glancing estimator

func (e *glancing) Do(_, side int) {
	g := e.sides[side].gauge.gathered
	g.looking = g.looking && (keystonesApart(g.known) || !g.finder.together())
}

// gathering is the job of locating the bands.
type gathering estimator

func (e *gathering) Do(_, side int) {
	if g := e.sides[side].gauge.gathered; g.looking {
		g.offsets = g.finder.find(g.offsets, g.known)
	}
}

// addGathered makes the offsets that the gauge measured of gathered lines those of the lines as they came.
func (g *gauge) addGathered() {
	offsets := g.gathered.offsets
	if len(offsets) > 0 && len(g.measured) == 0 {
		for range offsets {
			g.measured = append(g.measured, Keystone{Sigma: roughSigma})
		}
	}
	for band, k := range offsets {
		m := &g.measured[band]
		*m = Keystone{DX: m.DX + k.DX, Slope: m.Slope + k.Slope, DY: m.DY + k.DY, Sigma: max(m.Sigma, k.Sigma)}
	}
}
