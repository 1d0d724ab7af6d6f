package stream

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
)

// merger makes the lines of the cube, a batch at a time.
type merger struct {
	*layout
	team                  *kernel.Team
	geometry              calib.Geometry
	fixed                 Detector
	out                   *codec
	batchLines, lineBytes int
	field                 []*calib.Row
}

func mergerMemory(c *Config) int64 {
	return 16 * batchesInFlight * int64(c.layout().format.LineBytes())
}

func newMerger(c *Config, l *layout) *merger {
	m := &merger{layout: l, team: kernel.NewTeam(c.workers()), geometry: c.Geometry(), fixed: c.Fixed,
		out: newCodec(&l.format), batchLines: 16, lineBytes: l.format.LineBytes()}
	for range m.batchLines {
		m.field = append(m.field, calib.NewRow(l.format.Samples))
	}
	return m
}

func (m *merger) merge(dst []byte, first, lines int, windows *[2]window, _ *calib.Calibration) {
	for i, f := range m.field[:lines] {
		for band, o := range m.origins[:m.format.Bands] {
			row, w := dst[i*m.lineBytes+band*m.out.rowBytes:], &windows[o.Detector]
			for x := range m.out.samples {
				u, v, value := float64(x), float64(first+i), math.NaN()
				if o.Detector != m.fixed {
					u, v = m.geometry.Position(u, v, float64(f.DX[x]), float64(f.DY[x]), f.Mirrored)
				}
				if src, at := w.row(int(math.Floor(v+0.5)), o.Band), int(math.Floor(u+0.5)); src != nil && at >= 0 && at < w.codec.samples {
					value = w.codec.value(src, at)
				}
				m.out.put(row, x, value)
			}
		}
	}
}
