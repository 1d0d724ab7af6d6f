package ccsds

import "math"

// passing reports whether the first held line is one of a few odd ones, after which the pass goes on as before.
func (r *Receiver) passing(t *track) bool {
	time := t.held[0].time
	inside := func(l *line) bool { return !r.outside(t, l.time) }
	sooner := func(l *line) bool { return t.clock.linesTo(l.time) >= 0.5 && l.time < time }
	if r.outside(t, time) {
		return t.mostly(inside)
	}
	return t.mostly(sooner) || t.overtaken()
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
func (t *track) plainLoss(lines int) bool {
	head := &t.held[0]
	return head.count > t.latest.count && math.Abs(t.clock.linesTo(head.time)-float64(lines)) < clockTolerance
}

// nextByTime reports whether a line has the time of the next. It is not the next if one before it was given up.
func (t *track) nextByTime(l *line) bool {
	return math.Abs(t.clock.linesTo(l.time)-1) < 0.5 && t.dropped == 0
}

// nextByTimeAlone reports whether a line has just the time of the next, and no count that could put it elsewhere.
func (t *track) nextByTimeAlone(l *line) bool {
	countless := (t.miscounted || t.latest.linesTo(l) == 0) && !l.precedes(&t.latest)
	return countless && t.nextByTime(l) && math.Abs(t.clock.linesTo(l.time)-1) < sameTime
}

// placeBetween places the first held line between the latest and a held one that fits.
func (r *Receiver) placeBetween(t *track, sound int) bool {
	head, before := &t.held[0], r.fits(t, &t.held[sound])
	complete := before == sound+1 // as many lines are held as lie between the two
	byTime := math.Round(t.clock.linesTo(head.time))
	switch {
	case byTime <= 0 || byTime >= float64(before) || int(byTime) == t.latest.linesTo(head):
		return r.placeByCount(t, before)
	case t.miscounted || t.sticks() || t.latest.linesTo(head) == 0:
		return r.placeByTime(t)
	case complete && t.latest.followedBy(head):
		return r.placeByCount(t, before)
	}
	return r.drop(t) // it has a place by its count and another by its time
}

// placeByTime places a line whose count is of no use, unless other lines put its time in doubt.
func (r *Receiver) placeByTime(t *track) bool {
	r.stats.CountFaults++
	const halfway = 0.45 // lines; so far from any place, a line's own time says nothing
	lines := t.clock.linesTo(t.held[0].time)
	place := math.Round(t.clock.linesTo(t.clock.timeOf(t.held)))
	if place != math.Round(lines) && math.Abs(math.Remainder(lines, 1)) < halfway || t.contested(place) {
		return r.drop(t)
	}
	if (place > 1 || t.dropped > 0) && len(t.held) > 1 && !t.adjoined() && !t.counting() {
		return r.drop(t) // neither the line before nor the line after bears its time out
	}
	return r.place(t, max(int(place), 1))
}

// placeByCount places a line with a bad time code, if its count puts it less than some lines after the latest.
// The next line must bear the count out, or it may have been stuck among lost lines.
func (r *Receiver) placeByCount(t *track, before int) bool {
	head := &t.held[0]
	lines := t.latest.linesTo(head)
	borneOut := len(t.held) == 1 || head.followedBy(&t.held[1])
	if lines == 0 || lines >= before || t.miscounted || !borneOut {
		return r.drop(t)
	}
	r.stats.BadTimes++
	head.time = t.clock.after(lines)
	return r.place(t, lines)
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
