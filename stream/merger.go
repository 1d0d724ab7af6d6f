package stream

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
)

// batchBytes is about the least that is worth one write.
const batchBytes = 4 << 20

// merger makes the lines of the cube, a batch at a time.
type merger struct {
	*layout
	schedule
	// transfers is indexed by Detector.
	transfers             [2]*transfer
	batchLines, lineBytes int

	team    *kernel.Team
	workers []*mergeWorker
	job     *job
	batch   part
}

type mergeWorker struct {
	warpers [2]*warper
	field   []*calib.Row
	shifted []route
	extra   []byte
}

// planMerger returns a merger that has no workers yet.
func planMerger(c *Config) *merger {
	m := &merger{layout: c.layout(), schedule: c.schedule()}
	m.lineBytes = m.format.LineBytes()
	m.batchLines = batchLines(m.lineBytes, c.workers(), m.Lines)
	moving := c.Fixed.Other()
	m.transfers[c.Fixed] = newTransfer(&c.Formats[c.Fixed], &m.format, c.Product.Resampling, 1, 1)
	m.transfers[moving] = newTransfer(&c.Formats[moving], &m.format, c.Product.Resampling, m.geometry.ScaleX, m.geometry.ScaleY)
	for band, o := range m.origins {
		t := m.transfers[o.Detector]
		t.routes = append(t.routes, route{from: o.Band, to: band})
	}
	return m
}

// batchLines returns a whole number of parts: enough for a write and for some workers, up to most lines.
func batchLines(lineBytes, workers, most int) int {
	return partLines * max(min(max(batchBytes/partLines/lineBytes, min(workers, 4)), most/partLines), 1)
}

// rows returns the lines [from, to) of a detector that a part may read.
func (m *merger) rows(d Detector, first, lines int) (from, to int) {
	if from, to = m.needs(d, first, lines); d == m.fixed {
		to += m.halo
	}
	return from, to
}

func (m *merger) mostRows(d Detector) int {
	from, to := m.rows(d, 0, partLines)
	return to - from + 2
}

func (m *merger) extraBytes() int {
	return (len(m.origins) - m.format.Bands) * partLines * m.transfers[SWIR].out.rowBytes
}

func mergerMemory(c *Config) int64 {
	m := planMerger(c)
	worker := int64(m.extraBytes()) + int64(partLines*16*m.format.Samples)
	for d, t := range m.transfers {
		worker += t.warperBytes(m.mostRows(Detector(d)))
	}
	return batchesInFlight*(int64(m.batchLines)*int64(m.lineBytes)+pageBytes) + int64(m.crew(c))*worker
}

func (m *merger) crew(c *Config) int { return min(c.workers(), m.batchLines/partLines) }

func newMerger(c *Config) *merger {
	m := planMerger(c)
	m.team = kernel.NewTeam(m.crew(c))
	for range m.team.Workers() {
		w := &mergeWorker{extra: make([]byte, m.extraBytes()), shifted: make([]route, 0, len(m.transfers[m.fixed].routes))}
		for d, t := range m.transfers {
			w.warpers[d] = newWarper(t, m.mostRows(Detector(d)))
		}
		w.field = newRows(partLines, m.format.Samples)
		m.workers = append(m.workers, w)
	}
	return m
}

func newRows(lines, samples int) []*calib.Row {
	rows := make([]*calib.Row, lines)
	for i := range rows {
		rows[i] = calib.NewRow(samples)
	}
	return rows
}

// merge fills dst with the cube's lines [first, first+lines) of a tile.
func (m *merger) merge(dst []byte, j *job, first, lines int) {
	c := &j.result.Carry.Calibration
	m.transfers[m.fixed.Other()].aim(c.MovingKeystone)
	if m.halo > 0 {
		m.transfers[m.fixed].aim(c.FixedKeystone)
	} else {
		m.transfers[m.fixed].aim(nil)
	}
	m.job, m.batch = j, part{first: first, lines: lines, pixels: dst, bands: m.format.Bands, rowBytes: m.transfers[SWIR].out.rowBytes}
	m.team.Run(m, m.batch.parts())
}

// Do makes one part of the batch.
func (m *merger) Do(worker, index int) {
	w, p := m.workers[worker], m.batch.part(index)
	p.extra = w.extra
	m.placeFixed(w, &p)
	if moving := m.fixed.Other(); len(m.transfers[moving].routes) > 0 {
		for i := range p.lines {
			m.job.Field(w.field[i], p.first+i)
		}
		from, to := m.rows(moving, p.first, p.lines)
		w.warpers[moving].warp(&p, m.transfers[moving].routes, w.field, &m.job.windows[moving], from, to)
	}
	for i := range m.averages {
		m.averages[i].apply(&p, m.transfers[SWIR].out)
	}
}

// placeFixed carries the fixed bands over, and resamples those whose keystone is to be corrected.
func (m *merger) placeFixed(worker *mergeWorker, p *part) {
	w, src := worker.warpers[m.fixed], &m.job.windows[m.fixed]
	shifted := worker.shifted[:0]
	for _, r := range w.routes {
		if r.shifted() {
			shifted = append(shifted, r)
		}
	}
	for i := range p.lines {
		for n := range w.routes {
			switch r := &w.routes[n]; {
			case r.shifted():
			case src.Has(p.first + i):
				w.carry(p.row(i, r.to), src.row(p.first+i, r.from))
			default:
				w.out.fill(p.row(i, r.to))
			}
		}
	}
	if len(shifted) > 0 {
		from, to := m.rows(m.fixed, p.first, p.lines)
		w.warp(p, shifted, nil, src, from, to)
	}
}

// apply averages the two detectors, or takes the one that has a value.
func (a *average) apply(p *part, c *codec) {
	for i := range p.lines {
		dst, below, above := p.row(i, a.into), p.row(i, a.from[0]), p.row(i, a.from[1])
		for x := range c.samples {
			vnir := a.share[0] * (c.value(below, x)*a.gain[0] + a.offset[0])
			if a.share[1] > 0 {
				vnir += a.share[1] * (c.value(above, x)*a.gain[1] + a.offset[1])
			}
			switch swir := c.value(dst, x); {
			case math.IsNaN(vnir):
			case math.IsNaN(swir):
				c.put(dst, x, vnir)
			default:
				c.put(dst, x, swir/2+vnir/2)
			}
		}
	}
}
