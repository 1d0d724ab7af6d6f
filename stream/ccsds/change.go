package ccsds

import (
	"math"
	"slices"
)

const (
	// marginLines is by how many lines of the slower detector the moment of a step may be wrong, since the lines
	// next to it may have had bad times.
	marginLines = 4
	// mostOwed is how many of one detector's steps are kept for the other.
	mostOwed = 16
)

// opensPass reports whether the first held line, whose time has no place in the open pass, begins another. A time
// that has gone back does so if no count runs on over it, unless the other detector has gone on: it is then a late line.
func (c *trial) opensPass() bool {
	time := c.head.time
	switch {
	case c.r.beyond(c.track, time):
		return true
	case c.byCount > 0:
		return c.own.by < -c.gap
	}
	return c.clock.linesTo(time) < 0.5 && (c.r.before(c.track, time) || !c.otherHasPassed(1))
}

// readTime sets byTime to how many lines after the latest the first held line lies by its time, or zero if that is
// nowhere in the pass. The time is read on each setting that the other detector's clock has had since, and must
// fall where that setting held. Stepped says that the reading needs a step, and rivalled that it is only the nearest
// of several.
func (c *trial) readTime() {
	time, margin := c.head.time, c.slowLines(marginLines)
	for i := 0; i <= len(c.owed); i++ {
		if i > 0 {
			time -= c.owed[i-1].by
		}
		steady, reading := time-c.clock.stepped, c.clock.linesTo(time)
		early := i > 0 && steady < c.owed[i-1].from-margin
		late := i < len(c.owed) && steady > c.owed[i].to+margin
		if early || late || reading < 0.5 || c.r.beyond(c.track, time) {
			continue
		}
		c.rivalled = c.byTime > 0
		if c.byTime == 0 || reading < c.byTime {
			c.byTime, c.stepped = reading, i > 0
		}
	}
}

// slowLines returns the nanoseconds that some lines of the slower detector take.
func (t *track) slowLines(lines float64) int64 { return int64(lines * t.period / t.pace) }

// stepByCount supposes that the count of the first held line is right. It returns how many lines after the
// latest that lies, and by how much the clock must then have stepped; or zero if the count is not credible.
func (t *track) stepByCount() (lines int, step clockStep) {
	head := &t.held[0]
	lines = t.latest.linesTo(head)
	runs := !t.miscounted && !t.sticks() && (t.counting() || len(t.held) == 1)
	if lines == 0 || !runs || t.latest.restartsAt(head) || float64(lines)*t.period > float64(t.gap) {
		return 0, clockStep{}
	}
	byTime := t.clock.linesTo(head.time)
	if lines > 1 && byTime < float64(lines+patienceLines) && float64(head.count) < byTime*float64(head.packets) {
		return 0, clockStep{} // it may have restarted among the lost lines
	}
	expected := t.clock.after(lines)
	by := t.clock.timeOf(t.held) - expected
	if by > t.gap {
		return 0, clockStep{} // that is how a new pass begins
	}
	return lines, clockStep{by: by, from: t.clock.steady(), to: expected - t.clock.stepped}
}

// matches reports whether two steps are one: they differ by no more than time codes scatter, and by less than
// either does from no step at all.
func (t *track) matches(a, b clockStep) bool {
	first, second := float64(a.by), float64(b.by)
	return math.Abs(first-second) < min(timeTolerance*t.period/t.pace, math.Abs(first), math.Abs(second))
}

// otherHasPassed reports whether the other detector has placed a line beyond some lines after this one's latest.
func (t *track) otherHasPassed(lines float64) bool {
	lead := float64(t.other.clock.steady() - t.clock.steady())
	return t.other.begun && lead > (lines+1)*t.period+t.other.period
}

// sawNoStep reports whether the other detector's clock ran on for some lines after this one's latest. Only then
// is a long run of odd times this detector's own fault, and not two steps that cancel.
func (t *track) sawNoStep(lines int) bool {
	return len(t.owed) == 0 && t.otherHasPassed(float64(lines))
}

// skipped reports whether a jump in one detector's time is lines that it never sent. That is a whole number
// of lines, whereas a clock is set by whole seconds or by any amount.
func (t *track) skipped(step clockStep) bool {
	wholeLines := math.Abs(math.Remainder(float64(step.by), t.clock.period)) < sameTime*t.period
	wholeSeconds := math.Abs(math.Remainder(float64(step.by), 1e9)) < sameTime*t.period
	return wholeLines && (!wholeSeconds || t.period*patienceLines > 1e9)
}

// stepClock takes a step of the clock. The other detector then owes it, unless it took it first.
func (r *Receiver) stepClock(t *track, step clockStep) {
	if t.owes(step) {
		t.owed = slices.Delete(t.owed, 0, 1)
	} else {
		r.stats.ClockSteps++
		if step.by > 0 {
			r.stats.Guesses++ // a pause of the instrument would look the same
		}
		t.other.owe(step)
	}
	t.clock.at += step.by
	t.clock.stepped += step.by
	t.latest.time += step.by
}

// owes reports whether a step is the first of those that only the other detector has taken yet.
func (t *track) owes(step clockStep) bool { return len(t.owed) > 0 && t.matches(step, t.owed[0]) }

// owe notes a step that the other detector has taken.
func (t *track) owe(step clockStep) {
	if t.begun && step.by != 0 && len(t.owed) < mostOwed {
		t.owed = append(t.owed, step)
		t.forgive()
	}
}

// forgive forgets the steps that this detector has long passed without taking them: they were the other one's own.
func (t *track) forgive() {
	t.owed = slices.DeleteFunc(t.owed, func(step clockStep) bool { return t.clock.steady() > step.to+t.slowLines(holdLines) })
}

// leave marks a detector's held lines as those of another pass, unless that is the one just closed.
func (r *Receiver) leave(t *track) bool {
	t.leaving = !r.previous.near(t.held[0].time, t.gap)
	return !t.leaving && r.drop(t)
}
