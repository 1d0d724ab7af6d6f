package ccsds

// trial is the evidence on a detector's first held line, which the rules go by. Each state adds to it.
type trial struct {
	*track
	r     *Receiver
	head  *line
	state state
	// forced says that the line cannot be held any longer.
	forced bool
	// fit is how many lines after the latest its count and its time both put it, or zero. sound is the index of the first
	// later held line that fits.
	fit, sound int

	// Once changed: byCount is its place if the count is right, or zero, and own the step that the clock must then have
	// taken. shown is the step that the other detector's held lines show.
	byCount    int
	own, shown clockStep

	// Once unexplained: byTime, stepped and rivalled are from [Receiver.readTime], and witnessed says that the other
	// detector has come as far.
	byTime                       float64
	stepped, rivalled, witnessed bool
}

// judge numbers or drops the first held line of a detector that has begun, where packets have a time code.
// It reports false if the line stays held: for more lines to come, unless forced, or for another pass.
func (r *Receiver) judge(t *track, forced bool) (disposed bool) {
	c := &r.trials[t.detector]
	*c = trial{track: t, r: r, head: &t.held[0], forced: forced, fit: r.fits(t, &t.held[0])}
	for i := range rules {
		rule := &rules[i]
		if rule.in != c.state || !rule.seen(c) {
			continue
		}
		if rule.guess {
			r.stats.Guesses++
		}
		if disposed = c.act(rule.do); c.state == rule.in {
			break
		}
	}
	return disposed
}

// act does what a rule says, and reports whether that has got on with the held lines.
func (c *trial) act(a action) bool {
	r, t := c.r, c.track
	switch a {
	case drop:
		return r.drop(t)
	case leaveForNextPass:
		return r.leave(t)
	case takeAsLate:
		return r.takeLate(t, 0)
	case placeAsAgreed:
		return r.place(t, c.fit)
	case placeAsNext:
		return r.placeByCount(t, 2)
	case placeBeforeSound:
		return r.placeBetween(t, c.sound)
	case placeAfterTurns:
		return r.place(t, t.agreed(c.head))
	case placeByItsTime:
		return r.placeByTime(t)
	case placeAfterOwnStep:
		r.stepClock(t, c.own)
		return r.place(t, c.byCount)
	case takeOthersStep:
		r.stepClock(t, t.owed[0])
		return true
	case letOtherGoFirst:
		return r.dispose(t.other, true) || c.act(toUnexplained)
	case toChanged:
		c.state, c.shown = changed, t.other.shownStep()
		c.byCount, c.own = t.stepByCount()
	case toUnexplained:
		c.byTime, c.stepped, c.rivalled = r.readTime(t)
		c.state, c.witnessed = unexplained, c.byTime > 0 && t.otherHasPassed(c.byTime)
	}
	return false
}

func (c *trial) alone() bool   { return len(c.held) == 1 }
func (c *trial) gapless() bool { return c.byCount == 1 }

// agrees reports whether the line fits, and after a gap also whether that is more than chance.
func (c *trial) agrees() bool {
	return c.fit == 1 || c.fit > 1 && (c.plainLoss(c.fit) || c.counting() || c.alone() && c.forced)
}

// findSound looks for a later held line that fits, and so shows that the fault was only this one's.
func (c *trial) findSound() bool {
	for c.sound = 1; c.sound < len(c.held); c.sound++ {
		later := c.r.fits(c.track, &c.held[c.sound])
		if later > 0 && (c.sound < c.patience || later > c.sound && c.sawNoStep(later)) {
			return true
		}
	}
	return false
}

// lasts reports whether the line's successors go on from it, or for want of any, the other detector or the clock does.
func (c *trial) lasts() bool {
	return c.confirmed() && !c.r.passing(c.track) || c.alone() && (c.echoed() || c.nextByTime(c.head))
}

func (c *trial) beforeNextPass() bool {
	return !c.alone() && c.r.beyond(c.track, c.held[len(c.held)-1].time)
}

// credibleTime reports whether the line's time lies a short loss ahead.
func (c *trial) credibleTime() bool {
	lines := c.clock.linesTo(c.head.time)
	return lines > 1+timeTolerance && lines < patienceLines
}

func (c *trial) lostTurns() bool {
	return c.agreed(c.head) > 0 && !c.sticks() && !c.r.beyond(c.track, c.head.time)
}

// undecided reports whether the other detector may yet come as far or show a step, or the count yet prove to run on over one.
func (c *trial) undecided() bool {
	mayStep := len(c.owed) == 0 && (len(c.other.held) > 0 || c.gapless() || !c.otherHasPassed(float64(c.byCount)))
	return !c.forced && (!c.witnessed || mayStep)
}
