package main

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
)

// passReport is what fields show prints.
type passReport struct {
	*api.PassDetail
	List []api.Tile `json:"tile_list"`
}

func newFieldsShow() *cobra.Command {
	cmd := &cobra.Command{
		Use: "show", Short: "Show a pass, and the quality of each of its tiles", Args: cobra.NoArgs,
		Example: `  hsregd fields show --instrument enmap --pass p1
  hsregd fields show --from 1000 --to 2000 --json`,
	}
	find := passFlags(cmd)
	countFlag(cmd.Flags(), "from", 0, "only tiles with lines from `LINE` on")
	countFlag(cmd.Flags(), "to", 0, "only tiles with lines before `LINE`")
	parsedFlag(cmd.Flags(), api.ParseTime, "since", "only tiles with lines from `TIME` on")
	parsedFlag(cmd.Flags(), api.ParseTime, "until", "only tiles with lines before `TIME`")
	limit := limitFlag(cmd, "tiles")
	return ask(cmd, toRead, printPass, func(c *api.Client, _ []string) (r passReport, err error) {
		id, err := find(c)
		if err == nil {
			r.PassDetail, err = c.Pass(cmd.Context(), id)
		}
		if err == nil {
			r.List, err = c.Tiles(cmd.Context(), id, queryOf(cmd, "from", "to", "since", "until"), int(*limit))
		}
		return r, err
	})
}

func printPass(w io.Writer, r passReport) {
	row(w, "pass\t%s, %s", r.ID().String(), r.State(nil))
	row(w, "geometry\t%s", r.GeometryName)
	row(w, "lines\t%d: %d in measured tiles, %d from the calibration alone, %d unknown", r.Lines, r.Measured, r.Calibrated, r.Unknown)
	row(w, "gaps\t%s of the two detectors", words.Count(r.Gaps, "line", "lines"))
	if len(r.GapList) > 0 {
		row(w, "lost lines\t%s", r.GapList.String())
	}
	if !r.Start.IsZero() {
		row(w, "time\t%s to %s UTC", words.Time(r.Start), words.Time(r.End))
	}
	if a := r.Accuracy; a != nil {
		row(w, "field\tmean dx %+.3f, dy %+.3f px; standard error %.3f px; %s of the pixels measured", r.MeanDX, r.MeanDY, r.Sigma, words.Percent(a.Measured))
		row(w, "before\tRMSE %.3f px, CE90 %.3f px", a.RMSEBefore, a.CE90Before)
		if r.Vouches() {
			row(w, "after\tRMSE %.3f px, CE90 %.3f px, as the standard errors predict", a.RMSEAfter, a.CE90After)
		}
	}
	for _, found := range r.Rows() {
		row(w, "%s\t%s", found[0], found[1])
	}
	if r.Calibration.Known() {
		row(w, "calibration\tversion %d", r.Version)
	}
	row(w, "size\tcube %s, field %s", words.Bytes(r.CubeBytes), words.Bytes(r.StoreBytes))
	row(w, "\nFIRST\tLINES\tVERDICT\tMEAN DX\tMEAN DY\tSIGMA\tDEPARTURE\tMI BEFORE\tMI AFTER\tJACOBIAN\tITERATIONS\tREASON")
	for _, tile := range r.List {
		means := fmt.Sprintf("%+.3f\t%+.3f\t%.3f", tile.MeanDX, tile.MeanDY, tile.Sigma)
		switch tile.Verdict {
		case calib.Measured:
			row(w, "%d\t%d\t%s\t"+means+"\t%.3f\t%.2f\t%.2f\t%.2f\t%d\t%s", tile.First, tile.Lines, tile.Verdict,
				tile.Residual, tile.MIBefore, tile.MIAfter, tile.MinJacobian, tile.Iterations, cmp.Or(string(tile.Fault), tile.Stop))
		case calib.Unknown:
			means = "-\t-\t-"
			fallthrough
		default:
			row(w, "%d\t%d\t%s\t"+means+"\t-\t-\t-\t-\t-\t%s", tile.First, tile.Lines, tile.Verdict, tile.Reason)
		}
	}
}

func newFieldsAt() *cobra.Command {
	cmd := &cobra.Command{
		Use: "at", Short: "Show the field at one pixel", Args: cobra.NoArgs,
		Example: `  hsregd fields at --instrument enmap --pass p1 --line 500 --sample 20
  hsregd fields at --time 2026-03-01T12:00:02.5Z --sample 20 --spectrum --json`,
	}
	find := passFlags(cmd)
	countFlag(cmd.Flags(), "line", 0, "the pixel's `LINE`")
	parsedFlag(cmd.Flags(), api.ParseTime, "time", "or else take the first line from `TIME` on")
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
		return api.Get[api.Point](cmd.Context(), c, api.PassPath(id)+"/at", queryOf(cmd, "line", "time", "sample", "spectrum"))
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
