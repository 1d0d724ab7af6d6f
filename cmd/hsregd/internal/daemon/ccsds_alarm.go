package daemon

import (
	"errors"
	"net"
	"slices"
	"strings"
)

// maxCauses is how many troubles an alarm lists. Later ones replace the last.
const maxCauses = 8

// Trouble shows an error in the status, raises the link's alarm, and logs the error unless it was the one
// before too. A server that cannot be reached raises none: between passes it may well be down.
func (p *packetLink) Trouble(err error) {
	if errors.Is(err, errStopping) {
		return
	}
	p.d.mu.Lock()
	news := p.trouble == nil || p.trouble.Error() != err.Error()
	p.trouble = err
	if !dialling(err) {
		p.raise(err)
	}
	p.d.mu.Unlock()
	if news {
		p.d.log.Warn().Str("instrument", p.config.Instrument).Str(string(p.kind), p.peer).Err(err).Msg("trouble on a link")
	}
}

func dialling(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && op.Op == "dial"
}

// raise adds a cause to the alarm.
func (p *packetLink) raise(err error) {
	for cause := range strings.SplitSeq(err.Error(), "\n") {
		if !slices.Contains(p.causes, cause) {
			p.causes = append(p.causes[:min(len(p.causes), maxCauses-1)], cause)
		}
	}
	p.alarm.SetQuietly(errors.New(strings.Join(p.causes, "; ")))
}

// opened forgets the troubles before a pass. Their alarm stays until that pass is over.
func (p *packetLink) opened() {
	p.d.mu.Lock()
	defer p.d.mu.Unlock()
	p.trouble = nil
	p.causes = nil
}
