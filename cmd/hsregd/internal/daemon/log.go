package daemon

import (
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
		return zerolog.New(journalLog(out))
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
		return words.Messages(out, priorities[zerolog.LevelErrorValue])
	}
	return words.Messages(out, "")
}

func isJournal(out *os.File) bool {
	connected, _ := journal.StderrIsJournalStream() // without a journal to compare with, it is none
	return connected && out == os.Stderr
}

// priorities are syslog's, as sd-daemon(3) writes them.
var priorities = map[string]string{"debug": "<7>", "info": "<6>", "warn": "<4>", "error": "<3>"}

// journalLog is textLog for journald, which takes a line's priority from its start and adds the time.
func journalLog(out io.Writer) zerolog.ConsoleWriter {
	text := textLog(out, true)
	text.PartsOrder = []string{zerolog.MessageFieldName}
	text.FormatPrepare = func(event map[string]any) error {
		message, _ := event[zerolog.MessageFieldName].(string)
		event[zerolog.MessageFieldName] = priorities[fmt.Sprint(event[zerolog.LevelFieldName])] + message
		return nil
	}
	return text
}
