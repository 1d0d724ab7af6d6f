package scene

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/pattern"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Image is one detector's view of the ground, as a few components at each level of a pyramid.
type Image struct {
	*loader
	*pyramid
	team    *kernel.Team
	texture texture
	// Usable is set if its components could be found.
	Usable bool
	// Paired is the run of lines that they were fitted to.
	Paired [2]int
}

// NewImage prepares for frames up to the size of edges, which is the memory for those of the first level. scale is the
// detector's pixels for each of a frame's. screened removes striping and looks for cloud.
func NewImage(d record.Detector, scale [2]float64, edges kernel.Stack, components int, screened bool, team *kernel.Team) *Image {
	im := &Image{
		loader:  newLoader(d, scale[0], scale[1], edges.W, edges.H, team.Workers()),
		pyramid: newPyramid(edges, min(d.Bands, components), team),
		texture: newTexture(edges.W, edges.H), team: team,
	}
	im.screened = screened
	return im
}

// imageValues returns about how many float32 values NewImage takes.
func imageValues(d *record.Detector, f record.Frame, scaleX, scaleY float64, workers int) int64 {
	bands, components, samples := int64(vec.Pad(d.Bands)), int64(min(d.Bands, MaxComponents)), int64(vec.Pad(d.Samples))
	values := bands*(bands+4*MaxComponents+320) + 1<<12 + 4*samples + 4*int64(float64(f.H)*scaleY)

	each := (int64(d.Bands) + components + 3) * samples
	if scaleX != 1 || scaleY != 1 {
		rows := int64(math.Ceil((loadRows+5)*max(scaleY, 1))) + 6
		each += (components*rows + 4*int64(scaleY) + 32) * samples
	}
	pitch := int64(kernel.Pitch(f.W))
	values += int64(workers)*each + (kernel.StripeRows*components+7+int64(f.H)/8)*pitch + pyramidValues(f.W, f.H, int(components), workers)
	return values + pattern.Values(d.Samples, d.Bands)
}

// Begin turns to other lines.
func (im *Image) Begin(source record.Source) {
	im.lines, im.from, im.to = source.Lines, source.From, source.To
	im.Paired, im.frame = [2]int{source.From, source.To}, record.Frame{}
	im.given, im.ceiling = false, 0
}

// Lines returns those that the image is made from.
func (im *Image) Lines() record.Lines { return im.lines }

// Show loads a frame with so many components.
func (im *Image) Show(f record.Frame, components int) {
	im.load(&im.levels[0], f, components, im.team)
	im.restart(im.pattern.Active())
	im.texture.current = false
}

// Frame returns the one that is loaded.
func (im *Image) Frame() record.Frame { return im.frame }

// Loaded returns its components at full size.
func (im *Image) Loaded() kernel.Stack { return im.levels[0] }

// Raw reports whether a fixed pattern is removed.
func (im *Image) Raw() bool { return im.pattern.Active() }

// Given reports whether the components are those of another reduction than the canonical one.
func (im *Image) Given() bool { return im.given }

// AddMix adds to each band's share what it has in a mix of the components, times a weight.
func (im *Image) AddMix(shares []float32, mix [canon.MaxComponents]float64, weight float32) {
	mix[0] *= float64(im.firstGain)
	im.AddShares(shares, mix[:], weight)
}

// Pair is the two detectors' images: fixed and moving.
type Pair struct {
	Images [2]*Image
	team   *kernel.Team
	// from and to are the levels whose edges are being found.
	from, to int
	// raw is set while the components are fitted to images that lose their fixed pattern.
	raw bool
}

// NewPair pairs two images.
func NewPair(fixed, moving *Image, team *kernel.Team) Pair {
	return Pair{Images: [2]*Image{fixed, moving}, team: team}
}

// Edges returns both detectors' edges at the levels [from, to).
func (p *Pair) Edges(from, to int) (fixed, moving []kernel.Stack) {
	p.Images[0].halveTo(to - 1)
	p.Images[1].halveTo(to - 1)
	p.from, p.to = from, to
	p.team.Run((*edging)(p), 2)
	return p.Images[0].edges[from:to], p.Images[1].edges[from:to]
}

// edging is the job of finding each detector's edges.
type edging Pair

func (p *edging) Do(_, part int) {
	for level := p.from; level < p.to; level++ {
		p.Images[part].findEdges(level)
	}
}

// FitComponents finds each detector's, and reports whether both have any. If either has a fixed pattern, both lose
// theirs: with it goes what the ground has on all lines, and that must not stay in one alone.
func (p *Pair) FitComponents(arena *raster.Arena) bool {
	defer arena.Release(arena.Mark())
	p.raw = false
	for _, im := range p.Images {
		im.reducer.sample = arena.Floats((im.Bands + 2) * texturePixels)
		im.choose(im.Paired[0], im.Paired[1])
		p.raw = p.raw || im.screened && im.showsPattern()
	}
	p.team.Run((*fitting)(p), 2)
	return p.Images[0].Usable && p.Images[1].Usable
}

// fitting is the job of finding each detector's components.
type fitting Pair

func (p *fitting) Do(_, part int) {
	im := p.Images[part]
	im.Usable = im.fit(p.raw)
	if !im.Usable {
		im.choose(im.from, im.to)
		im.Usable = im.fit(p.raw)
	}
}
