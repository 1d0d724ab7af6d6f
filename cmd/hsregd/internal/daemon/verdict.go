package daemon

import (
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// finalVerdict returns the verdict that a session's pass will have once its last checkpoint is committed.
func (s *session) finalVerdict(c *stream.Checkpoint, next *store.Progress) (verdict.Summary, error) {
	p, err := s.d.store.Pass(s.id)
	if err != nil {
		return verdict.Summary{}, err
	}
	p.Progress = *next
	if c.Result != nil {
		p.Totals.Add(&c.Result.Tile.Quality, c.Lines-c.First)
	}
	return p.Verdict(), nil
}

// announce logs and counts the verdict on a pass that has become complete.
func (s *session) announce(v *verdict.Summary) {
	level := zerolog.InfoLevel
	if v.Verdict != verdict.Good {
		level = zerolog.WarnLevel
	}
	s.log.WithLevel(level).Str("verdict", string(v.Verdict)).Strs("advice", v.Advice).Msg("the verdict is " + words.Verdict(*v) + ": " + v.Why())
	s.d.mu.Lock()
	defer s.d.mu.Unlock()
	s.verdict = v
	s.d.counts.of(s.id.Instrument).addVerdict(v.Verdict)
}

// sumUp adds to the last status of a complete pass its verdict, unless its record is gone, and all that is to be warned of.
func (f *feed) sumUp(status *wire.Status) {
	f.d.mu.Lock()
	v, advice := f.verdict, f.advice
	f.d.mu.Unlock()
	if v == nil {
		if p, err := f.d.store.Pass(f.id.Original()); err == nil {
			v = new(p.Verdict())
		}
	}
	warnings := []string{"", f.unproven(), advice}
	if v != nil {
		status.Verdict, status.Reasons = string(v.Verdict), v.Why()
		if v.Check == nil && v.Verdict != verdict.Good { // the reason of a good one says so
			status.Reasons += "; it was not checked"
		}
		warnings[0] = v.Warning()
	}
	status.Warning = strings.Join(slices.DeleteFunc(warnings, func(w string) bool { return w == "" }), ". Also, ")
}

// lesson returns a tile as the store is to get it. That of a pass which must not teach has no evidence.
func (s *session) lesson(r *calib.Result) *calib.Result {
	if r == nil || !s.terms.Processing.NoLearn {
		return r
	}
	mute := *r
	mute.Evidence = calib.Evidence{}
	return &mute
}
