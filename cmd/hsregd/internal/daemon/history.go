package daemon

import (
	"maps"
	"slices"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
)

const (
	// A sample covers sampleChores rounds of chores, or five seconds, and an hour of them is kept.
	sampleChores = 5
	keptSamples  = 720
)

// load is an instrument's recent rate and backlog.
type load struct {
	samples []api.Sample
	// durable is the count of lines at the last sample, and backlog the largest since then.
	durable, backlog int
}

// history holds each instrument's load. The daemon's lock guards it.
type history struct {
	loads   map[string]*load
	rounds  int
	sampled time.Time
}

// recordLoad is called in each round of chores.
func (d *Daemon) recordLoad(now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	h := &d.history
	backlogs := map[string]int{}
	for id, s := range d.sessions {
		backlogs[id.Instrument] += s.row().Backlog
	}
	h.rounds++
	due := h.rounds%sampleChores == 0
	for name, counts := range d.counts.instruments {
		if h.loads[name] == nil {
			h.loads[name] = &load{samples: []api.Sample{{Time: h.sampled.UTC()}}}
		}
		l := h.loads[name]
		l.backlog = max(l.backlog, backlogs[name])
		if due {
			rate := float64(counts.durable-l.durable) / now.Sub(h.sampled).Seconds()
			l.samples = append(l.samples, api.Sample{Time: now.UTC(), LinesPerSecond: rate, Backlog: l.backlog})
			l.samples = l.samples[max(len(l.samples)-keptSamples, 0):]
			l.durable, l.backlog = counts.durable, 0
		}
	}
	if due {
		h.sampled = now
	}
}

// History implements [api.Control].
func (d *Daemon) History() (all []api.History) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(d.history.loads)) {
		all = append(all, api.History{Instrument: name, Samples: slices.Clone(d.history.loads[name].samples)})
	}
	return all
}
