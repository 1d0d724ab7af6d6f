// Package scene is the first two stages of a tile: it cleans and masks each detector's lines, and makes channels of
// them that look alike.
//
// Each detector's bands b become a few principal components W·b, on the fixed detector's grid (bands.go, loader.go),
// at each level of a pyramid (pyramid.go). With f and m the band-passed components of the two, as a field aligns
// them, a channel is a canonical pair (Hotelling 1936): the mixes p and q with the greatest correlation
//
//	r = pᵀ C_fm q / √(pᵀ C_ff p · qᵀ C_mm q)
//
// Both are divided by √(2(1 - r)), so that their difference has unit variance (channels.go).
package scene

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// Scene holds the images of one tile after another.
type Scene struct {
	// Span is the tile in hand. Finest and Coarsest are the levels of the pyramid that it can be compared at.
	record.Span
	Finest, Coarsest int
	Pair
	// Staggers are those of the fixed detector, whose image is straightened, and of the moving one.
	Staggers [2]Stagger
	// Reducing is the time that band reduction has taken for this tile.
	Reducing time.Duration

	plan       *record.Plan
	arena      *raster.Arena
	reduction  *reduce.Reducer // nil for the canonical one
	clipping   clipping
	sampler    sampler
	builder    builder
	comparison *compare.Comparison
	// aimed is the start that the tile was loaded for.
	aimed record.Start
	// unlike is the size of the footprints' difference, in px^2, if that matters.
	unlike float64
}

// New prepares for a pass. edges is the memory that NewEdges gave. Filter and Load borrow from the arena.
func New(p *record.Plan, spec reduce.Spec, edges [2]kernel.Stack, arena *raster.Arena, team *kernel.Team) *Scene {
	screened := !p.Without.Screening
	fixed := NewImage(p.Fixed, [2]float64{1, 1}, edges[0], MaxComponents, screened, team)
	moving := NewImage(p.Moving, [2]float64{p.ScaleX, p.ScaleY}, edges[1], MaxComponents, screened, team)
	s := &Scene{
		Finest: p.Finest(), Pair: NewPair(fixed, moving, team), plan: p, arena: arena,
		sampler: newSampler(p.Fixed.Samples, components(p)), builder: newBuilder(), comparison: compare.New(p.Fixed.Samples, team),
	}
	fixed.slips = Slips{make([]float32, p.TileLines), make([]float32, p.Fixed.Samples)}
	if !spec.Canonical() {
		s.reduction = reduce.New(spec, toReduce(&p.Fixed), toReduce(&p.Moving))
	}
	return s
}

// NewEdges returns the memory for both detectors' finest edges. Most tiles never touch it, so the caller takes it
// beside the rest of that kind.
func NewEdges(p *record.Plan) [2]kernel.Stack {
	window := p.LargestWindow()
	return [2]kernel.Stack{kernel.NewStack(p.Fixed.Samples, p.TileLines, 2), kernel.NewStack(window.W, window.H, 2)}
}

func components(p *record.Plan) [2]int {
	return [2]int{min(p.Fixed.Bands, MaxComponents), min(p.Moving.Bands, MaxComponents)}
}

func toReduce(d *record.Detector) reduce.Detector {
	return reduce.Detector{Samples: d.Samples, Bands: d.Bands, Bad: d.Bad}
}

// Values returns about how many float32 values New and NewEdges take, and at most how many Load borrows.
func Values(p *record.Plan, spec reduce.Spec, workers int) (own, borrowed int64) {
	w := p.Fixed.Samples
	own = imageValues(&p.Fixed, record.Frame{W: w, H: p.TileLines}, 1, 1, workers) +
		imageValues(&p.Moving, p.LargestWindow(), p.ScaleX, p.ScaleY, workers) +
		samplerValues(w, components(p)) + compare.Values(w, workers)
	if !spec.Canonical() {
		own += reduce.Memory(spec, toReduce(&p.Fixed), toReduce(&p.Moving)) / 4
	}
	return own, max(int64(p.Fixed.Bands+p.Moving.Bands+4)*texturePixels, staggerValues)
}

// Begin turns to a tile. sources are the fixed and the moving detector's lines.
func (s *Scene) Begin(at record.Span, sources [2]record.Source) {
	s.Span, s.Coarsest, s.Reducing = at, s.plan.Coarsest(at), 0
	for i, im := range s.Images {
		im.Begin(sources[i])
	}
}

// LargeEnough reports whether the tile can be registered.
func (s *Scene) LargeEnough() bool {
	return min(s.Lines, s.Samples, s.plan.Window(s.Span, false).W) >= record.LeastSide<<s.Finest
}

// aim chooses the moving lines that components are fitted to: those that a start pairs with the tile's.
func (s *Scene) aim(from *record.Start) {
	f, m, lag := s.Images[0], s.Images[1], from.Trend[1][0]
	m.Paired[0] = max(int((float64(f.from)+lag)*m.scaleY), m.from)
	m.Paired[1] = min(int((float64(f.to)+lag)*m.scaleY), m.to)
}

// Load fits the components to the lines that a start pairs up, unless Reduce gave them, and loads the fixed tile. It
// says why if it cannot. A masked start leaves out what may be cloud, in this frame and the next.
func (s *Scene) Load(from *record.Start) (reason string) {
	defer s.Clock(time.Now())
	s.aim(from)
	s.FitComponents(s.arena)
	switch {
	case !s.Images[0].Usable:
		return "the fixed detector has no lines with texture"
	case !s.Images[1].Usable:
		return "the moving detector has no lines with texture"
	}
	s.aimed = *from
	for i, im := range s.Images {
		im.setUnderCloud(from.Masked)
		im.sky.usual = from.Habit.Ground
		s.Staggers[i] = im.measureStagger(s.arena)
	}
	s.Slips().reset(s.Span, s.Staggers[0])
	s.Straighten()
	return ""
}

// Overlaps reports whether the moving detector has enough of the lines that the start pairs with the tile's.
func (s *Scene) Overlaps() bool {
	m, there := s.Images[1], 0
	for line := m.Paired[0]; line < m.Paired[1]; line++ {
		if m.has(line) {
			there++
		}
	}
	return float64(there) >= record.LeastSide*m.scaleY
}

// Slips returns those that the fixed image is straightened by. A change takes effect with Straighten.
func (s *Scene) Slips() *Slips { return &s.Images[0].slips }

// Straighten loads the fixed tile again.
func (s *Scene) Straighten() {
	s.Images[0].Show(record.Frame{Top: s.First, W: s.Samples, H: s.Lines}, MaxComponents)
}

// Masked reports whether what may be cloud is left out.
func (s *Scene) Masked() bool { return s.aimed.Masked }

// Mask leaves out what may be cloud, or brings it back.
func (s *Scene) Mask(masked bool) {
	if from := s.aimed; from.Masked != masked {
		from.Masked = masked
		s.Load(&from)
	}
}

// Reduce makes the chosen reduction's mix of bands each detector's only component, and reports whether it could.
func (s *Scene) Reduce(from *record.Start) bool {
	defer s.Clock(time.Now())
	s.aim(from)
	f, m := s.Images[0], s.Images[1]
	mixes, ok := s.reduction.Fit(
		reduce.View{Lines: f.lines, From: f.from, To: f.to},
		reduce.View{Lines: m.lines, From: m.Paired[0], To: m.Paired[1]},
		reduce.Alignment{ScaleX: m.scaleX, ScaleY: m.scaleY, DX: from.Trend[0][0], DY: from.Trend[1][0], Mirrored: from.Mirrored})
	for i, mix := range mixes {
		r := s.Images[i].reducer
		r.Used = append(r.Used[:0], mix.Used...)
		r.Weights = append(r.Weights[:0], mix.Weights...)
		r.Count, r.given = 1, true
	}
	return ok
}

// LoadMoving loads a part of the moving detector's view.
func (s *Scene) LoadMoving(f record.Frame, components int) {
	defer s.Clock(time.Now())
	s.Images[1].Show(f, components)
}

// Clock counts the time since began as that of band reduction.
func (s *Scene) Clock(began time.Time) { s.Reducing += time.Since(began) }

// Origin returns where the moving frame's first pixel lies on the tile.
func (s *Scene) Origin() [2]float32 {
	f := &s.Images[1].frame
	return [2]float32{float32(f.Left), float32(f.Top - s.First)}
}

// Comparison returns what sums the products of aligned channels.
func (s *Scene) Comparison() *compare.Comparison { return s.comparison }

// Match is channels, and their sums under some field. Any may be missing: a nil Fixed, nil Cells or nil Products.
type Match struct {
	compare.Channels
	Cells *compare.Cells
	// Products are those of each pixel.
	Products *kernel.Stack
}

// place returns where an image's frame shows pixel (x, y) of a field.
func (s *Scene) place(of *Image, f *record.Field, x, y int) (col, row int) {
	if of == s.Images[0] {
		return x, y
	}
	d, origin := f.Near(x, y), s.Origin()
	col, row = x+int(math.Round(float64(d[0]-origin[0]))), y+int(math.Round(float64(d[1]-origin[1])))
	if f.Mirrored != of.frame.Mirrored {
		col = int(float64(of.Samples)/of.scaleX) - 1 - col - 2*of.frame.Left
	}
	return col, row
}
