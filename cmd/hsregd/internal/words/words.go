// Package words writes times, sizes and counts for people, alike on the command line and on the page.
package words

import (
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/hsregd/hsregd/calib/verdict"
)

// None stands for a value that there is not.
const None = "-"

// Time writes a time to the second, in UTC.
func Time(t time.Time) string {
	if t.IsZero() {
		return None
	}
	return t.UTC().Format(time.DateTime)
}

// Duration writes a duration in the largest unit of which it has at least two.
func Duration(d time.Duration) string {
	switch d = max(d, 0); {
	case d < 2*time.Minute:
		return fmt.Sprintf("%d s", d/time.Second)
	case d < 2*time.Hour:
		return fmt.Sprintf("%d min", d/time.Minute)
	case d < 48*time.Hour:
		return fmt.Sprintf("%d h", d/time.Hour)
	}
	return fmt.Sprintf("%d days", d/(24*time.Hour))
}

// Ago writes how long before now a time was.
func Ago(t, now time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return Duration(now.Sub(t)) + " ago"
}

// Bytes writes a size in binary units.
func Bytes(n int64) string {
	if n < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	size, units := float64(n)/1024, "KMGTPE"
	for ; size >= 1024; size /= 1024 {
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %ciB", size, units[0])
}

// Printable puts a space for whatever in a text could break a line or steer a terminal.
func Printable(text string) string { return printableAnd("", text) }

// printableAnd is [Printable], but keeps some control characters.
func printableAnd(kept, text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) && !strings.ContainsRune(kept, r) {
			return ' '
		}
		return r
	}, text)
}

// terminal makes all that is written [Printable], but for tabs and line ends. prefix starts every line, and indent
// follows it on all but the first of one write.
type terminal struct {
	out            io.Writer
	prefix, indent string
}

// Results returns a writer through which no text can steer a terminal.
func Results(out io.Writer) io.Writer { return terminal{out: out} }

// Messages is [Results] for a log or standard error, where each write is one message. Its further lines are indented,
// so that no name in it can pose as another message. Every line starts with the prefix.
func Messages(out io.Writer, prefix string) io.Writer { return terminal{out, prefix, "  "} }

func (t terminal) Write(text []byte) (int, error) {
	body := strings.TrimSuffix(string(text), "\n")
	safe := t.prefix + strings.ReplaceAll(printableAnd("\t\n", body), "\n", "\n"+t.prefix+t.indent)
	_, err := io.WriteString(t.out, safe+string(text[len(body):]))
	return len(text), err
}

// Count writes a number of things, given the word for one and for any other number.
func Count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}

// Share writes a part of a whole in percent. Only all is 100%, and only none is 0%.
func Share(part, whole int) string {
	switch {
	case whole == 0:
		return None
	case part == 0 || part == whole:
		return fmt.Sprintf("%d%%", part/whole*100)
	}
	return fmt.Sprintf("%.0f%%", min(max(100*float64(part)/float64(whole), 1), 99))
}

// Percent is [Share] for a part that is given as a fraction.
func Percent(share float64) string { return Share(int(share*1e6), 1e6) }

// Verdict writes a pass's verdict, and says so if nothing has checked its field against the images.
func Verdict(s verdict.Summary) string {
	if s.Check == nil {
		return string(s.Verdict) + ", not checked"
	}
	return string(s.Verdict)
}

// formulaStart matches where a spreadsheet would begin a formula: in a cell, or after a semicolon if it splits cells there.
var formulaStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(^ *|;"*)([-+=@])`) })

// Cell makes a text one line of a CSV file that a spreadsheet takes as text.
func Cell(text string) string { return formulaStart().ReplaceAllString(Printable(text), "$1'$2") }
