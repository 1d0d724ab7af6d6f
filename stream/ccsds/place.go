package ccsds

import (
	"errors"
	"math/bits"
	"time"

	"github.com/hsregd/hsregd/stream"
)

// overtakeLines is how many lines may overtake one that is then still delivered.
const overtakeLines = 16

// span is a stretch of time in nanoseconds since 1970.
type span struct{ from, to int64 }

var never = span{noTime, noTime}

func (s span) near(time, margin int64) bool { return time >= s.from-margin && time <= s.to+margin }

// end returns the time of the open pass's latest line, on the clock that it opened with.
func (r *Receiver) end() int64 {
	end := r.origin
	for _, t := range r.tracks {
		if t.begun {
			end = max(end, t.clock.steady())
		}
	}
	return end
}

// The methods that dispose of the first held line return true, which is what their callers report.

// placeFirst delivers the first held line under the detector's present number.
func (r *Receiver) placeFirst(t *track) bool {
	t.begun, t.firstNumber = true, t.number
	if float64(t.number)*t.pace > holdLines {
		r.stats.MissingLines += uint64(t.number)
	}
	return r.take(t)
}

// place delivers the first held line as the one that lies some lines after the latest.
func (r *Receiver) place(t *track, lines int) bool {
	head := &t.held[0]
	if lines >= stream.MaxLines-t.number {
		return r.drop(t)
	}
	missing := bits.OnesCount64(t.awaited) + lines - 1
	shift := min(lines, overtakeLines+1)
	t.awaited = (t.awaited<<shift | (1<<shift - 2)) & (1<<(overtakeLines+1) - 1)
	r.stats.MissingLines += uint64(missing - bits.OnesCount64(t.awaited))
	t.number += lines
	t.miscounted = lines != t.latest.linesTo(head)
	if r.layout.Time.Present() {
		t.clock.advance(lines, head.time, t.latest.time)
		t.forgive()
	}
	return r.take(t)
}

func (r *Receiver) take(t *track) bool {
	r.deliver(t, &t.held[0], t.number)
	t.latest, t.dropped = t.held[0], 0
	t.remove(0)
	return true
}

// drop gives up the first held line.
func (r *Receiver) drop(t *track) bool {
	if time := t.held[0].time; time != noTime && r.previous.near(time, t.gap) {
		r.stats.StrayLines++
	} else {
		r.stats.UnplacedLines++
	}
	if !t.held[0].precedes(&t.latest) {
		t.dropped++
	}
	t.remove(0)
	return true
}

// dropScraps gives up the last lines of a stream, if they are too few to tell a pass of their own from bad times
// at the end of the open one, whose count they continue. It reports whether it did.
func (r *Receiver) dropScraps() bool {
	for _, t := range r.tracks {
		if len(t.held) == 0 {
			continue
		}
		if !t.begun || len(t.held) > mostScraps {
			return false
		}
		if lines := t.latest.linesTo(&t.held[0]); lines == 0 || lines > patienceLines {
			return false
		}
	}
	for _, t := range r.tracks {
		for len(t.held) > 0 {
			r.drop(t)
		}
	}
	return true
}

// deliver hands a line to the handler, with its time on the clock that the pass opened with.
func (r *Receiver) deliver(t *track, l *line, number int) {
	if r.refused {
		r.stats.StrayLines++
		return
	}
	out := stream.Line{Detector: t.detector, Number: number, Pixels: t.unpack(l.packed)}
	if l.time != noTime {
		out.Time = l.time - t.clock.stepped
	}
	r.stats.Lines++
	r.fail(r.handler.Line(out))
}

// announce opens a pass with the handler.
func (r *Receiver) announce(start time.Time) bool {
	err := r.handler.OpenPass(start)
	r.open, r.refused = true, err != nil
	r.fail(err)
	return true
}

// closePass closes the open pass, if there is one. Held lines stay.
func (r *Receiver) closePass() {
	if !r.open {
		return
	}
	r.previous = span{r.origin, r.end()}
	for _, t := range r.tracks {
		r.stats.MissingLines += uint64(bits.OnesCount64(t.awaited) + r.shortfall(t))
	}
	for _, t := range r.tracks {
		t.numbering = numbering{}
	}
	r.open = false
	if !r.refused {
		r.fail(r.handler.ClosePass())
	}
}

// shortfall returns how many lines a detector lacks at the end of a pass, if it never began or ended well
// before the other.
func (r *Receiver) shortfall(t *track) int {
	lines := float64(t.other.number+1) * t.other.pace / t.pace
	switch {
	case !t.begun:
		return max(int(lines), 1)
	case r.layout.Time.Present():
		lines = float64(r.end()-t.clock.steady()) / t.clock.period
	default:
		lines -= float64(t.number + 1)
	}
	if lines*t.pace <= holdLines {
		return 0
	}
	return int(lines + 0.5)
}

// fail keeps a handler's error for the receiver's caller.
func (r *Receiver) fail(err error) {
	if err != nil {
		r.err = errors.Join(r.err, err)
	}
}
