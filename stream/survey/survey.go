package survey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"runtime"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/offset"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// LeastGroup is the fewest lines in a group, and DefaultGroup the number that Dai and Tian used.
const (
	LeastGroup   = 12
	DefaultGroup = 100
)

// Options steer a survey. Each pair has an entry for the fixed and for the moving detector.
type Options struct {
	// References are the bands that the others are measured from. Zero takes the best signal to noise.
	References [2]reduce.BandName
	// Probes are the bands that are measured for each group. Zero takes the usable band furthest from the
	// reference.
	Probes [2]reduce.BandName
	// Pair are the bands that are measured across the detectors. Unless both are named, they are the two
	// with the most mutual information.
	Pair [2]reduce.BandName
	// Group is the fixed lines in a group. Zero means DefaultGroup.
	Group int
	// Progress, unless nil, is told what share of the work is done.
	Progress func(share float64)
}

// Survey holds the offsets within each detector, and between two. An offset that is nil was not measurable.
type Survey struct {
	Detectors []Within `json:"detectors"`
	Between   *Between `json:"between,omitempty"`
}

// Within holds one detector's offsets from its reference band, in its own pixels.
type Within struct {
	Reference Band         `json:"reference"`
	Bands     []BandOffset `json:"bands"`
	// Groups are the offsets of the band Probe.
	Probe  Band    `json:"probe"`
	Groups []Group `json:"groups"`

	estimates []*offset.Estimate // of each band
}

// BandOffset is where one band lies.
type BandOffset struct {
	Band
	State  reduce.State   `json:"state"`
	Within *offset.Offset `json:"within"`
	// Across is a moving band's offset from the fixed reference, in fixed pixels.
	Across *offset.Offset `json:"across,omitempty"`
}

// Group is the offset of a run of lines, counted from 0.
type Group struct {
	First  int            `json:"first_line"`
	Lines  int            `json:"lines"`
	Offset *offset.Offset `json:"offset"`
}

// Between holds the offset of a moving band from a fixed one, in fixed pixels.
type Between struct {
	Fixed    Band           `json:"fixed"`
	Moving   Band           `json:"moving"`
	Offset   *offset.Offset `json:"offset"`
	Mirrored bool           `json:"mirrored"`
	Groups   []Group        `json:"groups"`
}

// surveyor is what the passes over the cubes share.
type surveyor struct {
	ctx            context.Context
	team           *kernel.Team
	progress       func(float64)
	pass, passes   int
	referenceImage kernel.Plane
	reference      offset.Reference
}

// Survey reads the cubes from end to end. It fails if no offset at all can be measured.
func (c *Cubes) Survey(ctx context.Context, o Options) (*Survey, error) {
	group := cmp.Or(o.Group, DefaultGroup)
	if group < LeastGroup {
		return nil, fmt.Errorf("a group needs %d lines or more", LeastGroup)
	}
	sources, err := c.open()
	if err != nil {
		return nil, err
	}
	v := &surveyor{ctx: ctx, team: kernel.NewTeam(runtime.GOMAXPROCS(0)), progress: o.Progress, passes: 2*len(sources) - 1}
	defer v.team.Close()
	var references, probes, pair [2]int
	for side, s := range sources {
		if references[side], probes[side], err = s.choose(o.References[side], o.Probes[side]); err == nil {
			pair[side], err = s.named(o.Pair[side], -1)
		}
		if err != nil {
			return nil, fmt.Errorf("the %s cube %w", Role(side), err)
		}
	}
	var f *follower
	if c.Moving != nil {
		if f, err = newFollower(c, sources, v.team); err != nil {
			return nil, err
		}
	}
	group = min(group, max(sources[0].Info().Lines, LeastGroup))
	out := &Survey{Detectors: []Within{v.within(sources[0], references[0], probes[0], group)}}
	if f != nil {
		movingGroup := max(int(math.Round(float64(group)*f.geometry.ScaleY)), LeastGroup)
		out.Detectors = append(out.Detectors, v.within(sources[1], references[1], probes[1], movingGroup))
		if out.Between, err = v.between(f, pair, group); err != nil {
			return nil, err
		}
		out.extend(&f.geometry)
	}
	if err := cmp.Or(context.Cause(ctx), readErrors(sources)); err != nil {
		return nil, err
	}
	if !out.measured() {
		return nil, errors.New("no offset could be measured: that takes two bands with texture in common, over about 40 x 40 pixels")
	}
	return out, nil
}

func (s *Survey) measured() bool {
	for _, d := range s.Detectors {
		if slices.ContainsFunc(d.Bands, func(b BandOffset) bool { return b.Within != nil && b.Band != d.Reference }) {
			return true
		}
	}
	return s.Between != nil && s.Between.Offset != nil
}

// longestBlock is the most lines that are measured at once.
const longestBlock = tileLines - 2*offset.Margin

// block is the lines [from, to) that are measured, within the lines [first, end) that are read.
type block struct{ first, from, to, end int }

// groups divides a cube's lines. A rest of less than half a group goes to the last one.
func groups(lines, each int) []Group {
	all := lists.Make(max((lines+each/2)/each, 1), func(i int) Group { return Group{First: i * each, Lines: each} })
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
