package stream

import (
	"time"

	"github.com/hsregd/hsregd/stream/internal/ring"
)

// intake is one detector's ring, and what a pass knows of its feeds. The pass's lock guards it.
type intake struct {
	ring.Ring
	dropped       int
	last          time.Time
	silent, ended bool
}

func newIntake(memory []byte, lineBytes int, from Tally) intake {
	return intake{Ring: ring.New(memory, lineBytes, ring.Tally{Next: from.Next, Gaps: from.Gaps, Blank: from.Blank, Digest: uint64(from.Digest)})}
}

func exportTally(t ring.Tally) Tally {
	return Tally{Next: t.Next, Gaps: t.Gaps, Blank: t.Blank, Digest: Digest(t.Digest)}
}

// close ends the detector at the highest line that has come.
func (r *intake) close() {
	r.Settle(r.Top)
	r.ended = true
}

func (r *intake) stats() DetectorStats {
	return DetectorStats{
		Lines: r.Taken, Repeats: r.Repeats, Late: r.Late, Dropped: r.dropped, Gaps: r.Gaps,
		Queued: r.Len(), HighWater: r.HighWater, Capacity: r.Len() + r.Room(),
		Last: r.last, Silent: r.silent, Ended: r.ended,
	}
}
