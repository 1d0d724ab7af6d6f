package ccsds

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/stream"
)

// A line whose count and time disagree is held until those after it show which is right. Both bounds are in
// lines of the slower detector.
const (
	// patienceLines is how long a disagreement must last to be a lasting change.
	patienceLines = 8
	// holdLines is the most that is held, at the opening of a pass or while the other detector is awaited.
	holdLines = 32
	// maxHoldBytes bounds each detector's hold, though it always takes leastHold lines.
	maxHoldBytes = 32 << 20
	leastHold    = 4
)

// track is what a receiver knows of one detector.
type track struct {
	assembler
	packer
	repeats
	detector stream.Detector
	other    *track
	// held has the lines without a number, in the order of their arrival. Its capacity is fixed.
	held     []line
	patience int
	// pace is the distance between lines, in lines of the slower detector.
	pace float64
	numbering
}

// numbering is a detector's state within a pass.
type numbering struct {
	// begun says that a line has been placed. The first had the number firstNumber, and the highest, latest,
	// has number.
	begun               bool
	firstNumber, number int
	latest              line
	// zero is how many nanoseconds after the pass's origin line 0 lies.
	zero float64
	// awaited has bit i set if the line i before the latest is missing and may still come.
	awaited uint64
	// dropped counts the lines that were given up since the latest, apart from late ones.
	dropped int
	// miscounted says that the latest line does not lie where its count put it. The next count may be anything.
	miscounted bool
	clock      clock
	// owed has the steps of the clock that only the other detector has taken yet, in order.
	owed []clockStep
	// leaving says that the held lines belong to another pass.
	leaving bool
}

// clockStep is a jump in the time codes. It happened between from and to, on a clock that never steps.
type clockStep struct{ by, from, to int64 }

func (r *Receiver) newTrack(d stream.Detector) *track {
	l := &r.layout
	detector, hold := &l.Detectors[d], l.hold(d)
	t := &track{packer: newPacker(detector), repeats: newRepeats(), detector: d, held: make([]line, 0, hold), pace: l.pace(d)}
	t.patience = min(int(patienceLines/t.pace), hold)
	t.assembler = assembler{
		stats: &r.stats, lineBytes: detector.packedBytes(), period: 1e9 / detector.LineRate,
		gap: int64(l.PassGap), onset: line{time: noTime}, broken: noTime,
	}
	for range hold + drafts {
		t.free = append(t.free, make([]byte, t.lineBytes+slack))
	}
	return t
}

// pace returns a detector's distance between lines, in lines of the slower one. Without line rates, it
// follows from the widths, as the pipeline's scale along track does.
func (l *Layout) pace(d stream.Detector) float64 {
	own, other := &l.Detectors[d], &l.Detectors[d.Other()]
	ratio := float64(other.Samples) / float64(own.Samples)
	if own.LineRate > 0 && other.LineRate > 0 {
		ratio = other.LineRate / own.LineRate
	}
	return min(max(ratio, 1.0/stream.MaxScale), 1)
}

// hold returns how many of a detector's lines may be held.
func (l *Layout) hold(d stream.Detector) int {
	return max(min(int(holdLines/l.pace(d)), maxHoldBytes/l.Detectors[d].packedBytes()), leastHold)
}

// ReceiverBytes returns about how much memory a [Receiver] of a checked layout takes.
func (l *Layout) ReceiverBytes() (bytes int64) {
	for d := range l.Detectors {
		detector := &l.Detectors[d]
		format := detector.Format()
		bytes += int64(l.hold(stream.Detector(d))+drafts+1) * int64(detector.packedBytes())
		bytes += 2*int64(format.LineBytes()) + repeatsBytes // unpacked, and transposed
	}
	return bytes
}

// due reports whether enough lines are held to judge the first, and full whether no more can be.
func (t *track) due() bool  { return len(t.held) >= t.patience }
func (t *track) full() bool { return len(t.held) == cap(t.held) }

// successors returns the two held lines after the first: either may itself be a stray one.
func (t *track) successors() []line { return t.held[1:min(3, len(t.held))] }

// window returns the held lines that bear on the first. Later ones may lie beyond another fault.
func (t *track) window() []line { return t.held[:min(t.patience, len(t.held))] }

// remove takes a line out of the hold.
func (t *track) remove(i int) {
	t.release(&t.held[i])
	t.held = slices.Delete(t.held, i, i+1)
}

// position returns how far the detector has come, held lines included, in lines of the slower one.
func (t *track) position() float64 {
	if t.leaving {
		return math.Inf(1)
	}
	lines := float64(t.number + t.dropped + len(t.held))
	if t.begun && t.due() && t.held[0].time != noTime {
		lines += max(t.clock.linesTo(t.held[0].time), 0)
	}
	return lines * t.pace
}
