package daemon

import (
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/stream"
)

// passResults are the ways in which a session can end.
var passResults = [...]string{"complete", "suspended", "failed"}

var grades = [...]verdict.Grade{verdict.Good, verdict.Doubtful, verdict.Bad}

// counts are what has happened since the daemon started.
type counts struct {
	instruments     map[string]*instrumentCounts
	refusals        map[string]int
	storageFailures int
	// rounds counts those of the chores, and sampled is when the instruments' loads were last sampled.
	rounds  int
	sampled time.Time
}

func (c *counts) of(instrument string) *instrumentCounts {
	if c.instruments[instrument] == nil {
		c.instruments[instrument] = &instrumentCounts{latency: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "hsregd_tile_latency_seconds", Help: "Time from when a tile was cut until it was durable.",
			ConstLabels: prometheus.Labels{"instrument": instrument}, Buckets: []float64{0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10},
		})}
		c.instruments[instrument].load.samples = []api.Sample{{Time: c.sampled.UTC()}}
	}
	return c.instruments[instrument]
}

// instrumentCounts are one instrument's metrics, which must not fall when a pass ends or is deleted.
type instrumentCounts struct {
	// detectors and stages cover the sessions that are over.
	detectors [2]stream.DetectorStats
	stages    [len(stageNames)]time.Duration
	passes    [len(passResults)]int
	verdicts  [len(grades)]int

	durable, steps int
	tiles          [calib.Measured + 1]int
	latency        prometheus.Histogram
	// quality is that of the latest tile that was measured.
	quality calib.Quality
	load    load
}

var stageNames = [...]string{"receive", "reduce", "solve", "resample", "write", "sync", "commit"}

func (c *instrumentCounts) addTile(p *stream.Checkpoint, outcome calib.Outcome) {
	if p.Result == nil {
		return
	}
	q := &p.Result.Tile.Quality
	c.latency.Observe(time.Since(p.Cut).Seconds())
	c.durable += p.Lines - p.First
	if c.tiles[q.Verdict]++; q.Verdict == calib.Measured {
		c.quality = *q
	}
	if outcome == calib.Stepped {
		c.steps++
	}
}

func (c *instrumentCounts) addVerdict(g verdict.Grade) { c.verdicts[slices.Index(grades[:], g)]++ }

// addPass takes in a session that is over, whose rings are therefore gone.
func (c *instrumentCounts) addPass(stats *stream.Stats, result string) {
	c.addStats(stats)
	c.passes[slices.Index(passResults[:], result)]++
	for d := range c.detectors {
		c.detectors[d].Queued, c.detectors[d].Capacity = 0, 0
	}
}

func (c *instrumentCounts) addStats(stats *stream.Stats) {
	for d, more := range stats.Detectors {
		sum := &c.detectors[d]
		sum.Lines += more.Lines
		sum.Gaps += more.Gaps
		sum.Dropped += more.Dropped
		sum.Late += more.Late
		sum.Repeats += more.Repeats
		sum.Queued += more.Queued
		sum.Capacity += more.Capacity
		if more.Last.After(sum.Last) {
			sum.Last = more.Last
		}
	}
	t := &stats.Stages
	for i, spent := range [len(stageNames)]time.Duration{t.Receive, t.Reduce, t.Solve, t.Resample, t.Write, t.Sync, t.Commit} {
		c.stages[i] += spent
	}
}
