package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"text/tabwriter"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
)

// jsonFlag adds --json to a command that prints a result.
func jsonFlag(cmd *cobra.Command) { cmd.Flags().Bool("json", false, "print the result as JSON") }

// runAndPrint makes work a command's own, and prints its result.
func runAndPrint[T any](cmd *cobra.Command, text func(io.Writer, T), work func(args []string) (T, error)) *cobra.Command {
	jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		result, err := work(args)
		if err != nil {
			return err
		}
		return printResult(cmd, result, text)
	}
	return cmd
}

// printResult writes a result to standard output: as JSON with --json, or else through text, whose neighbouring
// rows are aligned in columns.
func printResult[T any](cmd *cobra.Command, result T, text func(io.Writer, T)) error {
	if isSet(cmd, "json") {
		return writeJSON(cmd.OutOrStdout(), result)
	}
	columns := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	text(words.Results(columns), result)
	_ = columns.Flush() // a report has nowhere to report a failure to
	return nil
}

// printOwn is the text of a result that has a method for it.
func printOwn[T interface{ Print(io.Writer) }](w io.Writer, result T) { result.Print(w) }

// isSet reports whether a boolean flag is true.
func isSet(cmd *cobra.Command, flag string) bool { return cmd.Flag(flag).Value.String() == "true" }

// row writes a row of a result, whose cells the format separates by tabs. Text in the arguments, which may be a
// sender's, cannot break the table.
func row(w io.Writer, format string, args ...any) {
	for i, arg := range args {
		if text, ok := arg.(string); ok {
			args[i] = words.Printable(text)
		}
	}
	fmt.Fprintf(w, format+"\n", args...)
}

func writeJSON[T any](w io.Writer, result T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

func stderrIsTerminal() bool { return term.IsTerminal(int(os.Stderr.Fd())) }

// lineProgress returns a function that shows how many of the lines are done: on standard error, if that is a terminal.
func lineProgress(title string, lines int) func(done int) {
	bar := progressbar.NewOptions(lines,
		progressbar.OptionSetDescription(title),
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetVisibility(stderrIsTerminal()),
		progressbar.OptionSetItsString("lines"),
		progressbar.OptionShowIts(),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)
	return func(done int) { _ = bar.Set(done) } // a bar that cannot be drawn is no failure
}
