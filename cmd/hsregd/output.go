package main

import (
	"encoding/json"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
)

// jsonFlag adds --json to a command that prints a result.
func jsonFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print the result as JSON")
}

// printResult writes a result to standard output, as JSON or through text.
func printResult[T any](cmd *cobra.Command, asJSON bool, result T, text func(io.Writer)) error {
	if !asJSON {
		text(words.Results(cmd.OutOrStdout()))
		return nil
	}
	return writeJSON(cmd.OutOrStdout(), result)
}

func writeJSON[T any](w io.Writer, result T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

func stderrIsTerminal() bool { return term.IsTerminal(int(os.Stderr.Fd())) }

// newProgress returns a bar that counts lines on standard error, and draws only on a terminal.
func newProgress(title string, lines int) *progressbar.ProgressBar {
	return progressbar.NewOptions(lines,
		progressbar.OptionSetDescription(title),
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetVisibility(stderrIsTerminal()),
		progressbar.OptionSetItsString("lines"),
		progressbar.OptionShowIts(),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)
}
