package gauge

import (
	"slices"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

// gathered is a detector's lines with bands that lie far apart moved together. It implements Lines.
type gathered struct {
	record.Lines
	// offsets has what each band is moved back by, or is empty if the lines are used as they are.
	offsets []record.Keystone
	// known has the calibration's keystone, and looking is set while the tile in hand is to locate the bands.
	known   []record.Keystone
	looking bool
	finder  *farFinder // nil if the bands cannot be located
	plan    *resample.Plan
	curve   *resample.Curve
	// readers has one for each goroutine that may read at once.
	readers chan *bandReader
}

// bandReader gives one band's rows to the resampler.
type bandReader struct {
	lines   record.Lines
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

func newGathered(d *record.Detector, workers int) *gathered {
	g := &gathered{
		offsets: make([]record.Keystone, 0, d.Bands), plan: resample.NewPlan(resample.Lanczos, d.Samples, d.Samples, 1, 1),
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
	vec.Fill(dst, stat.NaN)
	copy(dst[min(first, len(dst)):], values)
	g.readers <- r
}

// Gather returns each detector's lines with their bands moved together, if those are far apart: as these lines show
// them, or else as they are known. due says that the tile may look again, and search that it should even where they
// are not known to be apart.
func (g *Gauge) Gather(sources [2]record.Source, known [2][]record.Keystone, due, search bool) [2]record.Source {
	for i, m := range g.meters {
		lines := m.gathered
		lines.Lines, lines.offsets, lines.known = sources[i].Lines, lines.offsets[:0], known[i]
		lost := slices.ContainsFunc(known[i], func(k record.Keystone) bool { return k.Sigma >= UnlocatedSigma })
		lines.looking = lines.finder != nil && due && (search || lost || keystonesApart(known[i]))
		if lines.finder != nil {
			lines.finder.lost = lines.finder.lost[:0]
		}
	}
	g.lookAtBands((*glancing)(g), &sources, func(*record.Detector) (w, h int) { return smallPatch.X, smallPatch.Y })
	g.lookAtBands((*gathering)(g), &sources, farPatch)
	for i, m := range g.meters {
		lines := m.gathered
		if keystonesApart(lines.known) && len(lines.offsets) == 0 {
			lines.offsets = append(lines.offsets, lines.known...)
		}
		if len(lines.offsets) > 0 {
			sources[i].Lines = lines
		}
	}
	return sources
}

// lookAtBands runs a job that has a part for each detector, on patches of a size.
func (g *Gauge) lookAtBands(job kernel.Job, sources *[2]record.Source, size func(*record.Detector) (w, h int)) {
	defer g.arena.Release(g.arena.Mark())
	for i, m := range g.meters {
		if source := &sources[i]; m.gathered.looking {
			w, h := size(&m.Detector)
			m.gathered.finder.aim(g.arena, source.Lines, source.From, source.To, w, h)
		}
	}
	g.team.Run(job, len(g.meters))
}

// glancing is the job of ending the look where a small patch shows the bands together, as it does for most instruments.
type glancing Gauge

func (job *glancing) Do(_, side int) {
	g := job.meters[side].gathered
	g.looking = g.looking && (keystonesApart(g.known) || !g.finder.together())
}

// gathering is the job of locating the bands.
type gathering Gauge

func (job *gathering) Do(_, side int) {
	if g := job.meters[side].gathered; g.looking {
		g.offsets = g.finder.find(g.offsets, g.known)
	}
}

// addGathered makes the offsets that the gauge measured of gathered lines those of the lines as they came.
func (g *meter) addGathered() {
	offsets := g.gathered.offsets
	for len(g.measured) < len(offsets) { // the gauge told nothing
		g.measured = append(g.measured, record.Keystone{Sigma: roughSigma})
	}
	for band, k := range offsets {
		m := &g.measured[band]
		*m = record.Keystone{DX: m.DX + k.DX, Slope: m.Slope + k.Slope, DY: m.DY + k.DY, Sigma: max(m.Sigma, k.Sigma)}
	}
	// A fixed pattern, or poor ground, loses many bands at once, and says nothing of where they lie.
	if finder := g.gathered.finder; finder != nil && len(g.measured) > 0 && len(finder.lost) <= mostLost && !g.Raw() {
		for _, band := range finder.lost {
			g.measured[band].Sigma = UnlocatedSigma
		}
	}
}
