// Package merge makes the lines of a cube from the lines of several sources and their fields.
package merge

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/sample"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// Tile is what the merger reads. Sources count as in the plan.
type Tile interface {
	// Rows returns a source's window, and those of its lines [from, to) that the cube's lines [first, first+lines) may read.
	Rows(source, first, lines int) (w *ring.Window, from, to int)
	// Field returns a source's field from a line on, for which it may fill room. It is nil if the source lies on the cube's grid.
	Field(source, first int, room []*calib.Row) []*calib.Row
}

// Plan says how a cube is made. Transfers and MostRows have an entry for each source.
type Plan struct {
	Transfers []*warp.Transfer
	// MostRows bounds the lines of each source that one part draws on.
	MostRows []int
	// Bands counts the cube's bands, and Extra those beyond, which are made only to be averaged.
	Bands, Extra          int
	Averages              []Average
	BatchLines, LineBytes int
	Workers               int
}

func (p *Plan) out() *sample.Codec { return p.Transfers[0].Out }

func (p *Plan) extraBytes() int { return p.Extra * warp.PartLines * p.out().RowBytes }

func (p *Plan) crew() int { return min(p.Workers, p.BatchLines/warp.PartLines) }

// Memory returns the bytes that New takes.
func (p *Plan) Memory() int64 {
	const fieldPixelBytes = 16
	worker := int64(p.extraBytes()) + int64(warp.PartLines*fieldPixelBytes*p.out().Samples)
	for source, t := range p.Transfers {
		worker += t.WarperBytes(p.MostRows[source])
	}
	return int64(p.crew()) * worker
}

// Merger makes the lines of the cube, a batch at a time.
type Merger struct {
	Plan
	team    *kernel.Team
	workers []*worker
	tile    Tile
	batch   warp.Part
}

type worker struct {
	warpers []*warp.Warper
	field   []*calib.Row
	extra   []byte
}

// New takes the memory and starts the workers for a plan.
func New(p *Plan) *Merger {
	m := &Merger{Plan: *p, team: kernel.NewTeam(p.crew())}
	for range m.team.Workers() {
		w := &worker{extra: make([]byte, p.extraBytes())}
		w.field = lists.Make(warp.PartLines, func(int) *calib.Row { return warp.NewDisplacements(p.out().Samples) })
		for source, t := range p.Transfers {
			w.warpers = append(w.warpers, warp.NewWarper(t, p.MostRows[source]))
		}
		m.workers = append(m.workers, w)
	}
	return m
}

// Close stops the workers.
func (m *Merger) Close() { m.team.Close() }

// Merge fills dst with the cube's lines [first, first+lines) of a tile.
func (m *Merger) Merge(dst []byte, tile Tile, first, lines int) {
	m.tile = tile
	m.batch = warp.Part{First: first, Lines: lines, Pixels: dst, Bands: m.Bands, RowBytes: m.out().RowBytes}
	m.team.Run(m, m.batch.Parts())
}

// Do makes one part of the batch.
func (m *Merger) Do(worker, index int) {
	w, p := m.workers[worker], m.batch.Share(index)
	p.Extra = w.extra
	for source, warper := range w.warpers {
		window, from, to := m.tile.Rows(source, p.First, p.Lines)
		if field := m.tile.Field(source, p.First, w.field[:p.Lines]); field == nil {
			warper.Place(&p, window, from, to)
		} else if len(warper.Routes) > 0 {
			warper.Warp(&p, warper.Routes, field, window, from, to)
		}
	}
	for i := range m.Averages {
		m.Averages[i].apply(&p, m.out())
	}
}

// Average mixes two VNIR bands, which lie on either side in wavelength, into a SWIR band. Bands are places
// in the cube, or beyond it. Gain and Offset bring a VNIR value to the SWIR band's units.
type Average struct {
	Into                int
	From                [2]int
	Share, Gain, Offset [2]float64
}

// VNIR returns VNIR's spectrum at the SWIR band's wavelength and in its units, given the two bands' values.
func (a *Average) VNIR(below, above float64) float64 {
	value := a.Share[0] * (below*a.Gain[0] + a.Offset[0])
	if a.Share[1] > 0 {
		value += a.Share[1] * (above*a.Gain[1] + a.Offset[1])
	}
	return value
}

// apply averages the two detectors, or takes the one that has a value.
func (a *Average) apply(p *warp.Part, c *sample.Codec) {
	for i := range p.Lines {
		dst, below, above := p.Row(i, a.Into), p.Row(i, a.From[0]), p.Row(i, a.From[1])
		for x := range c.Samples {
			vnir := a.VNIR(c.Value(below, x), c.Value(above, x))
			switch swir := c.Value(dst, x); {
			case math.IsNaN(vnir):
			case math.IsNaN(swir):
				c.Put(dst, x, vnir)
			default:
				c.Put(dst, x, swir/2+vnir/2)
			}
		}
	}
}
