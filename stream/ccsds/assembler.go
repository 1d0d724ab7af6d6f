package ccsds

// lateWindow is how far behind its successors, in packets, a packet is still taken to be a late one or
// a repeat, rather than the first after nearly a whole turn of the counter was lost.
const lateWindow = 64

// segment is a sound packet of one detector.
type segment struct {
	header
	data  []byte
	timed bool
	time  int64
}

// assembler puts one detector's packets together into lines.
type assembler struct {
	packer
	stats *Stats
	// period is the time from line to line, in nanoseconds.
	period float64

	// position counts the packets before the latest, lost ones included, from the first that was seen.
	// It is -1 until then.
	position int64
	count    int

	// The line under way. It is sound if it has had a first packet and lost none.
	open, sound bool
	size        int
	time, start int64 // start is the position of its first packet
}

// add takes a packet, and reports whether it completes a line.
func (a *assembler) add(s *segment) bool {
	step := (s.count - a.count) & countMask
	// The counter alone cannot show the loss of a whole turn of it, which would splice two lines. The
	// time can: lines is how long after the line under way this packet was made.
	var lines float64
	if s.timed {
		lines = float64(s.time-a.time) / a.period
	}
	switch {
	case a.position < 0:
		step = 1
	case (step == 0 || step > countMask-lateWindow) && lines > -lateWindow && lines < 1.5:
		a.stats.Late++
		return false
	case step != 1:
		a.stats.Breaks++
	}
	a.position, a.count = a.position+int64(step), s.count

	if s.flags&first != 0 || !a.open {
		a.abandon()
		a.open, a.sound, a.size, a.start = true, s.flags&first != 0, 0, a.position
		if s.timed {
			a.time = s.time
		}
	} else if step != 1 || lines < 0 || lines >= 1.5 {
		a.sound = false
	}
	want := len(a.packed) - slack
	if a.size <= want {
		copy(a.packed[a.size:], s.data)
		a.size += len(s.data)
	}
	if s.flags&last == 0 {
		return false
	}
	// A line may be padded to a whole 32-bit word.
	if a.sound && (a.size < want || a.size > (want+3)&^3) {
		a.stats.WrongSize++
		a.sound = false
	}
	if !a.sound {
		a.abandon()
		return false
	}
	a.open = false
	return true
}

// abandon gives up the line under way, if there is one.
func (a *assembler) abandon() {
	if a.open {
		a.stats.BrokenLines++
	}
	a.open = false
}
