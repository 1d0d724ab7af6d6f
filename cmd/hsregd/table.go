package main

import (
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
)

// table prints rows in aligned columns.
type table struct{ w *tabwriter.Writer }

// printTable prints the rows that fill adds.
func printTable(w io.Writer, fill func(t table)) {
	t := table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	fill(t)
	_ = t.w.Flush() // a report has nowhere to report a failure to
}

// row adds a row whose cells the format separates by tabs. Text in the arguments, which may be a
// sender's, can neither break the table nor steer the terminal.
func (t table) row(format string, args ...any) {
	for i, arg := range args {
		if text, ok := arg.(string); ok {
			args[i] = words.Printable(text)
		}
	}
	fmt.Fprintf(t.w, format+"\n", args...)
}
