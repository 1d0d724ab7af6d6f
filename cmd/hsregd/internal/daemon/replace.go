package daemon

import (
	"errors"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

var errOtherSource = wire.Refusef(wire.Conflict, "what was sent is not the data from which the pass was made, so its old result stays")

// checkSource refuses to complete a rerun that lacks any line of the old result, or has another in its place.
// It may have lines that were gaps there.
func (s *session) checkSource(next *store.Progress) error {
	id := s.id.Original()
	if id == s.id || !next.Done {
		return nil
	}
	old, err := s.d.store.Pass(id)
	if err != nil {
		return err
	}
	for d, had := range old.Progress.Detectors {
		now := next.Detectors[d]
		if now.Next == had.Next && now.Digest == had.Digest {
			continue
		}
		if had.Gaps == 0 || now.Next < had.Next {
			return errOtherSource
		}
		var earlier sums
		earlier.review(results.SumsPath(s.d.shelf.Dir(id), stream.Detector(d)), had.Next)
		covered := earlier.file != nil && s.sums[d].covers(&earlier)
		earlier.close()
		if !covered {
			return errOtherSource
		}
	}
	return nil
}

// covers reports whether every line that an earlier record knows can be read here, and is the same.
func (s *sums) covers(earlier *sums) bool {
	same := true
	err := earlier.each(0, earlier.reached(), func(line int, want uint32) {
		got, err := s.read(line, line+1)
		same = same && err == nil && got[0] == want
	})
	return same && err == nil
}

// concludeRerun puts a whole rerun in place, and discards one that has proved to be of other data. It returns
// how the session has ended.
func (s *session) concludeRerun(cause error) error {
	d, id := s.d, s.id.Original()
	if id == s.id {
		return cause
	}
	d.shelf.Names.Lock()
	defer d.shelf.Names.Unlock()
	switch {
	case cause == nil:
		cause = ofStorage(d.reruns.Complete(id))
	case errors.Is(cause, errOtherSource):
		cause = errors.Join(cause, d.shelf.Delete(s.id))
	}
	if cause != nil && !errors.Is(cause, errStopping) && !errors.Is(cause, errDeserted) {
		d.reruns.Fail(id, cause)
	}
	return cause
}
