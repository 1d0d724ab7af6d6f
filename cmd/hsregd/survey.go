package main

import (
	"cmp"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/findings"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/survey"
)

func newSurvey() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "survey FIXED [MOVING]",
		Short: "Measure the offset of each band, and of each group of lines",
		Long: `Measure how far each band lies from its detector's reference band, and how far one band lies
from it in each group of scan lines. With two cubes, or one that is split, also measure the
moving detector's bands and groups from the fixed detector's reference.

The reference at (x, y) shows the same ground as the band at (x + dx, y + dy). Each figure has
a standard error. Bands of one detector may be up to 3.5 pixels apart. The cubes are streamed,
so any length will do.`,
		Example: `  hsregd survey swir.hdr vnir.hdr --plot survey.svg --csv survey.csv
  hsregd survey swir.hdr vnir.hdr --reference 1250nm,630nm --group 50
  hsregd survey merged.hdr --json`,
		Args: cobra.RangeArgs(1, 2),
	}
	var options survey.Options
	var files extras[*survey.Survey]
	f := cmd.Flags()
	references := f.StringSlice("reference", nil, "reference bands, as `FIXED[,MOVING]`: numbers or wavelengths (default: the best signal to noise)")
	probes := f.StringSlice("probe", nil, "bands to follow from group to group, as `FIXED[,MOVING]` (default: the furthest from the reference)")
	pair := f.StringSlice("pair", nil, "bands to measure across the detectors, as `FIXED,MOVING` (default: the most alike)")
	f.IntVar(&options.Group, "group", survey.DefaultGroup, "fixed `lines` in a group")
	files.add(cmd, "csv", ".csv", "all offsets", findings.SurveyCSV)
	files.add(cmd, "plot", ".svg", "plots", findings.SurveyPlot)
	files.forceFlag(cmd)
	cubes := newCubesFlags(cmd)
	return runAndPrint(cmd, findings.PrintSurvey, func(args []string) (*survey.Survey, error) {
		if options.Group < survey.LeastGroup {
			return nil, usagef("--group takes %d lines or more", survey.LeastGroup)
		}
		if len(*pair) == 1 || slices.Contains(*pair, "") {
			return nil, usagef("--pair takes a fixed and a moving band")
		}
		if err := cubes.open(cmd, args); err != nil {
			return nil, err
		}
		err := cmp.Or(
			cubes.nameBands(&options.References, "reference", *references),
			cubes.nameBands(&options.Probes, "probe", *probes),
			cubes.nameBands(&options.Pair, "pair", *pair),
		)
		if err != nil {
			return nil, err
		}
		lines := cubes.Fixed.Info().Lines
		show := lineProgress("surveying", lines)
		options.Progress = func(share float64) { show(int(share * float64(lines))) }
		defer show(lines)
		return files.around(func() (*survey.Survey, error) { return cubes.Survey(cmd.Context(), options) }, cubes.Fixed, cubes.Moving)
	})
}

// nameBands reads a flag that names a band for each detector. One that is left empty stays zero.
func (c *cubesFlags) nameBands(names *[2]reduce.BandName, flag string, texts []string) error {
	if len(texts) > 2 || len(texts) > 1 && c.Moving == nil {
		return usagef("--%s takes one band for each detector", flag)
	}
	for side, text := range texts {
		if text == "" {
			continue
		}
		if err := names[side].UnmarshalText([]byte(text)); err != nil {
			return usagef("--%s: %w", flag, err)
		}
	}
	return nil
}

// cubesFlags describe the one or two detectors that bands and survey look at.
type cubesFlags struct {
	survey.Cubes
	split formats.Split
	scale []float64
}

func newCubesFlags(cmd *cobra.Command) *cubesFlags {
	c, f := new(cubesFlags), cmd.Flags()
	splitFlag(cmd, &c.split)
	f.IntVar(&c.MaxLag, "max-lag", 64, "search for the moving cube this many fixed `lines` either way")
	f.IntVar(&c.MaxShift, "max-shift", 32, "search for the moving cube this many fixed `samples` either way")
	f.Float64SliceVar(&c.scale, "scale", nil, "moving pixels for each fixed one, as `X[,Y]` (default: from the maps, or the ratio of the widths)")
	f.Lookup("scale").DefValue = ""
	return c
}

// open opens the named cubes. A single one is one detector, unless it is split or names two.
func (c *cubesFlags) open(cmd *cobra.Command, names []string) (err error) {
	if c.ScaleX, c.ScaleY, err = parseScale(c.scale); err != nil {
		return err
	}
	if min(c.MaxLag, c.MaxShift) < 1 || max(c.MaxLag, c.MaxShift) > stream.MaxSearch {
		return usagef("--max-lag and --max-shift run from 1 to %d", stream.MaxSearch)
	}
	if len(names) == 1 && c.split == (formats.Split{}) {
		c.Fixed, err = formats.OpenContext(cmd.Context(), names[0])
		switch {
		case errors.Is(err, formats.ErrTwoGrids):
		case err != nil:
			return err
		case namesDetectors(c.Fixed.Info()):
			_ = c.Fixed.Close() // it is opened anew, as two
		default:
			closeAtEnd(c.Fixed)
			printWarnings(cmd, names[0], c.Fixed.Info().Warnings)
			return nil
		}
	}
	c.Fixed, c.Moving, err = openPair(cmd, c.split, names...)
	return err
}

// namesDetectors reports whether a cube says which of its bands are SWIR's and which VNIR's.
func namesDetectors(info *cube.Info) bool {
	return slices.Contains(info.Detectors, stream.SWIR.String()) && slices.Contains(info.Detectors, stream.VNIR.String())
}
