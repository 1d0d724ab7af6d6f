package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
)

func newStatus() *cobra.Command {
	cmd := &cobra.Command{
		Use: "status", Short: "Show a daemon's alarms, links and instruments", Args: cobra.NoArgs,
		Long: `Show a daemon's alarms, each link's state, rate and time since its last line, the passes that
are open, and each instrument's latest departure and the age of its calibration. RECEIVED counts
the lines of both detectors; DURABLE, BACKLOG and LINES/S count those of the fixed one.`,
		Example: `  hsregd status
  hsregd status --http 127.0.0.1:7471 --json
  hsregd status --check`,
	}
	check := cmd.Flags().Bool("check", false, "exit 1 if the daemon is not ready or has an alarm")
	return connect(cmd, toRead, func(c *api.Client, _ []string) error {
		o, err := c.Status(cmd.Context())
		if err == nil {
			err = printResult(cmd, o, printStatus)
		}
		if err == nil && *check && (!o.Ready || len(o.Alarms) > 0) {
			err = fmt.Errorf("the daemon is %s", o.Health())
		}
		return err
	})
}

func printStatus(w io.Writer, o *api.Overview) {
	if row(w, "state\t%s", o.Health()); o.Running {
		row(w, "version\t%s, up %s", o.Version, words.Duration(o.Time.Sub(o.Started)))
		row(w, "feeds\t%s", strings.Join(o.Feeds, ", "))
		row(w, "memory\t%s of %s", words.Bytes(o.MemoryBytes), words.Bytes(o.MemoryBudgetBytes))
	}
	section(w, o.Alarms, "ALARM\tINSTRUMENT\tSINCE (UTC)\tDETAIL", func(a api.Alarm) {
		row(w, "%s\t%s\t%s\t%s", a.Name, cmp.Or(a.Instrument, words.None), words.Time(a.Since), a.Detail)
	})
	section(w, o.Links, "LINK\tPEER\tPASS\tSTATE\tRECEIVED\tRECEIVED/S\tLAST LINE\tDETAIL", func(l api.Link) {
		row(w, "%s\t%s\t%s\t%s\t%d\t%.0f\t%s\t%s", l.Kind, l.Peer, cmp.Or(strings.Trim(l.Instrument+"/"+l.Pass, "/"), words.None),
			l.State, l.Lines, l.LinesPerSecond, words.Ago(l.LastLine, o.Time), l.Detail)
	})
	section(w, o.Open, "OPEN PASS\tDURABLE\tBACKLOG\tLINES/S\tGAPS\tDROPPED\tLATENCY", func(p api.Open) {
		row(w, "%s/%s\t%d\t%d\t%.0f\t%d\t%d\t%.2f s", p.Instrument, p.Pass, p.Lines, p.Backlog, p.LinesPerSecond, p.Gaps, p.Dropped, p.LatencySeconds)
	})
	section(w, o.Reruns, "RERUN\tSTATE\tDETAIL", func(r api.Rerun) {
		row(w, "%s/%s\t%s\t%s", r.Instrument, r.Pass, r.State, r.Detail)
	})
	section(w, o.Instruments, "INSTRUMENT\tLATEST PASS\tDURABLE\tLAST TILE\tDEPARTURE\tCALIBRATION\tVERDICT", func(i api.Instrument) {
		pass, lines, verdict := words.None, 0, words.None
		tile, departure, calibration := words.None, words.None, "none"
		if i.Pass != nil {
			pass, lines = i.Pass.Name, i.Pass.Lines
		}
		if lines > 0 {
			verdict = words.Verdict(i.Pass.Summary)
		}
		if i.Tile != nil {
			if tile = i.Tile.Verdict.String(); i.Tile.Verdict == calib.Measured {
				departure = fmt.Sprintf("%.3f px", i.Tile.Residual)
			}
		}
		if c := i.Calibration; c != nil && c.Tiles > 0 {
			if calibration = fmt.Sprintf("version %d, measured %s", c.Version, words.Ago(c.Measured, o.Time)); c.Pinned {
				calibration += ", pinned"
			}
		}
		row(w, "%s\t%s\t%d\t%s\t%s\t%s\t%s", i.Name, pass, lines, tile, departure, calibration, verdict)
	})
	if o.Running && len(o.Instruments)+len(o.Links) == 0 {
		fmt.Fprintf(w, "\nNo lines have come yet. To send a simulated pass:\n  %s\n", o.ReplayCommand())
	}
}

// section prints a table after an empty line, unless it has no rows.
func section[T any](w io.Writer, items []T, heading string, printRow func(item T)) {
	if len(items) > 0 {
		row(w, "\n"+heading)
	}
	for _, item := range items {
		printRow(item)
	}
}
