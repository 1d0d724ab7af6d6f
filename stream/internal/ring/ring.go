// Package ring holds the lines of one detector from when they arrive until the last tile has read them.
package ring

import (
	"cmp"
	"slices"

	"github.com/hsregd/hsregd/stream/internal/sample"
)

// LineOverhead bounds the bookkeeping for each line of a ring, windows included, in bytes.
const LineOverhead = 256

// Line is a line in a ring.
type Line struct {
	Number int
	Time   int64
	// Digest is the line's share of a Tally's.
	Digest uint64
	Pixels []byte
	// Plain says that its good bands are known to hold only measurements, and Blank that it holds none at all.
	Plain, Blank bool
}

// Tally accounts for the lines before Next: how many never came, how many came blank, and the sum of the digests.
type Tally struct {
	Next, Gaps, Blank int
	Digest            uint64
}

// count sums up lines that a ring is done with.
type count struct {
	lines, blank int
	digest       uint64
}

func (c *count) add(lines []Line) {
	c.lines += len(lines)
	for i := range lines {
		c.digest += lines[i].Digest
		if lines[i].Blank {
			c.blank++
		}
	}
}

// Ring holds a bounded number of one detector's lines. A gap takes no room in it. Its user guards it with
// a lock.
type Ring struct {
	// Every line before Settled is there or is a gap for good. Top is one past the highest that has come.
	Settled, Top int
	// Lines before Counted are in the tally.
	Counted int
	// Taken counts the lines put in. Repeats had been taken before, and Late ones were already Gaps.
	Taken, Repeats, Late, Gaps int
	// HighWater is the most lines that the ring ever held.
	HighWater int

	lines []Line   // in rising order
	free  [][]byte // a stack, so that a pass which keeps up touches little memory
	// Lines before released are no longer held.
	released int
	// surplus has the lines that lie beyond the last tile's reach.
	tally, surplus count
}

// New lays a ring over memory, to go on from a tally.
func New(memory []byte, lineBytes int, from Tally) Ring {
	capacity := len(memory) / lineBytes
	r := Ring{
		lines: make([]Line, 0, capacity), free: make([][]byte, 0, capacity),
		Settled: from.Next, released: from.Next, Counted: from.Next,
		tally: count{from.Next - from.Gaps, from.Blank, from.Digest},
	}
	for i := capacity - 1; i >= 0; i-- {
		r.free = append(r.free, memory[i*lineBytes:][:lineBytes:lineBytes])
	}
	return r
}

// Len returns the number of lines held.
func (r *Ring) Len() int { return len(r.lines) }

// Room returns how many more lines fit.
func (r *Ring) Room() int { return len(r.free) }

// find returns where a line is, or would be, in r.lines.
func (r *Ring) find(number int) (int, bool) {
	return slices.BinarySearchFunc(r.lines, number, func(h Line, n int) int { return cmp.Compare(h.Number, n) })
}

// Between returns the held lines among [from, to).
func (r *Ring) Between(from, to int) []Line {
	i, _ := r.find(from)
	j, _ := r.find(to)
	return r.lines[i:max(i, j)]
}

// Refuses reports, and counts, that a line is a repeat or comes too late.
func (r *Ring) Refuses(number int) bool {
	_, there := r.find(number)
	switch {
	case there || number < r.released:
		r.Repeats++
	case number < r.Settled:
		r.Late++
	default:
		return false
	}
	return true
}

// Put copies a line into a ring that has room.
func (r *Ring) Put(line Line) {
	pixels := r.free[len(r.free)-1]
	r.free = r.free[:len(r.free)-1]
	copy(pixels, line.Pixels)
	line.Pixels = pixels
	at, _ := r.find(line.Number)
	r.lines = slices.Insert(r.lines, at, line)
	r.Taken++
	r.HighWater = max(r.HighWater, len(r.lines))
}

// Settle gives up on the missing lines before a number.
func (r *Ring) Settle(before int) {
	if before > r.Settled {
		r.Gaps += before - r.Settled - len(r.Between(r.Settled, before))
		r.Settled = before
	}
	for i, _ := r.find(r.Settled); i < len(r.lines) && r.lines[i].Number == r.Settled; i++ {
		r.Settled++
	}
}

// drop frees the lines among [from, to).
func (r *Ring) drop(from, to int) {
	lines := r.Between(from, to)
	for i := range lines {
		r.free = append(r.free, lines[i].Pixels)
	}
	at, _ := r.find(from)
	r.lines = slices.Delete(r.lines, at, at+len(lines))
}

// CountTo brings the tally up to a line, or as near as is settled.
func (r *Ring) CountTo(next int) Tally {
	next = max(min(next, r.Settled), r.Counted)
	r.tally.add(r.Between(r.Counted, next))
	r.Counted = next
	return Tally{Next: next, Gaps: next - r.tally.lines, Blank: r.tally.blank, Digest: r.tally.digest}
}

// CountAll closes the tally of a detector that has ended.
func (r *Ring) CountAll() Tally {
	r.tally.lines += r.surplus.lines
	r.tally.blank += r.surplus.blank
	r.tally.digest += r.surplus.digest
	return r.CountTo(r.Settled)
}

// Release frees the counted lines before a number.
func (r *Ring) Release(before int) {
	r.released = max(r.released, min(before, r.Counted))
	r.drop(0, r.released)
}

// ShedFrom frees the settled lines from a number on, which no tile will read.
func (r *Ring) ShedFrom(from int) {
	r.surplus.add(r.Between(from, r.Settled))
	r.drop(from, r.Settled)
}

// Window is a tile's view of one detector's lines. It needs no lock, since those lines no longer change.
// It implements calib.Lines.
type Window struct {
	Codec *sample.Codec
	First int
	Lines [][]byte // nil for a gap
	// Plain is that of each line.
	Plain []bool
	// End is where the detector's lines end, if that is within the window. Those from there on are no gaps.
	End int
}

// Reset makes the window cover [from, to), with no line there yet.
func (w *Window) Reset(from, to int) {
	w.First, w.Lines = from, append(w.Lines[:0], make([][]byte, to-from)...)
	w.Plain = append(w.Plain[:0], make([]bool, to-from)...)
}

// Line returns a line's pixels, or nil when it is not there.
func (w *Window) Line(number int) []byte {
	if i := number - w.First; i >= 0 && i < len(w.Lines) {
		return w.Lines[i]
	}
	return nil
}

// Row returns one band of a line, or nil when the line is not there.
func (w *Window) Row(line, band int) []byte {
	pixels := w.Line(line)
	if pixels == nil {
		return nil
	}
	return pixels[band*w.Codec.RowBytes:][:w.Codec.RowBytes]
}

// Has reports whether a line is there.
func (w *Window) Has(line int) bool { return w.Line(line) != nil }

// Band fills dst with one band of a line, with NaN for whatever is no measurement.
func (w *Window) Band(dst []float32, line, band int) {
	w.Codec.Band(dst[:min(len(dst), w.Codec.Samples)], w.Row(line, band), band, true)
}

// Integers returns a line as it is stored if it is plain, or else nil.
func (w *Window) Integers(line int) (pixels []byte, signed bool) {
	if i := line - w.First; i >= 0 && i < len(w.Plain) && w.Plain[i] {
		pixels = w.Lines[i]
	}
	return pixels, w.Codec.Type == sample.Int16
}
