package calib

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

// coarseComponents is how many components the coarse levels keep, which have few pixels to learn from. The edge
// strength is taken from as many.
const coarseComponents = 4

// fineTaps make the finest level's band-pass nearly a Laplacian. The two detectors differ least, for their
// likeness, in the finest detail. The coarse levels pass more, to see further.
var fineTaps = []float32{0.05, 0.9, 0.05}

// pyramid holds one detector's edge strength and components at each level, and makes them when asked.
type pyramid struct {
	levels [lddmm.Levels]kernel.Stack
	// passed is one level, band-passed, and channels the mix of it that is compared.
	passed, channels kernel.Stack

	halved, edged int // how many levels are there, and a bit for each that has its edge strength
	rows          *rowRunner
	level         int
	fine          bool
	mix           []float32
}

func newPyramid(w, h, bands int, rows *rowRunner) *pyramid {
	n := 1 + min(bands, maxComponents)
	p := &pyramid{passed: kernel.NewStack(w, h, n), channels: kernel.NewStack(w, h, lddmm.MaxChannels), rows: rows}
	for level := range p.levels {
		p.levels[level] = kernel.NewStack(w, h, n)
		w, h, n = kernel.Half(w), kernel.Half(h), min(n, 1+coarseComponents)
	}
	return p
}

// load starts the pyramid afresh from a detector's lines.
func (p *pyramid) load(l *loader, f frame, components int) {
	l.load(&p.levels[0], f, components, p.rows.team)
	p.halved, p.edged = 1, 0
}

// bandPass fills p.passed from a level. fine is set for the last level of a descent.
func (p *pyramid) bandPass(level int, fine bool) {
	for ; p.halved <= level; p.halved++ {
		from, to := &p.levels[p.halved-1], &p.levels[p.halved]
		to.Shape(kernel.Half(from.W), kernel.Half(from.H), min(from.N, 1+coarseComponents))
		p.level = p.halved
		p.rows.run(to.H, p, (*pyramid).halveRow)
	}
	s := &p.levels[level]
	p.level, p.fine = level, fine
	if p.edged&(1<<level) == 0 {
		p.edged |= 1 << level
		p.rows.run(s.H, p, (*pyramid).edgeRow)
	}
	p.passed.Shape(s.W, s.H, s.N)
	p.rows.run(s.H, p, (*pyramid).passRow)
}

func (p *pyramid) halveRow(y int, scratch []float32) {
	p.levels[p.level-1].Halve(&p.levels[p.level], scratch, y)
}

func (p *pyramid) edgeRow(y int, scratch []float32) {
	s := &p.levels[p.level]
	s.EdgeStrength(scratch, y, min(s.N-1, coarseComponents))
}

func (p *pyramid) passRow(y int, scratch []float32) {
	if !p.fine {
		p.levels[p.level].HighPass(p.passed.Row(y), scratch, y, kernel.BinomialTaps)
		return
	}
	p.levels[p.level].HighPass(p.passed.Row(y), scratch, y, fineTaps)
	// The filter can only guess what lies beyond the image. Both detectors guess at their own ends, which
	// draws the field towards zero. Coarse levels have too few pixels to spare any.
	p.passed.Trim(y)
}

// combine fills p.channels from p.passed. mix has a row of weights for each channel.
func (p *pyramid) combine(mix []float32) {
	p.mix = mix
	p.channels.Shape(p.passed.W, p.passed.H, len(mix)/p.passed.N)
	p.rows.run(p.passed.H, p, (*pyramid).mixRow)
}

func (p *pyramid) mixRow(y int, _ []float32) { p.passed.Mix(p.channels.Row(y), y, p.mix) }

// rowRunner shares the rows of a pyramid's filters among a team.
type rowRunner struct {
	team    *kernel.Team
	scratch [][]float32
	rows    int
	pyramid *pyramid
	do      func(p *pyramid, y int, scratch []float32)
}

const filterRows = 24

func newRowRunner(w int, team *kernel.Team) *rowRunner {
	r := &rowRunner{team: team}
	for range team.Workers() {
		r.scratch = append(r.scratch, make([]float32, 2*(1+maxComponents)*kernel.Pitch(w)))
	}
	return r
}

func (r *rowRunner) run(rows int, p *pyramid, do func(*pyramid, int, []float32)) {
	r.rows, r.pyramid, r.do = rows, p, do
	r.team.Run(r, (rows+filterRows-1)/filterRows)
}

// Do filters one part.
func (r *rowRunner) Do(worker, part int) {
	for y := part * filterRows; y < min((part+1)*filterRows, r.rows); y++ {
		r.do(r.pyramid, y, r.scratch[worker])
	}
}
