package stream

import (
	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/internal/merge"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// merger hands a pass's tiles to package merge. It implements merge.Tile for the job in hand.
type merger struct {
	*merge.Merger
	schedule
	product Product
	job     *job
}

func newMerger(c *Config) *merger {
	return &merger{Merger: merge.New(c.mergePlan()), schedule: c.schedule(), product: c.Product}
}

func mergerMemory(c *Config) int64 {
	plan := c.mergePlan()
	return batchesInFlight*(int64(plan.BatchLines)*int64(plan.LineBytes)+2*pageBytes) + plan.Memory()
}

// bufferBytes returns the size of a batch's buffer: whole pages, with one to spare for placeInFile.
func bufferBytes(plan *merge.Plan) int {
	return (plan.BatchLines*plan.LineBytes/pageBytes + 2) * pageBytes
}

func (c *Config) mergePlan() *merge.Plan {
	l, s := c.layout(), c.schedule()
	plan := &merge.Plan{
		Bands: l.format.Bands, Extra: len(l.origins) - l.format.Bands, Averages: l.averages,
		LineBytes: l.format.LineBytes(), Workers: c.workers(),
	}
	plan.BatchLines = warp.BatchLines(plan.LineBytes, plan.Workers, s.Lines)
	scales := [2][2]float64{merge.Fixed: {1, 1}, merge.Moving: {s.geometry.ScaleX, s.geometry.ScaleY}}
	blurs := [2][2]float64{merge.Fixed: mostBlur(&s.geometry), merge.Moving: {maxCoarseBlur, maxCoarseBlur}}
	for role, scale := range scales {
		d := s.detector(merge.Role(role))
		t := warp.NewTransfer(c.codec(d), l.format.codec(), c.Product.Resampling, scale[0], scale[1])
		if c.Product.MatchPSF {
			t.Blur(blurs[role]) // so that the workers take the memory for the largest
		}
		for band, o := range l.origins {
			if o.Detector == d {
				t.Routes = append(t.Routes, warp.Route{From: o.Band, To: band, Good: !c.Formats[d].bad(o.Band)})
			}
		}
		from, to := s.rows(d, 0, warp.PartLines)
		plan.Transfers[role], plan.MostRows[role] = t, to-from+2
	}
	return plan
}

func (s *schedule) detector(r merge.Role) Detector {
	if r == merge.Fixed {
		return s.fixed
	}
	return s.fixed.Other()
}

// rows returns the lines [from, to) of a detector that some lines of the cube may read.
func (s *schedule) rows(d Detector, first, lines int) (from, to int) {
	from, to = s.needs(d, first, lines)
	if d == s.fixed {
		to += s.halo
	}
	return from, to
}

// merge fills dst with the cube's lines [first, first+lines) of a tile.
func (m *merger) merge(dst []byte, j *job, first, lines int) {
	c := &j.result.Carry.Calibration
	m.Transfers[merge.Moving].Aim(c.MovingKeystone)
	if m.product.FixedKeystone {
		m.Transfers[merge.Fixed].Aim(c.FixedKeystone)
	} else {
		m.Transfers[merge.Fixed].Aim(nil)
	}
	if m.product.MatchPSF {
		fixed, moving := matchingBlur(&m.geometry, &c.Blur)
		m.Transfers[merge.Fixed].Blur(fixed)
		m.Transfers[merge.Moving].Blur(moving)
	}
	m.job = j
	m.Merge(dst, m, first, lines)
}

func (m *merger) Window(r merge.Role) *ring.Window { return &m.job.windows[m.detector(r)] }

func (m *merger) Rows(r merge.Role, first, lines int) (from, to int) {
	from, _ = m.within(m.job.drawn, m.detector(r), first, lines) // those before may have been released
	_, to = m.rows(m.detector(r), first, lines)
	return from, to
}

func (m *merger) Field(dst *calib.Row, line int) { m.job.Field(dst, line) }
