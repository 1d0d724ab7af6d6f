package ccsds

import "math"

const (
	// lateWindow is how far behind its successors, in packets, a packet is still taken to be a late one. It
	// is also how many packets a line under way waits for its next.
	lateWindow = 64
	// drafts is how many lines may be under way: with two, a stray first packet does not cost a line.
	drafts = 2
	// The packets of a line lie within lineSpan lines of its first in time. Where only the time shows that they
	// belong together, they must lie within sameTime.
	lineSpan = 1.5
	sameTime = 0.3
	// noTime stands for a time that is not known. Differences from it do not overflow.
	noTime = math.MinInt64 / 2
)

// segment is a sound packet of one detector.
type segment struct {
	header
	data  []byte
	timed bool
	time  int64
}

// draft is a line under way.
type draft struct {
	line
	// It is sound if it has had a first packet and lost none.
	open, sound bool
	// unsegmented says that its packets have both flags, so that only its size ends it. firstSize is the size
	// of the first one's data.
	unsegmented     bool
	size, firstSize int
	// touched is the assembler's serial at its latest packet, and breaks the assembler's before its first.
	touched, breaks uint64
}

// assembler puts one detector's packets together into lines.
type assembler struct {
	stats *Stats
	// lineBytes is the size of a line as it is sent, and period the time from line to line, in nanoseconds.
	lineBytes int
	period    float64
	free      [][]byte
	drafts    [drafts]draft

	// serial counts the packets, and breaks the jumps in their count. firstCount is the count of the first and
	// count that of the latest.
	serial, breaks    uint64
	firstCount, count int
	// sharedTime says that the packets of the latest whole line all bore the same time.
	sharedTime bool
	// onset is the first in the latest run of broken lines, and broken the time of the last. A run ends after gap.
	onset       line
	broken, gap int64
}

// add takes a packet, and returns the line that it completes, if any. That line's buffer is to be released.
func (a *assembler) add(s *segment) (whole line, ok bool) {
	if a.serial == 0 {
		a.firstCount, a.count = s.count, s.count-1
	}
	a.serial++
	for i := range a.drafts {
		if a.serial-a.drafts[i].touched > lateWindow {
			a.abandon(&a.drafts[i], false)
		}
	}
	d, step := a.owner(s), (s.count-a.count)&countMask
	if d == nil && s.flags&first == 0 && step > countMask-lateWindow {
		a.stats.Late++
		return line{}, false
	}
	if d == nil {
		d = a.begin(s)
	}
	if step > 1 {
		a.stats.Breaks++
		a.breaks++
	}
	a.count = s.count
	if !a.extend(d, s) {
		return line{}, false
	}
	// A line may be padded to a whole 32-bit word.
	if !d.sound || d.size < a.lineBytes || d.size > (a.lineBytes+3)&^3 || a.unbounded(d, s) {
		a.abandon(d, d.sound && (!d.unsegmented || d.breaks == a.breaks))
		return line{}, false
	}
	d.open = false
	a.sharedTime = d.packets > 1 && s.timed && s.time == d.time
	return d.line, true
}

// owner returns the line under way that a packet belongs to, or nil. One that lacks a packet is marked.
func (a *assembler) owner(s *segment) (owner *draft) {
	for i := range a.drafts {
		d := &a.drafts[i]
		if !d.open || s.flags == first || d.unsegmented != (s.flags == first|last) {
			continue
		}
		if d.unsegmented && !s.timed && len(s.data) > d.firstSize {
			continue // what it would follow was the short end of a line
		}
		lost, apart := (s.count-d.next)&countMask, 0.0
		if s.timed {
			apart = math.Abs(float64(s.time-d.time)) / a.period
		}
		// While the count is stuck, only their order ties packets together: a bad time may be another line's.
		stuck := lost == countMask && s.timed && d.touched == a.serial-1
		switch {
		// The count alone cannot show the loss of a whole turn of it, which would splice two lines.
		case lost == 0 && !d.unsegmented && !a.sharedTime && apart < lineSpan, (lost == 0 || stuck) && apart < sameTime:
			return d
		case s.timed && apart < sameTime, !s.timed && !d.unsegmented && lost < lateWindow && d.touched == a.serial-1:
			owner = d
		}
	}
	if owner != nil {
		owner.sound = false
	}
	return owner
}

// begin starts a line in a free place, or in that of the line that has waited longest.
func (a *assembler) begin(s *segment) *draft {
	d := &a.drafts[0]
	if other := &a.drafts[1]; d.open && (!other.open || other.touched < d.touched) {
		d = other
	}
	a.abandon(d, d.sound && d.unsegmented && d.breaks == a.breaks)
	*d = draft{
		line: line{packed: a.free[len(a.free)-1], time: noTime, count: s.count},
		open: true, sound: s.flags&first != 0, unsegmented: s.flags == first|last, firstSize: len(s.data), breaks: a.breaks,
	}
	a.free = a.free[:len(a.free)-1]
	if s.timed {
		d.time = s.time
	}
	return d
}

// extend adds a packet's data to its line, and reports whether the line ends with it.
func (a *assembler) extend(d *draft, s *segment) bool {
	if d.size <= a.lineBytes {
		copy(d.packed[d.size:], s.data)
		d.size += len(s.data)
	}
	d.packets++
	d.next, d.touched = (s.count+1)&countMask, a.serial
	if d.unsegmented {
		return d.size >= a.lineBytes || !s.timed && len(s.data) < d.firstSize
	}
	return s.flags&last != 0
}

// unbounded reports whether nothing shows that a line of several packets ends with its last: no flag, no
// time code, and no shorter packet. It could then as well be parts of two lines.
func (a *assembler) unbounded(d *draft, end *segment) bool {
	return d.unsegmented && d.packets > 1 && !end.timed && len(end.data) >= d.firstSize
}

// abandon gives up a line under way, if it is one.
func (a *assembler) abandon(d *draft, wrongSize bool) {
	if !d.open {
		return
	}
	d.open = false
	a.release(&d.line)
	a.stats.BrokenLines++
	if wrongSize {
		a.stats.WrongSize++
	}
	if d.time != noTime {
		if d.time < a.onset.time || d.time-a.broken > a.gap {
			a.onset = d.line
		}
		a.broken = d.time
	}
}

func (a *assembler) release(l *line) { a.free = append(a.free, l.packed) }

// abandonBefore gives up the lines under way that are older than a time.
func (a *assembler) abandonBefore(time int64) {
	for i := range a.drafts {
		if a.drafts[i].time < time {
			a.abandon(&a.drafts[i], false)
		}
	}
}
