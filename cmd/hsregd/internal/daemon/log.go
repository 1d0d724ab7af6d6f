package daemon

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/coreos/go-systemd/v22/journal"
	"github.com/rs/zerolog"
	"golang.org/x/term"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
)

// NewLog returns a logger that writes to out in a format of the configuration. With auto, that is text
// for a terminal, journal when systemd has connected out to its journal, and JSON otherwise.
func NewLog(out *os.File, format string) zerolog.Logger {
	terminal := term.IsTerminal(int(out.Fd()))
	switch {
	case format == "journal" || format == "auto" && isJournal(out):
		return zerolog.New(journalWriter{out})
	case format == "text" || format == "auto" && terminal:
		plain := !terminal || os.Getenv("NO_COLOR") != ""
		return zerolog.New(textLog(out, plain)).With().Timestamp().Logger()
	}
	return zerolog.New(out).With().Timestamp().Logger()
}

// textLog writes each event as one line of plain text, whatever names its message and its fields hold.
func textLog(out io.Writer, plain bool) zerolog.ConsoleWriter {
	oneLine := func(part any) string { return words.Printable(strings.ReplaceAll(fmt.Sprintf("%s", part), "\n", "; ")) }
	return zerolog.ConsoleWriter{Out: out, NoColor: plain, TimeFormat: "15:04:05", FormatMessage: oneLine, FormatFieldValue: oneLine}
}

// FatalLog returns where to write the error that ends the daemon. In the journal, whatever the log's
// format, each of its lines has the priority of an error.
func FatalLog(out *os.File, format string) io.Writer {
	if format == "journal" || isJournal(out) {
		return words.Messages(prioritised{out, priorities[zerolog.ErrorLevel]})
	}
	return words.Messages(out)
}

func isJournal(out *os.File) bool {
	connected, _ := journal.StderrIsJournalStream() // without a journal to compare with, it is none
	return connected && out == os.Stderr
}

// priorities are syslog's, as sd-daemon(3) writes them.
var priorities = [...]string{zerolog.DebugLevel: "<7>", zerolog.InfoLevel: "<6>", zerolog.WarnLevel: "<4>", zerolog.ErrorLevel: "<3>"}

// prioritised starts every line with a priority, since journald makes an entry of each. It takes whole lines.
type prioritised struct {
	out      io.Writer
	priority string
}

func (p prioritised) Write(text []byte) (int, error) {
	var marked []byte
	for line := range bytes.Lines(text) {
		marked = append(append(marked, p.priority...), line...)
	}
	_, err := p.out.Write(marked)
	return len(text), err
}

// journalWriter writes each event as a line of text that starts with its syslog priority, which journald
// understands. The journal adds the time.
type journalWriter struct{ out *os.File }

func (w journalWriter) Write(event []byte) (int, error) {
	return w.WriteLevel(zerolog.InfoLevel, event)
}

func (w journalWriter) WriteLevel(level zerolog.Level, event []byte) (int, error) {
	out := prioritised{w.out, priorities[min(max(level, zerolog.DebugLevel), zerolog.ErrorLevel)]}
	text := textLog(out, true)
	text.PartsOrder = []string{zerolog.MessageFieldName}
	return text.Write(event)
}
