package ccsds

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/stream"
)

const (
	// maxLeadIn is the most lines of the slower detector by which a pass is begun early, to suit the phase.
	maxLeadIn = 8
	// phaseTolerance is the difference in phase, in lines, that counts as none.
	phaseTolerance = 0.01
	// roundingBias, in lines, keeps a phase of just half a line, which staggered detectors have, from being
	// rounded up in one pass and down in the next.
	roundingBias = 1.0 / 32
	// leastToVet is the fewest lines among which a bad first one can be found.
	leastToVet = 3
	// mostScraps is the most lines at either end of a stream that may be misdated alike, rather than a pass.
	mostScraps = 4
)

// openPass opens a pass for the held lines, and reports false if they are too few yet.
//
// A calibration carries over from pass to pass only if the detectors' lines 0 are always as far apart in
// time. So the pass's origin is a line of the slower detector, if need be one before the first that came.
func (r *Receiver) openPass(final bool) bool {
	slow, fast := r.tracks[stream.SWIR], r.tracks[stream.VNIR]
	if !r.layout.Time.Present() {
		return len(slow.held)+len(fast.held) > 0 && r.announce(time.Time{})
	}
	if !final && !slow.full() && !fast.full() || len(slow.held)+len(fast.held) == 0 {
		return false
	}
	if fast.period > slow.period {
		slow, fast = fast, slow
	}
	var ready [2]bool
	earliest := int64(math.MaxInt64)
	for i, t := range [2]*track{slow, fast} {
		ready[i] = len(t.held) >= leastToVet || final && len(t.held) > 0
		if ready[i] {
			r.vet(t)
			earliest = min(earliest, t.held[0].time)
		}
	}
	hasSlow := ready[0] && slow.held[0].time-earliest <= slow.gap
	hasFast := ready[1] && fast.held[0].time-earliest <= fast.gap
	if !hasSlow {
		slow, fast = fast, slow // the one that is there sets the origin
	}
	both := hasSlow && hasFast

	slowTime := smoothedTime(slow.held, slow.period)
	start, leadIn := earliest, 0
	for _, t := range [2]*track{slow, fast} {
		// The pass starts with its first packet, even if that line was broken.
		t.abandonBefore(earliest + int64(slow.period))
		if onset := t.onset.time; (t == slow || both) && t.leadsUp() && !r.previous.near(onset, 0) {
			start = min(start, onset)
			leadIn = max(leadIn, slow.leadIn(slowTime, onset, t.period))
		}
	}
	if both {
		fastTime := smoothedTime(fast.held, fast.period)
		leadIn = max(leadIn, slow.leadIn(slowTime, fastTime, fast.period))
		leadIn += bestPhase(float64(fastTime-slowTime)/fast.period, slow.period/fast.period, leadIn)
	}
	r.origin = slowTime - int64(float64(leadIn)*slow.period)
	if both && slow.due() && fast.due() {
		r.measurePhase()
	}
	r.announce(time.Unix(0, start).UTC())
	r.begin(slow)
	if both {
		r.begin(fast)
	}
	r.checkPhase()
	return true
}

// leadsUp reports whether broken lines came before the first held one, with a time that their count bears out.
func (t *track) leadsUp() bool {
	head := &t.held[0]
	byCount := float64((head.count-t.onset.count)&countMask) / float64(head.packets)
	byTime := t.between(&t.onset, head)
	return byTime > 0 && head.time-t.onset.time <= t.gap && math.Abs(byTime-byCount) < 1+rateTolerance*byTime
}

// leadIn returns how many lines before the one at from the pass must begin, for a line of the given time and
// period to have a number.
func (t *track) leadIn(from, time int64, period float64) int {
	return int(math.Ceil((float64(from-time) - (0.5+roundingBias)*period) / t.period))
}

// bestPhase returns how many more lines early the pass must begin for its origin to lie nearest to a line of
// the faster detector. One of those lies offset lines after the slower one's first, and ratio make one of its.
func bestPhase(offset, ratio float64, leadIn int) (best int) {
	miss := func(more int) float64 {
		return math.Abs(math.Remainder(offset+float64(leadIn+more)*ratio+roundingBias, 1))
	}
	for more := 1; more < maxLeadIn; more++ {
		if math.Abs(math.Remainder(float64(more)*ratio, 1)) < phaseTolerance {
			break // the phases repeat from here
		}
		if miss(more) < miss(best) && miss(best) > 2*roundingBias {
			best = more
		}
	}
	return best
}

// vet mends or drops held lines until the first has a time that can be trusted, or is the only one.
func (r *Receiver) vet(t *track) {
	r.confirmFirst(t)
	if scraps := t.scraps(); scraps > 0 {
		for range scraps {
			r.drop(t)
		}
		r.confirmFirst(t)
	}
}

// confirmFirst mends or drops held lines until a successor bears out the first.
func (r *Receiver) confirmFirst(t *track) {
	for len(t.held) > 1 && !t.confirmed() {
		if t.held[0].followedBy(&t.held[1]) {
			r.stats.BadTimes++
			t.mendFirst()
			return
		}
		if len(t.held) < leastToVet && t.echoed() {
			return
		}
		r.drop(t)
	}
}

// scraps returns how many of the first held lines bear each other out, and are still not to be trusted: they
// are few, the count runs on from them to many of another time, and the other detector has none like them.
func (t *track) scraps() int {
	if !t.due() || !t.confirmed() || t.echoed() {
		return 0
	}
	head := &t.held[0]
	apart := func(l line) bool { return math.Abs(t.between(head, &l))*t.period > float64(t.gap) }
	for n := 2; n <= mostScraps && 2*n <= len(t.held); n++ {
		if apart(t.held[n]) && apart(t.held[n+1]) && apart(t.held[len(t.held)-1]) && t.held[n-1].followedBy(&t.held[n]) {
			return n
		}
	}
	return 0
}

// mendFirst works out the time of the first held line from the first two later ones that agree.
func (t *track) mendFirst() {
	head := &t.held[0]
	for i := 1; i+1 < len(t.held); i++ {
		l, next := &t.held[i], &t.held[i+1]
		lines := head.linesTo(l)
		if lines > 0 && lines <= cap(t.held) && l.followedBy(next) && math.Abs(t.between(l, next)-1) < timeTolerance {
			head.time = l.time - int64(float64(lines)*t.period)
			return
		}
	}
}

// join takes up a detector that has no line in the open pass yet. It reports false if its lines stay held.
func (r *Receiver) join(t *track, forced bool) bool {
	if !r.layout.Time.Present() {
		// The pass starts with the detector's first packet, even if that line was broken.
		head := &t.held[0]
		if packets := (head.count - t.firstCount) & countMask; packets < countTurn/2 {
			t.number = (packets + head.packets - 1) / head.packets
		}
		return r.placeFirst(t)
	}
	if !t.due() && !forced {
		return false
	}
	r.vet(t)
	t.clock.stepped = t.other.clock.stepped
	if time := t.held[0].time; r.beyond(t, time) || r.before(t, time) {
		return r.leave(t)
	}
	r.begin(t)
	r.checkPhase()
	return true
}

// begin numbers a detector's first line by its time since the origin.
func (r *Receiver) begin(t *track) {
	time := smoothedTime(t.held, t.period)
	steady := time - t.clock.stepped
	t.zero = r.lineZero(t)
	number := math.Round((float64(steady-r.origin) - t.zero) / t.period)
	if number < 0 || number >= stream.MaxLines {
		r.stats.StrayLines++
		t.remove(0)
		return
	}
	t.number = int(number)
	t.clock = clock{at: time, stepped: t.clock.stepped, period: t.period, nominal: t.period, start: steady}
	r.placeFirst(t)
}
