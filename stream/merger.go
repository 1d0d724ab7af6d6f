package stream

import (
	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/internal/merge"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// merger hands a pass's tiles to package merge. It implements merge.Tile for the job in hand, with each Detector as a source.
type merger struct {
	*merge.Merger
	schedule
	config *Config
	job    *job
}

func newMerger(c *Config) *merger {
	return &merger{Merger: merge.New(c.mergePlan()), schedule: c.schedule(), config: c}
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
	for d := range VNIR + 1 {
		scale, blur := [2]float64{1, 1}, mostBlur(&s.geometry)
		if d != c.Fixed {
			scale, blur = [2]float64{s.geometry.ScaleX, s.geometry.ScaleY}, [2]float64{maxCoarseBlur, maxCoarseBlur}
		}
		t := warp.NewTransfer(c.codec(d), l.format.codec(), c.Product.Resampling, scale[0], scale[1])
		if c.Product.MatchPSF {
			t.Blur(blur) // so that the workers take the memory for the largest
		}
		for band, o := range l.origins {
			if o.Detector == d {
				t.Routes = append(t.Routes, warp.Route{From: o.Band, To: band, Good: !c.Formats[d].bad(o.Band)})
			}
		}
		from, to := s.rows(d, 0, warp.PartLines)
		plan.Transfers, plan.MostRows = append(plan.Transfers, t), append(plan.MostRows, to-from+2)
	}
	return plan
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
	for d, c := range m.config.corrections(&m.geometry, &j.result.Carry.Calibration) {
		m.Transfers[d].Aim(c.keystone)
		m.Transfers[d].Blur(c.blur)
	}
	m.job = j
	m.Merge(dst, m, first, lines)
}

func (m *merger) Rows(source, first, lines int) (w *ring.Window, from, to int) {
	from, _ = m.within(m.job.drawn, Detector(source), first, lines) // those before may have been released
	_, to = m.rows(Detector(source), first, lines)
	return &m.job.windows[source], from, to
}

func (m *merger) Field(source, first int, room []*calib.Row) []*calib.Row {
	if Detector(source) == m.fixed {
		return nil
	}
	for i, row := range room {
		m.job.Field(row, first+i)
	}
	return room
}
