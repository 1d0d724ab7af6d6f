package ccsds

import "math"

// passing reports whether the first held line is one of a few odd ones, after which the pass goes on as before.
func (c *trial) passing() bool {
	inside := func(l *line) bool { return !c.r.outside(c.track, l.time) }
	sooner := func(l *line) bool { return c.clock.linesTo(l.time) >= 0.5 && l.time < c.head.time }
	if c.r.outside(c.track, c.head.time) {
		return c.mostly(inside)
	}
	return c.mostly(sooner) || c.overtaken()
}

// fits returns how many lines after the latest a line lies, if its count and its time agree on that within
// one turn of the count. Otherwise it returns zero.
func (r *Receiver) fits(t *track, l *line) int {
	tolerance := sameTime
	if t.clock.lines < holdLines {
		tolerance = clockTolerance // the clock has yet to learn how wrong the line rate is
	}
	if t.latest.followedBy(l) && math.Abs(t.between(&t.latest, l)-1) < tolerance {
		return 1
	}
	lines := t.agreed(l)
	if lines <= 0 || lines != t.latest.linesTo(l) || t.miscounted || r.beyond(t, l.time) {
		return 0
	}
	return lines
}

// plainLoss reports whether the first held line, which fits after a gap, needs no later one to bear it out. It does
// if it fits only loosely, or if the count has passed zero: a count that stuck or restarted may fit so by chance.
func (c *trial) plainLoss() bool {
	return c.head.count > c.latest.count && math.Abs(c.clock.linesTo(c.head.time)-float64(c.fit)) < clockTolerance
}

// nextByTime reports whether the line has the time of the next. It is not the next if one before it was given up.
func (c *trial) nextByTime() bool {
	return math.Abs(c.clock.linesTo(c.head.time)-1) < 0.5 && c.dropped == 0
}

// nextByTimeAlone reports whether the line has just the time of the next, and no count that could put it elsewhere.
func (c *trial) nextByTimeAlone() bool {
	countless := (c.miscounted || c.latest.linesTo(c.head) == 0) && !c.head.precedes(&c.latest)
	return countless && c.nextByTime() && math.Abs(c.clock.linesTo(c.head.time)-1) < sameTime
}

// placeBeforeSound places the first held line between the latest and a held one that fits.
func (c *trial) placeBeforeSound() bool {
	before := c.r.fits(c.track, &c.held[c.sound])
	complete := before == c.sound+1 // as many lines are held as lie between the two
	byTime := math.Round(c.clock.linesTo(c.head.time))
	switch {
	case byTime <= 0 || byTime >= float64(before) || int(byTime) == c.latest.linesTo(c.head):
		return c.placeByCount(before)
	case c.miscounted || c.sticks() || c.latest.linesTo(c.head) == 0:
		return c.placeByTime()
	case complete && c.latest.followedBy(c.head):
		return c.placeByCount(before)
	}
	return c.drop() // it has a place by its count and another by its time
}

// placeByTime places a line whose count is of no use, unless other lines put its time in doubt.
func (c *trial) placeByTime() bool {
	c.r.stats.CountFaults++
	const halfway = 0.45 // lines; so far from any place, a line's own time says nothing
	lines := c.clock.linesTo(c.head.time)
	place := math.Round(c.clock.linesTo(c.clock.timeOf(c.held)))
	if place != math.Round(lines) && math.Abs(math.Remainder(lines, 1)) < halfway || c.contested(place) {
		return c.drop()
	}
	apartFromNext := !c.alone() && math.Abs(c.between(c.head, &c.held[1])-1) >= timeTolerance
	if (place > 1 || c.dropped > 0) && apartFromNext && !c.counting() {
		return c.drop() // neither the line before nor the line after bears its time out
	}
	return c.r.place(c.track, max(int(place), 1))
}

// placeByCount places a line with a bad time code, if its count puts it less than some lines after the latest.
// The next line must bear the count out, or it may have been stuck among lost lines.
func (c *trial) placeByCount(before int) bool {
	lines := c.latest.linesTo(c.head)
	borneOut := c.alone() || c.head.followedBy(&c.held[1])
	if lines == 0 || lines >= before || c.miscounted || !borneOut {
		return c.drop()
	}
	c.r.stats.BadTimes++
	c.head.time = c.clock.after(lines)
	return c.r.place(c.track, lines)
}

// lateBy returns how many lines before the latest both its count and its time put a line, or zero.
func (r *Receiver) lateBy(t *track, l *line) int {
	behind := -t.agreed(l)
	if behind <= 0 || t.latest.followedBy(l) || r.before(t, l.time) {
		return 0
	}
	return behind
}

// takeLate takes a held line if it is a late one.
func (r *Receiver) takeLate(t *track, i int) bool {
	l := &t.held[i]
	behind := r.lateBy(t, l)
	switch {
	case behind == 0:
		return false
	case behind <= overtakeLines && t.awaited>>behind&1 != 0:
		t.awaited &^= 1 << behind
		r.deliver(t, l, t.number-behind)
	case t.number-behind < t.firstNumber:
		r.stats.StrayLines++
	default:
		r.stats.Late += uint64(l.packets)
	}
	t.remove(i)
	return true
}

// beyond reports whether one of a detector's times is so long after the open pass that it begins another.
func (r *Receiver) beyond(t *track, time int64) bool { return time-t.clock.stepped > r.end()+t.gap }

// before reports whether one of a detector's times is too long before the open pass to belong to it.
func (r *Receiver) before(t *track, time int64) bool { return time-t.clock.stepped < r.origin-t.gap }

func (r *Receiver) outside(t *track, time int64) bool { return r.before(t, time) || r.beyond(t, time) }
