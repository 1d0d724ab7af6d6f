package daemon

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

var errDeserted = wire.Refusef(wire.Timeout, "the pass has no sender, and can be resumed")

// supervisor is what a session's supervision remembers from one look to the next.
type supervisor struct {
	*session
	silences [2]silence
	// worked is when the pipeline last finished a piece of work or had none, and fed when it last had a feed.
	worked, fed time.Time
	stages      stream.StageTimes
	verified    int64
	// dropped counts the lines dropped, the latest of them by lastDrop.
	dropped  int
	lastDrop time.Time
}

// supervise applies the timeouts to a pass until it is over.
func (s *session) supervise() {
	v := supervisor{session: s, worked: s.opened, fed: s.opened}
	ticker := time.NewTicker(s.d.harness.tick)
	defer ticker.Stop()
	for {
		select {
		case <-s.pass.Done():
			s.conclude()
			return
		case <-ticker.C:
		case <-s.left:
		}
		v.look(time.Now())
	}
}

func (v *supervisor) look(now time.Time) {
	settings := v.d.settings.Load()
	v.d.mu.Lock()
	stats := v.pass.Stats()
	feeds, halfDone := len(v.feeds), v.halfDone
	receiving := slices.ContainsFunc(v.feeds, func(f *feed) bool { return !f.stopped })
	if feeds > 0 {
		v.fed = now
	}
	stopping, abandoned := v.d.ctx.Err() != nil && !receiving, now.Sub(v.fed) > settings.IdleTimeout.Duration
	waiting := halfDone && (!abandoned || settings.SilenceTimeout.Duration > 0) || settings.FinishAbandoned
	suspend := !stats.Busy && (stopping || feeds == 0 && !waiting)
	v.ending = v.ending || suspend
	v.d.mu.Unlock()

	switch {
	case suspend && stopping:
		v.pass.Abort(errStopping)
	case suspend:
		v.pass.Abort(errDeserted)
	case abandoned && settings.FinishAbandoned:
		v.pass.Finish()
	case !stopping && (feeds > 0 || halfDone):
		for d := range stats.Detectors {
			v.watchDetector(stream.Detector(d), &stats, settings.SilenceTimeout.Duration, now)
		}
	}
	v.watchWork(&stats, now)
}

// watchDetector goes on without a detector that has been silent for the timeout.
func (v *supervisor) watchDetector(d stream.Detector, stats *stream.Stats, timeout time.Duration, now time.Time) {
	own, alarm := &stats.Detectors[d], v.alarms.silent[d]
	if own.Silent {
		v.silences[d] = silence{}
	} else if v.silences[d].lasts(own, &stats.Detectors[d.Other()], timeout, now) {
		alarm.Set(fmt.Errorf("%s has sent nothing for %s: its lines become gaps, and those of %s are kept", d, timeout, d.Other()))
		v.pass.Silence(d)
	} else {
		alarm.Set(nil)
	}
}

// silence measures how long the pipeline has awaited a detector in vain. Only the time counts in which its
// partner sends, has run out of room or has ended: while both are quiet it is the link that is down, and
// when that is back, one of them may well be seconds ahead of the other.
type silence struct {
	length       time.Duration
	line, looked time.Time
}

// lasts takes another look, and reports whether the silence has reached the timeout.
func (s *silence) lasts(own, partner *stream.DetectorStats, timeout time.Duration, now time.Time) bool {
	switch {
	case !own.Awaited || own.Ended || !own.Last.Equal(s.line) || s.looked.IsZero():
		s.length = 0
	case now.Sub(partner.Last) < min(timeout/2, quiet) || partner.Queued == partner.Capacity || partner.Ended:
		s.length += min(now.Sub(s.looked), time.Second) // the daemon itself may have been stopped
	}
	s.line, s.looked = own.Last, now
	return timeout > 0 && s.length >= timeout
}

// watchWork notices a pipeline that has work and finishes none, and one that drops lines.
func (v *supervisor) watchWork(stats *stream.Stats, now time.Time) {
	stages := stats.Stages
	stages.Receive = 0
	if verified := v.verifying.Load(); !stats.Busy || stages != v.stages || verified != v.verified {
		v.worked, v.stages = now, stages
		v.verified = verified
	}
	var stall, drop error
	if max(now.Sub(v.worked), v.sums[0].write.elapsed(), v.sums[1].write.elapsed()) > v.d.harness.stall {
		stall = fmt.Errorf("the pipeline has finished nothing for %s: the disk may hang", v.d.harness.stall)
	}
	if dropped := stats.Detectors[stream.SWIR].Dropped + stats.Detectors[stream.VNIR].Dropped; dropped > v.dropped {
		v.dropped, v.lastDrop = dropped, now
	}
	if now.Sub(v.lastDrop) < 10*time.Second {
		drop = errors.New("lines come faster than they can be written, and are dropped")
	}
	v.alarms.stalled.Set(stall)
	v.alarms.dropping.Set(drop)
}
