package daemon

import (
	"maps"
	"slices"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/internal/lists"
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

// recordLoad reads the rates of the links and the passes, and adds to each instrument's load. It is called in each round of chores.
func (d *Daemon) recordLoad(now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, l := range d.links {
		l.rate.read(l.lines.Load(), now)
	}
	backlogs := map[string]int{}
	for id, s := range d.sessions {
		s.rate.read(int64(s.pass.Stats().Detectors[s.config.Fixed].Lines), now)
		backlogs[id.Instrument] += s.row().Backlog
	}
	d.counts.rounds++
	due := d.counts.rounds%sampleChores == 0
	for name, counts := range d.counts.instruments {
		l := &counts.load
		l.backlog = max(l.backlog, backlogs[name])
		if due {
			rate := float64(counts.durable-l.durable) / now.Sub(d.counts.sampled).Seconds()
			l.samples = append(l.samples, api.Sample{Time: now.UTC(), LinesPerSecond: rate, Backlog: l.backlog})
			l.samples = l.samples[max(len(l.samples)-keptSamples, 0):]
			l.durable, l.backlog = counts.durable, 0
		}
	}
	if due {
		d.counts.sampled = now
	}
}

// History implements [api.Control].
func (d *Daemon) History() []api.History {
	d.mu.Lock()
	defer d.mu.Unlock()
	return lists.Map(slices.Sorted(maps.Keys(d.counts.instruments)), func(name string) api.History {
		return api.History{Instrument: name, Samples: slices.Clone(d.counts.instruments[name].load.samples)}
	})
}
