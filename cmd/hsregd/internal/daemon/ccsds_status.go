package daemon

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/stream/ccsds/transport"
)

// tally is one of a link's counts of what went wrong: as the status words it, and as a metric, which may have a label.
type tally struct {
	count               uint64
	words, metric, help string
	label               []string
}

func tallies(s *transport.Status) []tally {
	unused := func(count uint64, words, reason string) tally {
		return tally{count, words, "unused_packets_total", "Packets set aside, by the reason.", []string{"reason", reason}}
	}
	irregular := func(count uint64, words, kind string) tally {
		return tally{count, words, "irregularities_total", "Faults of the counts and the clock that cost no line, by the kind.", []string{"kind", kind}}
	}
	return []tally{
		unused(s.Idle, "idle", "idle"), unused(s.Foreign, "of other APIDs", "foreign"), unused(s.Malformed, "malformed", "malformed"),
		unused(s.BadCRC, "with a wrong CRC", "bad_crc"), unused(s.Late, "late", "late"),
		{s.Breaks, "sequence breaks", "sequence_breaks_total", "Jumps in a sequence count, each of one lost packet or more.", nil},
		{s.Dropped, "datagrams dropped", "dropped_datagrams_total", "Datagrams that found the link's queue full.", nil},
		{s.BrokenLines, "broken lines", "broken_lines_total", "Lines that lacked a packet, or had the wrong size.", nil},
		{s.StrayLines, "lines without a pass", "stray_lines_total", "Whole lines whose pass had closed, or could not be opened.", nil},
		{s.UnplacedLines, "lines without a place", "unplaced_lines_total", "Whole lines to which neither count nor time gave a place.", nil},
		{s.MissingLines, "lines missing", "missing_lines_total", "Lines that passes lack, for whatever cause.", nil},
		irregular(s.BadTimes, "bad time codes", "bad_time"), irregular(s.CountFaults, "bad counts", "bad_count"), irregular(s.ClockSteps, "clock steps", "clock_step"),
		irregular(s.Guesses, "guesses", "guess"), irregular(s.OutOfPhase, "passes out of phase", "out_of_phase"),
	}
}

// describe completes the link's row. The daemon's lock is held.
func (p *packetLink) describe(row *api.Link) {
	s, trouble := p.transport.Status(), p.trouble
	switch {
	case p.kind == transport.Dial && s.Peer == "":
		row.State = "connecting"
	case dialling(trouble):
		trouble = nil
	case trouble != nil && p.feed == nil:
		row.State = "failed"
	case p.kind == transport.Listen && s.Peer == "":
		row.State = "listening"
	}
	parts := []string{fmt.Sprintf("%d packets", s.Packets)}
	for _, t := range tallies(&s) {
		if t.count > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", t.count, t.words))
		}
	}
	if row.Detail = strings.Join(parts, ", "); s.Peer != "" && s.Peer != s.Address {
		row.Detail = "from " + s.Peer + ": " + row.Detail
	}
	if trouble != nil {
		row.Detail += "; " + strings.ReplaceAll(trouble.Error(), "\n", "; ")
	}
}

// addMetrics adds the link's. The daemon's lock is held.
func (p *packetLink) addMetrics(e *exposition) {
	s := p.transport.Status()
	value := func(name, help string, value uint64, more ...string) {
		labels := []string{"instrument", p.config.Instrument, "transport", string(p.kind), "address", s.Address}
		add(e, "ccsds_"+name, help, float64(value), append(labels, more...)...)
	}
	value("packets_total", "Space packets received.", s.Packets)
	value("bytes_total", "Bytes of space packets received.", s.Bytes)
	for _, t := range tallies(&s) {
		value(t.metric, t.help, t.count, t.label...)
	}
	value("trouble", "1 if the link has had trouble since its latest pass began.", oneIf(p.trouble != nil))
	if p.kind == transport.Listen || p.kind == transport.Dial {
		value("connected", "1 while the link has a TCP connection.", oneIf(s.Peer != ""))
	}
}

func oneIf(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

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
