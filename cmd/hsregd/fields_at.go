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
	var id store.PassID
	text := func(w io.Writer, p *api.Point) { printPoint(w, id, p) }
	return ask(cmd, toRead, text, func(c *api.Client, _ []string) (_ *api.Point, err error) {
		if id, err = find(c); err != nil {
			return nil, err
		}
		return c.At(cmd.Context(), id, queryOf(cmd, "line", "time", "sample", "spectrum"))
	})
}

func printPoint(w io.Writer, id store.PassID, p *api.Point) {
	row(w, "pixel\tline %d, sample %d of %s", p.Line, p.Sample, id.String())
	if !p.Time.IsZero() {
		row(w, "time\t%s", p.Time.Format(time.RFC3339Nano))
	}
	row(w, "field\tdx %+.3f, dy %+.3f px; standard error %.3f px", p.DX, p.DY, p.Sigma)
	row(w, "source\t%s", p.Source)
	row(w, "moving\tline %.3f, sample %.3f", p.MovingLine, p.MovingSample)
	if p.Spectrum == nil {
		return
	}
	row(w, "\nBAND\tDETECTOR\tNM\tVALUE")
	for i, r := range p.Spectrum {
		wavelength, value := words.None, words.None
		if r.Wavelength != 0 {
			wavelength = fmt.Sprintf("%.1f", r.Wavelength)
		}
		if r.Value != nil {
			value = fmt.Sprintf("%.7g", *r.Value)
		}
		row(w, "%d\t%s\t%s\t%s", i+1, r.Detector, wavelength, value)
	}
}
