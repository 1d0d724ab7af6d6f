package ccsds

import (
	"math"

	"github.com/hsregd/hsregd/stream"
)

const (
	// phaseSigmas is by how many standard errors a pass's phase must differ from zero, and from that of the pass
	// before, so that scattered time codes do not move detectors that run in step.
	phaseSigmas = 5
	// phaseChange is the error in a pass's offset, in lines of the slower detector, that is reported.
	phaseChange = 0.2
)

// Offset returns by how much the open pass's VNIR line 0 was made before its SWIR line 0, in SWIR lines. That
// is the displacement along track which the detectors' phase adds. It is set before [Handler.OpenPass] is called.
// A pass that opens without enough lines of both detectors has the offset of the one before.
func (r *Receiver) Offset() float64 {
	if !r.layout.Time.Present() {
		return 0
	}
	return r.lead / r.tracks[stream.SWIR].period
}

// measurePhase sets the offset of a pass that has its origin, from the held lines of both detectors.
func (r *Receiver) measurePhase() {
	swir, vnir := r.tracks[stream.SWIR], r.tracks[stream.VNIR]
	lead := r.lineZero(swir) - r.lineZero(vnir)
	tolerance := max(phaseSigmas*math.Hypot(swir.timeError(), vnir.timeError()), phaseTolerance*swir.period)
	switch {
	case math.Abs(lead) <= tolerance:
		r.lead = 0
	case math.Abs(lead-r.lead) > tolerance:
		r.lead = lead
	}
}

// checkPhase counts a pass whose offset proves wrong once both its detectors have begun.
func (r *Receiver) checkPhase() {
	swir, vnir := r.tracks[stream.SWIR], r.tracks[stream.VNIR]
	if swir.begun && vnir.begun && math.Abs(swir.zero-vnir.zero-r.lead) > phaseChange*max(swir.period, vnir.period) {
		r.stats.OutOfPhase++
	}
}

// lineZero returns how many nanoseconds after the origin a detector's line 0 lies, by its held lines.
func (r *Receiver) lineZero(t *track) float64 {
	since := float64(smoothedTime(t.held, t.period) - t.clock.stepped - r.origin)
	return since - math.Floor(since/t.period+0.5+roundingBias)*t.period
}

// timeError returns the standard error of the mean of the held lines' time codes, in nanoseconds. It is σ/√n, with
// σ² half the mean square of the differences between successive codes, less whole lines.
func (t *track) timeError() float64 {
	var squares float64
	for i := 1; i < len(t.held); i++ {
		difference := math.Remainder(float64(t.held[i].time-t.held[i-1].time), t.period)
		squares += difference * difference
	}
	n := float64(len(t.held))
	return math.Sqrt(squares / (2 * (n - 1) * n))
}
