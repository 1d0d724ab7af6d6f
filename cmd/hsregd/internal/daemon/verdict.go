package daemon

import (
	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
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
	s.log.WithLevel(level).Str("verdict", string(v.Verdict)).Strs("advice", v.Advice).Msg("the verdict is " + string(v.Verdict) + ": " + v.Why())
	s.d.mu.Lock()
	defer s.d.mu.Unlock()
	s.verdict = v
	s.d.counts.of(s.id.Instrument).addVerdict(v.Verdict)
}

// judged returns the verdict on a feed's complete pass, or nil if its record is gone.
func (f *feed) judged() *verdict.Summary {
	f.d.mu.Lock()
	v := f.verdict
	f.d.mu.Unlock()
	if v != nil {
		return v
	}
	p, err := f.d.store.Pass(f.id.Original())
	if err != nil {
		return nil
	}
	return new(p.Verdict())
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
