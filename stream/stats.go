package stream

import "time"

// Stats are the counters of a pass since it was begun or resumed.
type Stats struct {
	// Detectors is indexed by Detector.
	Detectors [2]DetectorStats
	// Tiles counts the tiles committed, and Assumed those given the calibration alone for want of time.
	Tiles, Assumed int
	// Durable is Progress.Lines of the latest checkpoint.
	Durable int
	// Busy is true while the pass has work in hand, and false while it can only wait for lines.
	Busy bool
	// Latency is the time from when the latest committed tile was cut until it was durable.
	Latency time.Duration
	Stages  StageTimes
}

// DetectorStats count one detector's lines.
type DetectorStats struct {
	// Lines were taken. Repeats had been taken before, Late ones had already been given up as Gaps, and
	// Dropped ones found a Lossy feed's ring full.
	Lines, Repeats, Late, Dropped, Gaps int
	// Queued lines are in the ring now; HighWater is the most that ever were.
	Queued, HighWater, Capacity int
	// Last is when the latest line arrived, or the zero time.
	Last time.Time
	// Awaited is true when the next tile lacks lines of this detector.
	Awaited       bool
	Silent, Ended bool
}

// StageTimes is the time spent in each stage. Stages overlap, so they add up to more than the pass took.
type StageTimes struct {
	Receive, Reduce, Solve, Resample, Write, Sync, Commit time.Duration
}

// Stats returns the counters. It may be called at any time.
func (p *Pass) Stats() Stats {
	p.mu.Lock()
	defer p.mu.Unlock()
	stats := p.stats
	stats.Busy = !p.over && (p.uncommitted > 0 || p.ready())
	for d := range p.rings {
		stats.Detectors[d] = p.rings[d].stats()
		stats.Detectors[d].Awaited = !p.over && p.awaits(Detector(d))
	}
	return stats
}

// spent adds the time since start to a stage.
func (p *Pass) spent(stage *time.Duration, start time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	*stage += time.Since(start)
}
