package survey

import (
	"iter"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/offset"
)

// longestBlock is the most lines that are measured at once.
const longestBlock = tileLines - 2*offset.Margin

// block is the lines [from, to) that are measured, within the lines [first, end) that are read.
type block struct{ first, from, to, end int }

// groups divides a cube's lines. A rest of less than half a group goes to the last one.
func groups(lines, each int) []Group {
	all := make([]Group, max((lines+each/2)/each, 1))
	for i := range all {
		all[i] = Group{First: i * each, Lines: each}
	}
	all[len(all)-1].Lines = lines - all[len(all)-1].First
	return all
}

// blocks yields the equal parts of a group of a source's lines, until the survey is cancelled.
func (v *surveyor) blocks(s *source, g *Group) iter.Seq[block] {
	const edge = 3 // lines at each end of the cube, which filters reach beyond
	lines, longest := s.Info().Lines, min(max(s.Capacity()-2*offset.Margin, 2*LeastGroup), longestBlock)
	first, count := max(g.First, edge), min(g.First+g.Lines, lines-edge)-max(g.First, edge)
	return func(yield func(block) bool) {
		for k, parts := 0, (count+longest-1)/longest; k < parts && v.ctx.Err() == nil; k++ {
			from, to := first+k*count/parts, first+(k+1)*count/parts
			if !yield(block{max(from-offset.Margin, 0), from, to, min(to+offset.Margin, lines)}) {
				return
			}
			if v.progress != nil {
				v.progress((float64(v.pass) + float64(to)/float64(lines)) / float64(v.passes))
			}
		}
	}
}

// shape gives a plane a block's size, and reuses its memory.
func (b block) shape(p *kernel.Plane, samples int) {
	*p = p.Resized(samples, b.end-b.first)
}

// read fills a plane with one band of the block.
func (b block) read(p *kernel.Plane, s *source, band int) {
	b.shape(p, s.detector.Samples)
	for y := range p.H {
		s.Band(p.Row(y), b.first+y, band)
		kernel.BridgeSamples(p.Row(y))
	}
}

func (v *surveyor) setReference(b block, s *source, band int) {
	b.read(&v.referenceImage, s, band)
	v.reference.Set(v.referenceImage, b.from-b.first, b.to-b.first)
}
