package ccsds

import (
	"math"
	"slices"
)

// These methods say what the held lines show about the first of them.

// between returns the time from one line to another, in lines.
func (t *track) between(a, b *line) float64 { return float64(b.time-a.time) / t.period }

// agreed returns how many lines after the latest a line lies by both its count and its time, or zero.
func (t *track) agreed(l *line) int {
	byTime := t.clock.linesTo(l.time)
	tolerance := clockTolerance
	// A count that has been stuck may go on from anywhere, and so may one that restarted during a short loss.
	mayHaveRestarted := byTime < commonLoss && float64(l.count) < byTime*float64(l.packets)
	if !t.miscounted && !mayHaveRestarted {
		tolerance += drift(byTime, t.clock.rateError())
	}
	return t.latest.agreeOn(l, byTime, tolerance)
}

// sticks reports whether a successor has the count of the first held line.
func (t *track) sticks() bool {
	return slices.ContainsFunc(t.successors(), func(next line) bool { return next.count == t.held[0].count })
}

// confirmed reports whether a successor bears out the time of the first held line.
func (t *track) confirmed() bool {
	head := &t.held[0]
	return t.counting() || slices.ContainsFunc(t.successors(), func(next line) bool {
		if byCount := head.linesTo(&next); byCount > 0 && byCount < commonLoss {
			return false // the count runs on, and puts it elsewhere
		}
		stuck := next.count == head.count
		lines := t.between(head, &next)
		return lines > 1-timeTolerance && (lines < 1+timeTolerance || stuck && lines < patienceLines)
	})
}

// contested reports whether another line may belong some lines after the latest: the next held one, or a broken one.
func (t *track) contested(lines float64) bool {
	claims := func(time int64) bool { return math.Round(t.clock.linesTo(time)) == lines }
	return lines >= 1 && (claims(t.broken) || len(t.held) > 1 && claims(t.held[1].time))
}

// counting reports whether the count runs on from the first held line as the time does.
func (t *track) counting() bool {
	head := &t.held[0]
	period, rateError := t.period, rateTolerance
	if t.begun {
		period, rateError = t.clock.period, t.clock.rateError()
	}
	return slices.ContainsFunc(t.successors(), func(next line) bool {
		lines := float64(next.time-head.time) / period
		return next.time-head.time <= t.gap && head.agreeOn(&next, lines, timeTolerance+drift(lines, rateError)) > 0
	})
}

// overtaken reports whether the first held line lies before the latest, and later ones leap to go on from there.
func (t *track) overtaken() bool {
	head := &t.held[0]
	if t.clock.linesTo(head.time) >= 0.5 {
		return false
	}
	for i := 1; i < len(t.window()); i++ {
		next := &t.held[i]
		leaps := t.between(head, next) > float64(i+1)+timeTolerance && next.time-head.time <= t.gap
		if leaps && t.clock.linesTo(next.time) >= 0.5 {
			return true
		}
	}
	return false
}

// mostly reports whether something holds for at least half of the lines that bear on the first.
func (t *track) mostly(holds func(*line) bool) bool {
	window, count := t.window(), 0
	for i := range window {
		if holds(&window[i]) {
			count++
		}
	}
	return 2*count >= len(window)
}

// echoed reports whether both detectors' first held lines have about the same time.
func (t *track) echoed() bool {
	return len(t.other.held) > 0 && math.Abs(t.between(&t.held[0], &t.other.held[0]))*t.pace < patienceLines
}
