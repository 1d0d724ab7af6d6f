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

	// Once unexplained: byTime, stepped and rivalled are from [trial.readTime], and witnessed says that the other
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
		if disposed = rule.do(c); c.state == rule.in {
			break
		}
	}
	return disposed
}

// The actions. Each reports whether it has got on with the held lines.

func (c *trial) hold() bool            { return false }
func (c *trial) drop() bool            { return c.r.drop(c.track) }
func (c *trial) leave() bool           { return c.r.leave(c.track) }
func (c *trial) takeLate() bool        { return c.r.takeLate(c.track, 0) }
func (c *trial) placeByBoth() bool     { return c.r.place(c.track, c.fit) }
func (c *trial) placeAsNext() bool     { return c.placeByCount(2) }
func (c *trial) placeAfterTurns() bool { return c.r.place(c.track, c.agreed(c.head)) }
func (c *trial) letOtherGoFirst() bool { return c.r.dispose(c.other, true) || c.toUnexplained() }

// placeAfterStep places the line by its count, after the step of the clock that this implies.
func (c *trial) placeAfterStep() bool {
	c.r.stepClock(c.track, c.own)
	return c.r.place(c.track, c.byCount)
}

// takeOthersStep sets the clock as the other detector's was set. The line is then judged anew.
func (c *trial) takeOthersStep() bool {
	c.r.stepClock(c.track, c.owed[0])
	return true
}

func (c *trial) toChanged() bool {
	c.state = changed
	if other := c.other; other.begun && len(other.held) > 1 { // one line alone shows nothing
		_, c.shown = other.stepByCount()
	}
	c.byCount, c.own = c.stepByCount()
	return false
}

func (c *trial) toUnexplained() bool {
	c.readTime()
	c.state, c.witnessed = unexplained, c.byTime > 0 && c.otherHasPassed(c.byTime)
	return false
}

// The events that take more than a line of the table.

func (c *trial) alone() bool   { return len(c.held) == 1 }
func (c *trial) gapless() bool { return c.byCount == 1 }

// agrees reports whether the line fits, and after a gap also whether that is more than chance.
func (c *trial) agrees() bool {
	return c.fit == 1 || c.fit > 1 && (c.plainLoss() || c.counting() || c.alone() && c.forced)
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
	return c.confirmed() && !c.passing() || c.alone() && (c.echoed() || c.nextByTime())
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
