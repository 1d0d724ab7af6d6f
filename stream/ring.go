package stream

import (
	"cmp"
	"slices"
)

// ringLineOverhead bounds the bookkeeping for each line of a ring, windows included.
const ringLineOverhead = 256

// held is a line in a ring.
type held struct {
	number int
	time   int64
	digest Digest
	pixels []byte
}

// count sums up lines that a ring is done with.
type count struct {
	lines  int
	digest Digest
}

func (c *count) add(lines []held) {
	c.lines += len(lines)
	for i := range lines {
		c.digest += lines[i].digest
	}
}

// ring holds a bounded number of one detector's lines. A gap takes no room in it. The pass's lock
// guards it.
type ring struct {
	lines []held   // in rising order
	free  [][]byte // a stack, so that a pass which keeps up touches little memory
	// Every line before settled is there or is a gap for good. top is one past the highest that has come.
	settled, top int
	// Lines before released are no longer held. Those before counted are in the tally; surplus has those
	// that lie beyond the last tile's reach.
	released, counted int
	tally, surplus    count
	stats             DetectorStats
}

// newRing lays a ring over memory, to go on from a tally.
func newRing(memory []byte, lineBytes int, from Tally) ring {
	capacity := len(memory) / lineBytes
	r := ring{
		lines: make([]held, 0, capacity), free: make([][]byte, 0, capacity),
		settled: from.Next, released: from.Next, counted: from.Next,
		tally: count{from.Next - from.Gaps, from.Digest},
		stats: DetectorStats{Capacity: capacity},
	}
	for i := capacity - 1; i >= 0; i-- {
		r.free = append(r.free, memory[i*lineBytes:][:lineBytes:lineBytes])
	}
	return r
}

// find returns where a line is, or would be, in r.lines.
func (r *ring) find(number int) (int, bool) {
	return slices.BinarySearchFunc(r.lines, number, func(h held, n int) int { return cmp.Compare(h.number, n) })
}

// between returns the held lines among [from, to).
func (r *ring) between(from, to int) []held {
	i, _ := r.find(from)
	j, _ := r.find(to)
	return r.lines[i:max(i, j)]
}

// refuses reports, and counts, that a line is a repeat or comes too late.
func (r *ring) refuses(number int) bool {
	_, there := r.find(number)
	switch {
	case there || number < r.released:
		r.stats.Repeats++
	case number < r.settled:
		r.stats.Late++
	default:
		return false
	}
	return true
}

// put copies a line into a ring that has room.
func (r *ring) put(line *Line, digest Digest) {
	pixels := r.free[len(r.free)-1]
	r.free = r.free[:len(r.free)-1]
	copy(pixels, line.Pixels)
	at, _ := r.find(line.Number)
	r.lines = slices.Insert(r.lines, at, held{line.Number, line.Time, digest, pixels})
	r.stats.Lines++
	r.stats.HighWater = max(r.stats.HighWater, len(r.lines))
}

// settle gives up on the missing lines before a number.
func (r *ring) settle(before int) {
	if before > r.settled {
		r.stats.Gaps += before - r.settled - len(r.between(r.settled, before))
		r.settled = before
	}
	for i, _ := r.find(r.settled); i < len(r.lines) && r.lines[i].number == r.settled; i++ {
		r.settled++
	}
}

// drop frees the lines among [from, to).
func (r *ring) drop(from, to int) {
	lines := r.between(from, to)
	for i := range lines {
		r.free = append(r.free, lines[i].pixels)
	}
	if len(lines) > 0 {
		at, _ := r.find(from)
		r.lines = slices.Delete(r.lines, at, at+len(lines))
	}
}

// countTo brings the tally up to a line, or as near as is settled.
func (r *ring) countTo(next int) Tally {
	next = max(min(next, r.settled), r.counted)
	r.tally.add(r.between(r.counted, next))
	r.counted = next
	return Tally{Next: next, Gaps: next - r.tally.lines, Digest: r.tally.digest}
}

// countAll closes the tally of a detector that has ended.
func (r *ring) countAll() Tally {
	r.tally.lines += r.surplus.lines
	r.tally.digest += r.surplus.digest
	return r.countTo(r.settled)
}

// release frees the counted lines before a number.
func (r *ring) release(before int) {
	r.released = max(r.released, min(before, r.counted))
	r.drop(0, r.released)
}

// shedFrom frees the settled lines from a number on, which no tile will read.
func (r *ring) shedFrom(from int) {
	r.surplus.add(r.between(from, r.settled))
	r.drop(from, r.settled)
}

// close ends the detector at the highest line that has come.
func (r *ring) close() {
	r.settle(r.top)
	r.stats.Ended = true
}
