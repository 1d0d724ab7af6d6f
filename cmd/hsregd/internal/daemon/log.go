package daemon

import (
	"bytes"
	"io"
	"os"
	"sync"

	"github.com/coreos/go-systemd/v22/journal"
	"github.com/rs/zerolog"
	"golang.org/x/term"
)

// NewLog returns a logger that writes to out in a format of the configuration. With auto, that is text
// for a terminal, journal when systemd has connected out to its journal, and JSON otherwise.
func NewLog(out *os.File, format string) zerolog.Logger {
	terminal := term.IsTerminal(int(out.Fd()))
	if toJournal, _ := journal.StderrIsJournalStream(); format == "auto" && toJournal && out == os.Stderr {
		format = "journal"
	}
	switch {
	case format == "journal":
		return zerolog.New(&journalWriter{out: out})
	case format == "text" || format == "auto" && terminal:
		plain := !terminal || os.Getenv("NO_COLOR") != ""
		return zerolog.New(zerolog.ConsoleWriter{Out: out, NoColor: plain, TimeFormat: "15:04:05"}).With().Timestamp().Logger()
	}
	return zerolog.New(out).With().Timestamp().Logger()
}

// journalWriter writes each event as a line of text that starts with its syslog priority, which journald
// understands. The journal adds the time.
type journalWriter struct {
	mu   sync.Mutex
	out  io.Writer
	line bytes.Buffer
}

func (w *journalWriter) Write(event []byte) (int, error) {
	return w.WriteLevel(zerolog.InfoLevel, event)
}

func (w *journalWriter) WriteLevel(level zerolog.Level, event []byte) (int, error) {
	priorities := [...]string{zerolog.DebugLevel: "<7>", zerolog.InfoLevel: "<6>", zerolog.WarnLevel: "<4>", zerolog.ErrorLevel: "<3>"}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.line.Reset()
	w.line.WriteString(priorities[min(max(level, zerolog.DebugLevel), zerolog.ErrorLevel)])
	text := zerolog.ConsoleWriter{Out: &w.line, NoColor: true, PartsOrder: []string{zerolog.MessageFieldName}}
	if _, err := text.Write(event); err != nil {
		return 0, err
	}
	_, err := w.out.Write(w.line.Bytes())
	return len(event), err
}
