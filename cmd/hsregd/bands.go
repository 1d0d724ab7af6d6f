package main

import (
	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/findings"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/stream/survey"
)

func newBands() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bands FIXED [MOVING]",
		Short: "Show what each band, and each reduction of the bands, is worth for registration",
		Long: `Show each band's entropy and signal to noise, the mutual information between bands, the pair
that '--reduce mi-pair' chooses, and the Cramér-Rao bound of each reduction.

With two cubes, or one that is split, the information is between the two detectors' bands, once
their mean displacement is taken out. With one it is between its own bands. The figures come
from a sample of pixels spread over the whole cube, so any length will do.`,
		Example: `  hsregd bands swir.hdr vnir.hdr --plot bands.svg
  hsregd bands scene.tif --split 970nm --matrix information.csv
  hsregd bands swir.hdr --model rigid --json`,
		Args: cobra.RangeArgs(1, 2),
	}
	var model reduce.Model
	var files extras[*survey.Inspection]
	f := cmd.Flags()
	f.TextVar(&model, "model", reduce.Translation, "`MODEL` of the bounds: translation, rotation, rigid, skew or affine")
	keep := f.Float64("keep", reduce.DefaultPercent, "choose the pair among this `percent` of the bands, by entropy")
	files.add(cmd, "csv", ".csv", "the table of bands", findings.BandsCSV)
	files.add(cmd, "matrix", ".csv", "the mutual information of all pairs", findings.MatrixCSV)
	files.add(cmd, "plot", ".svg", "plots", findings.BandsPlot)
	files.forceFlag(cmd)
	cubes := newCubesFlags(cmd)
	return runAndPrint(cmd, findings.PrintBands, func(args []string) (*survey.Inspection, error) {
		if !(*keep >= 1 && *keep <= 100) {
			return nil, usagef("--keep runs from 1 to 100")
		}
		if err := cubes.open(cmd, args); err != nil {
			return nil, err
		}
		inspect := func() (*survey.Inspection, error) { return cubes.Inspect(cmd.Context(), model, *keep) }
		return files.around(inspect, cubes.Fixed, cubes.Moving)
	})
}
