package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
)

func newFieldsAt() *cobra.Command {
	cmd := &cobra.Command{
		Use: "at", Short: "Show the field at one pixel", Args: cobra.NoArgs,
		Example: `  hsregd fields at --instrument enmap --pass p1 --line 500 --sample 20
  hsregd fields at --time 2026-03-01T12:00:02.5Z --sample 20 --spectrum --json`,
	}
	find := passFlags(cmd)
	countFlag(cmd.Flags(), "line", 0, "the pixel's `LINE`")
	timeFlag(cmd.Flags(), "time", "or else take the first line from `TIME` on")
	countFlag(cmd.Flags(), "sample", 0, "the pixel's `SAMPLE`")
	cmd.Flags().Bool("spectrum", false, "add the pixel's spectrum in the corrected cube")
	needFlag(cmd, "line", "time")
	cmd.MarkFlagsMutuallyExclusive("line", "time")
	needFlag(cmd, "sample")
	asJSON := jsonFlag(cmd)
	return targetFlags(cmd).run(cmd, func(c *api.Client, _ []string) error {
		id, err := find(c)
		if err != nil {
			return err
		}
		p, err := c.At(cmd.Context(), id, queryOf(cmd, "line", "time", "sample", "spectrum"))
		if err != nil {
			return err
		}
		return printResult(cmd, *asJSON, p, func(w io.Writer) { printPoint(w, id, p) })
	})
}

func printPoint(w io.Writer, id store.PassID, p *api.Point) {
	printTable(w, func(t table) {
		t.row("pixel\tline %d, sample %d of %s", p.Line, p.Sample, id.String())
		if !p.Time.IsZero() {
			t.row("time\t%s", p.Time.Format(time.RFC3339Nano))
		}
		t.row("field\tdx %+.3f, dy %+.3f px; standard error %.3f px", p.DX, p.DY, p.Sigma)
		t.row("source\t%s", p.Source)
		t.row("moving\tline %.3f, sample %.3f", p.MovingLine, p.MovingSample)
	})
	if p.Spectrum == nil {
		return
	}
	fmt.Fprintln(w)
	printTable(w, func(t table) {
		t.row("BAND\tDETECTOR\tNM\tVALUE")
		for i, r := range p.Spectrum {
			wavelength, value := words.None, words.None
			if r.Wavelength != 0 {
				wavelength = fmt.Sprintf("%.1f", r.Wavelength)
			}
			if r.Value != nil {
				value = fmt.Sprintf("%.7g", *r.Value)
			}
			t.row("%d\t%s\t%s\t%s", i+1, r.Detector, wavelength, value)
		}
	})
}
