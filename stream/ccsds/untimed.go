package ccsds

import "slices"

// judgeByCount is judge where packets have no time code. Only the lines that follow can check a count.
func (r *Receiver) judgeByCount(t *track, forced bool) bool {
	head := &t.held[0]
	next := slices.IndexFunc(t.held, func(l line) bool { return t.latest.followedBy(&l) })
	lines := t.latest.linesTo(head)
	switch {
	case next == 0:
		return r.place(t, 1)
	case next > 0 && lines > 0 && lines <= overtakeLines:
		overtaken := t.held[next]
		copy(t.held[1:], t.held[:next])
		t.held[0] = overtaken
		return r.place(t, 1)
	case next > 0:
		return r.drop(t)
	case !t.due() && !forced:
		return false
	}
	ahead := (head.count - t.latest.count) & countMask
	runs := slices.ContainsFunc(t.successors(), func(l line) bool { return head.followedBy(&l) })
	rises := slices.ContainsFunc(t.successors(), func(l line) bool {
		return head.linesTo(&l) > 0 && (l.count-head.count)&countMask < countTurn/2
	})
	switch {
	case ahead == 0 || t.sticks():
		r.stats.CountFaults++
		return r.drop(t)
	case t.latest.restartsAt(head) && runs:
		r.stats.CountFaults++
		r.stats.Guesses++ // lines that were lost just before cannot be seen
		return r.place(t, 1+head.count/head.packets)
	case head.precedes(&t.latest) || !rises && (len(t.held) > 1 || lines == 0 || ahead >= countTurn/2):
		return r.drop(t) // it is late, or no other line bears it out
	case lines > 0:
		if ahead >= countTurn/2 {
			r.stats.Guesses++ // the count may as well have gone back
		}
		return r.place(t, lines)
	}
	r.stats.CountFaults++
	r.stats.Guesses++
	if ahead >= countTurn/2 {
		return r.place(t, 1)
	}
	return r.place(t, max(1, (ahead+head.packets/2)/head.packets))
}
