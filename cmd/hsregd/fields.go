package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
)

func newFields() *cobra.Command {
	return newGroup("fields", "List, query and export the stored fields", `List, query and export the fields that the daemon has stored. Each command asks a running
daemon (--http), or reads a stopped one's store (--state). Distances are in pixels of the
fixed detector; lines and samples count from 0.`,
		newFieldsList(), newFieldsShow(), newFieldsAt(), newFieldsExport(), newFieldsReport())
}

// passFlags adds the flags that choose a pass, and returns the function that finds it.
func passFlags(cmd *cobra.Command) func(c *api.Client) (store.PassID, error) {
	instrument := nameFlag(cmd.Flags(), "instrument", "`NAME` of the instrument (default: that of the latest pass)")
	pass := nameFlag(cmd.Flags(), "pass", "`ID` of the pass (default: the latest)")
	return func(c *api.Client) (id store.PassID, err error) {
		if id = (store.PassID{Instrument: *instrument, Name: *pass}); id.Instrument != "" && id.Name != "" {
			return id, nil
		}
		page, err := c.Passes(cmd.Context(), queryOf(cmd, "instrument"), 1)
		printWarnings(cmd, "left out", page.Damaged)
		latest := page.Passes
		switch {
		case err != nil:
			return id, err
		case len(latest) == 0 && id.Instrument != "":
			return id, fmt.Errorf("instrument %s has no passes; 'hsregd fields list' shows those there are", id.Instrument)
		case len(latest) == 0:
			return id, errors.New("there are no passes yet; 'hsregd replay' sends one")
		case id.Name == "":
			return latest[0].ID(), nil
		}
		return store.PassID{Instrument: latest[0].Instrument, Name: id.Name}, nil
	}
}

// limitFlag adds --limit to a command that lists.
func limitFlag(cmd *cobra.Command, things string) *uint16 {
	return cmd.Flags().Uint16("limit", 0, "list at most `N` "+things+" (default: all)")
}

func newFieldsList() *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List passes, the latest first", Args: cobra.NoArgs,
		Example: `  hsregd fields list --verdict doubtful,bad
  hsregd fields list --state /var/lib/hsregd --instrument enmap --since 2026-03-01 --json`,
	}
	nameFlag(cmd.Flags(), "instrument", "only the passes of instrument `NAME`")
	parsedFlag(cmd.Flags(), api.ParseTime, "since", "only passes with lines from `TIME` on, as 2026-03-01 or 2026-03-01T12:00:00Z")
	parsedFlag(cmd.Flags(), api.ParseTime, "until", "only passes with lines before `TIME`")
	parsedFlag(cmd.Flags(), api.ParseGrades, "verdict", "only passes with one of these `VERDICTS`, between commas: good, doubtful, bad")
	limit := limitFlag(cmd, "passes")
	return ask(cmd, toRead, printPasses, func(c *api.Client, _ []string) (api.PassPage, error) {
		page, err := c.Passes(cmd.Context(), queryOf(cmd, "instrument", "since", "until", "verdict"), int(*limit))
		printWarnings(cmd, "left out", page.Damaged)
		return page, err
	})
}

func printPasses(w io.Writer, page api.PassPage) {
	row(w, "INSTRUMENT\tPASS\tSTATE\tSTART (UTC)\tLINES\tMEASURED\tMEAN DX\tMEAN DY\tSIGMA\tSIZE\tVERDICT")
	for _, p := range page.Passes {
		means := fmt.Sprintf("%+.3f\t%+.3f\t%.3f", p.MeanDX, p.MeanDY, p.Sigma)
		if p.Unknown == p.Lines {
			means = "-\t-\t-"
		}
		row(w, "%s\t%s\t%s\t%s\t%d\t%s\t"+means+"\t%s\t%s", p.Instrument, p.Name, p.State(nil), words.Time(p.Start), p.Lines,
			words.Share(p.Measured, p.Lines), words.Bytes(p.Size()), words.Verdict(p.Summary))
	}
}
