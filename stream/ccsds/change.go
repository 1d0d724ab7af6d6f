package ccsds

import "math"

// judgeChange finds out whether it is the count or the clock that has changed at the first held line. The
// detectors share a clock, so the other one tells which.
func (r *Receiver) judgeChange(t *track, forced bool) bool {
	head := &t.held[0]
	byTime := t.clock.linesTo(head.time)
	byCount, own := t.stepByCount()
	shown := t.stepOfOther()
	gapless := byCount == 1

	if lines := t.agreed(head); lines > 0 && !t.matches(own, t.owed) && !r.beyond(t, head.time) {
		return r.place(t, lines) // whole turns of the count were lost
	}
	switch {
	case byCount > 0 && t.matches(own, shown), gapless && own.by < 0:
		return r.stepClock(t, own, byCount)
	case byCount == 0 && shown.by != 0:
		lines, certain := t.linesAfter(shown)
		if lines > 0 && certain && t.inLine() && t.withinReach(lines, shown) {
			r.stats.CountFaults++
			r.stats.Guesses++ // neither its own count nor its own time vouches for the line
			shown.by = phasedTime(t.held, t.clock.period) - t.clock.after(lines)
			return r.stepClock(t, shown, lines)
		}
		if lines > 0 {
			return r.drop(t)
		}
	}
	backward := byTime < 0.5
	// A clock does not step by just what was lost, and a step of the other detector's is known to come later.
	if t.nextByTime(head) || byCount == 0 && shown.by != 0 && !backward && byTime < patienceLines {
		return r.placeByTime(t)
	}
	reach := float64(byCount)
	if byCount == 0 || forced && !backward && byTime < reach {
		reach = max(byTime, 1)
	}
	steady := t.otherIsSteady(reach)
	switch {
	case r.beyond(t, head.time):
		return r.leave(t)
	case backward && byCount == 0 && steady && !r.before(t, head.time):
		// It is an old line that no count identifies, unless the other detector has yet to show a step.
		return forced && r.drop(t)
	case backward && (byCount == 0 || own.by < -t.gap):
		return r.leave(t)
	case !forced && (!steady || gapless):
		return false
	case byCount > 0 && (backward || !steady || gapless && !t.skipped(own)):
		if !gapless {
			r.stats.Guesses++
		}
		return r.stepClock(t, own, byCount)
	case byTime >= patienceLines && !t.counting() && !t.adjoined():
		return r.drop(t) // a bad time would move all later lines
	}
	return r.placeByTime(t)
}

// stepByCount supposes that the count of the first held line is right. It returns how many lines after the
// latest that lies, and by how much the clock must then have stepped; or zero if the count is not credible.
func (t *track) stepByCount() (lines int, step clockStep) {
	head := &t.held[0]
	lines = t.latest.linesTo(head)
	runs := !t.stuck && (t.counting() || len(t.held) == 1)
	if lines == 0 || !runs || t.latest.restartsAt(head) || float64(lines)*t.period > float64(t.gap) {
		return 0, clockStep{}
	}
	if byTime := t.clock.linesTo(head.time); float64(lines) > byTime+1 && float64(head.count) < byTime*float64(head.packets) {
		return 0, clockStep{} // it may have restarted among the lost lines
	}
	expected := t.clock.after(lines)
	by := smoothedTime(t.held, t.clock.period) - expected
	if by > t.gap {
		return 0, clockStep{} // that is how a new pass begins
	}
	return lines, clockStep{by: by, from: t.clock.steady(), to: expected - t.clock.stepped}
}

// stepOfOther returns the step that the other detector has taken, or that its held lines show.
func (t *track) stepOfOther() clockStep {
	other := t.other
	if t.owed.by != 0 || !other.begun || len(other.held) < 2 || other.nextByTime(&other.held[0]) {
		return t.owed
	}
	_, step := other.stepByCount()
	if t.matches(step, other.owed) || other.catchesUp(step) {
		return clockStep{} // this detector has taken it already
	}
	return step
}

// matches reports whether two steps are one, as far as the time codes' scatter lets that be told.
func (t *track) matches(a, b clockStep) bool {
	return a.by != 0 && b.by != 0 && math.Abs(float64(a.by-b.by)) < timeTolerance*max(t.period, t.other.period)
}

// catchesUp reports whether a step brings a detector's clock to where the other's has been set already.
func (t *track) catchesUp(step clockStep) bool {
	return t.matches(step, clockStep{by: t.other.clock.stepped - t.clock.stepped})
}

// withinReach reports whether a line that lies some lines after the latest is no further ahead of the other
// detector, which has shown a step, than a hold can bridge.
func (t *track) withinReach(lines int, step clockStep) bool {
	lead := t.clock.after(lines) - t.clock.stepped - max(step.to, t.other.clock.steady())
	return float64(lead) < holdLines*t.period/t.pace
}

// linesAfter supposes that the first held line was made after a step, and returns how many lines after the
// latest it then lies, or zero if that cannot be. It is not certain if the line may also be from before.
func (t *track) linesAfter(step clockStep) (lines int, certain bool) {
	head, margin := &t.held[0], int64(t.period)
	time := head.time - t.clock.stepped
	// The other detector's last lines before the step may have had bad times, and so have been after it.
	after := t.clock.linesTo(phasedTime(t.held, t.clock.period) - step.by)
	if after < 0.5 || time-step.by < step.from-int64(patienceLines*t.other.period) || after*t.period > float64(t.gap) {
		return 0, false
	}
	before := t.clock.linesTo(head.time) >= 0.5 && time < step.to+margin
	if before && t.stepsLater(step) {
		return 0, false
	}
	return int(math.Round(after)), !before
}

// stepsLater reports whether the time codes take a step, and keep to it, after the first held line.
func (t *track) stepsLater(step clockStep) bool {
	soon := func(lines float64) bool { return lines > 1-timeTolerance && lines < patienceLines }
	for i := 1; i+1 < len(t.held); i++ {
		before, after := &t.held[i-1], &t.held[i]
		since, apart := t.between(&t.held[0], before), t.between(before, after)
		unstepped := since >= 0 && since < float64(i+patienceLines)
		if unstepped && !soon(apart) && soon(apart-float64(step.by)/t.period) && soon(t.between(after, &t.held[i+1])) {
			return true
		}
	}
	return false
}

// otherIsSteady reports whether the other detector has come some lines past this one's latest without a change.
func (t *track) otherIsSteady(lines float64) bool {
	lead := float64(t.other.clock.steady() - t.clock.steady())
	return t.other.begun && lead > (lines+1)*t.period+t.other.period
}

// skipped reports whether a jump in one detector's time is lines that it never sent. That is a whole number
// of lines, whereas a clock is set by whole seconds or by any amount.
func (t *track) skipped(step clockStep) bool {
	wholeLines := math.Abs(math.Remainder(float64(step.by), t.clock.period)) < sameTime*t.period
	wholeSeconds := math.Abs(math.Remainder(float64(step.by), 1e9)) < sameTime*t.period
	return wholeLines && (!wholeSeconds || t.period*patienceLines > 1e9)
}

// stepClock places the first held line after a step of the clock.
func (r *Receiver) stepClock(t *track, step clockStep, lines int) bool {
	if t.matches(step, t.owed) || t.catchesUp(step) {
		t.owed = clockStep{}
	} else {
		r.stats.ClockSteps++
		if step.by > 0 {
			r.stats.Guesses++ // a pause of the instrument would look the same
		}
		t.other.owe(step)
	}
	t.clock.step(step.by)
	t.latest.time += step.by
	return r.place(t, lines)
}

// owe notes a step that the other detector has taken.
func (t *track) owe(step clockStep) {
	if t.owed.by != 0 {
		step.by += t.owed.by
	}
	t.owed = step
}

// leave marks a detector's held lines as those of another pass, unless that is the one just closed.
func (r *Receiver) leave(t *track) bool {
	t.leaving = !r.previous.near(t.held[0].time, t.gap)
	return !t.leaving && r.drop(t)
}
