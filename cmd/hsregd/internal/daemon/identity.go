package daemon

import (
	"slices"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// A sender that comes back is asked for some lines that are durable already, to show that it has the same
// data. Fill, a closed shutter or a test pattern look alike in every pass, so only lines that differ from
// each other count.
const (
	// tellingLines is how many different lines are asked for.
	tellingLines = 32
	// maxRecheck bounds the lines that this takes, and so what a sender has to keep.
	maxRecheck = 256
)

// firstAsked returns the first line of a detector that a sender must still be able to send.
func firstAsked(p *store.Progress, detector int) int {
	return max(p.Detectors[detector].Next-max(p.Recheck[detector], 1), 0)
}

// variety collects different checksums, up to tellingLines.
type variety []uint32

func (v *variety) add(sum uint32) {
	if sum != 0 && !v.enough() && !slices.Contains(*v, sum) {
		*v = append(*v, sum)
	}
}

func (v *variety) enough() bool { return len(*v) >= tellingLines }

// run is the digest of a detector's lines from some line on, as long as they come in order.
type run struct {
	next   int
	digest stream.Digest
}

func (r *run) add(item *wire.Item) {
	if item.Number != r.next {
		return
	}
	r.next++
	if item.Sum != 0 {
		r.digest.Add(item.Number, item.Sum)
	}
}

// contradicts reports whether the run reaches an end, and has another digest there.
func (r *run) contradicts(end int, digest uint64) bool {
	return r.next == end && uint64(r.digest) != digest
}

// repeat is what a sender has shown of one detector of a pass that it did not begin.
type repeat struct {
	// all starts at line 0, and asked at the line that the welcome named.
	all, asked run
	variety    variety
}

// compare takes a line of a finished pass.
func (f *feed) compare(item *wire.Item) error {
	d, shown := item.Detector, &f.shown[item.Detector]
	if lines := f.from.Detectors[d].Next; item.Number >= lines && item.Sum != 0 {
		return f.conflict("it was finished with %d %s lines", lines, d)
	}
	shown.all.add(item)
	shown.asked.add(item)
	shown.variety.add(item.Sum)
	return nil
}

// noteResumed takes a line of an unfinished pass, which has the checksum known under that number.
func (f *feed) noteResumed(item *wire.Item, known uint32) {
	shown := &f.shown[item.Detector]
	shown.all.add(item)
	if known == item.Sum && item.Number < f.asked[item.Detector]+maxRecheck {
		shown.variety.add(known)
	}
}

// mayEnd refuses the end of a detector from a sender that has too few lines, or other ones, or has shown none.
func (f *feed) mayEnd(d stream.Detector, lines int) error {
	known, had, shown := &f.sums[d], f.from.Detectors[d], &f.shown[d]
	reached := known.reached()
	if f.pass == nil {
		reached = had.Next
	}
	switch {
	case f.pass == nil && lines != had.Next:
		return f.conflict("it was finished with %d %s lines, not %d", had.Next, d, lines)
	case lines < reached:
		return f.tooShort(d, lines, reached)
	case f.heard[d] == 0 && f.asked[d] > 0 && f.asked[d] < reached:
		return f.conflict("its %s cannot be ended without the lines from %d on, which the welcome asked for", d, f.asked[d])
	case f.pass != nil:
		return nil
	case (known.file == nil || had.Gaps == 0) && shown.all.contradicts(had.Next, had.Digest),
		known.file == nil && f.from.Recheck[d] > 0 && shown.asked.contradicts(had.Next, f.from.RecheckDigest[d]):
		return f.conflict("its %s lines are different ones", d)
	}
	return nil
}

// unproven returns a warning if what was sent again of a pass could as well be another's.
func (f *feed) unproven() string {
	for d := range f.shown {
		if f.ended[d] && f.proven(d) {
			return ""
		}
	}
	what := " was finished earlier, and nothing was stored now."
	if f.pass != nil {
		what = " was begun on another connection, and these lines were added to it."
	}
	return "pass " + f.id.String() + what + " The lines that were compared are too few or " +
		"too much alike to show that it is the same data: send check frames for the earlier ones"
}

// proven reports whether all of a detector's earlier lines were compared, or enough different ones.
func (f *feed) proven(d int) bool {
	shown := &f.shown[d]
	if f.pass != nil {
		return shown.all.next >= f.asked[d] || shown.variety.enough()
	}
	recorded := f.sums[d].file != nil || f.from.Recheck[d] > 0
	return shown.all.next == f.from.Detectors[d].Next || recorded && shown.variety.enough()
}

// overtaken reports whether another sender has ended a detector that this one carries and has not ended.
// This one has then not shown that the pass is its own.
func (f *feed) overtaken() bool {
	f.d.mu.Lock()
	defer f.d.mu.Unlock()
	for d, closed := range f.closed {
		if closed && !f.ended[d] && (f.only == "" || f.only == stream.Detector(d).String()) {
			return true
		}
	}
	return false
}

func (f *feed) tooShort(d stream.Detector, lines, reached int) error {
	return f.conflict("it has %d %s lines so far, and cannot end after %d", reached, d, lines)
}

func (f *feed) conflict(format string, args ...any) error {
	r := wire.Refusef(wire.Conflict, format, args...)
	r.Reason = "pass " + f.id.String() + " exists with other data: " + r.Reason + "; choose another name"
	return r
}
