package ccsds

import "math"

const (
	// timeTolerance is how far, in lines, the distance between two time codes may be from that between their
	// counts. From the smoothed clock, which does not scatter, one may lie clockTolerance.
	timeTolerance  = 0.7
	clockTolerance = 0.5
	// rateTolerance is the relative error that a nominal line rate may have. Across a gap, up to maxDrift lines
	// of it are allowed for.
	rateTolerance = 0.05
	maxDrift      = 8
	// restartLines is how many lines after a restart of the count may be lost, and it still be seen as one.
	restartLines = 4
	// commonLoss is the most lines whose loss is likelier than a restart just before the count would have wrapped.
	commonLoss = 64
)

// line is a whole line as it was sent, which has yet to be given a number.
type line struct {
	packed []byte
	// time and count are those of its first packet, and next is the count that follows its last.
	time                 int64
	count, next, packets int
}

// followedBy reports whether the count shows no packet between l and another line.
func (l *line) followedBy(later *line) bool { return later.count == l.next }

// precedes reports whether the count puts l shortly before another line.
func (l *line) precedes(later *line) bool {
	packets := (later.count - l.count) & countMask
	return packets > 0 && packets < countTurn/16
}

// linesTo returns how many lines the count puts another line after l, within one turn. It is zero if that
// is no whole number.
func (l *line) linesTo(later *line) int {
	packets := (later.count - l.count) & countMask
	switch {
	case l.followedBy(later):
		return 1
	case packets%l.packets != 0:
		return 0
	}
	return packets / l.packets
}

// agreeOn returns the number of lines from l to another on which the count agrees with the time codes, which
// say byTime within a tolerance. It may be negative, and may span whole turns of the count.
// It is zero if they disagree.
func (l *line) agreeOn(other *line, byTime, tolerance float64) int {
	if math.Abs(byTime) > 1<<30 {
		return 0
	}
	if l.followedBy(other) && math.Abs(byTime-1) <= tolerance {
		return 1
	}
	best := 0
	for n := int(math.Ceil(byTime - tolerance)); float64(n) <= byTime+tolerance; n++ {
		matches := n != 0 && (l.count+n*l.packets-other.count)&countMask == 0
		if matches && (best == 0 || math.Abs(float64(n)-byTime) < math.Abs(float64(best)-byTime)) {
			best = n
		}
	}
	return best
}

// drift returns the error in some lines' time that a relative error of the line rate makes.
func drift(lines, rateError float64) float64 { return min(rateError*math.Abs(lines), maxDrift) }

// restartsAt reports whether a later line's count is better explained by a restart from zero than by a loss
// that happens to end there.
func (l *line) restartsAt(later *line) bool {
	lines := l.linesTo(later)
	return later.count < restartLines*later.packets && (lines == 0 || lines > commonLoss)
}
