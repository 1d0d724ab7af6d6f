package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/findings"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/stream/survey"
)

func init() { commands = append(commands, newBands) }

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
	var files extras
	var found *survey.Inspection
	f := cmd.Flags()
	f.SortFlags = false
	f.TextVar(&model, "model", reduce.Translation, "`MODEL` of the bounds: translation, rotation, rigid, skew or affine")
	keep := f.Float64("keep", reduce.DefaultPercent, "choose the pair among this `percent` of the bands, by entropy")
	files.add(cmd, "csv", ".csv", "the table of bands", func() string { return findings.BandsCSV(found) })
	files.add(cmd, "matrix", ".csv", "the mutual information of all pairs", func() string { return findings.MatrixCSV(found) })
	files.add(cmd, "plot", ".svg", "plots", func() string { return findings.BandsPlot(found) })
	files.forceFlag(cmd)
	cubes := newCubesFlags(cmd)
	asJSON := jsonFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !(*keep >= 1 && *keep <= 100) {
			return usagef("--keep runs from 1 to 100")
		}
		defer cubes.close()
		if err := cubes.open(cmd, args); err != nil {
			return err
		}
		err := files.around(func() (err error) {
			found, err = cubes.Inspect(cmd.Context(), model, *keep)
			return err
		}, cubes.Fixed, cubes.Moving)
		if err != nil {
			return err
		}
		return printResult(cmd, *asJSON, found, func(w io.Writer) { findings.PrintBands(w, found) })
	}
	return cmd
}
