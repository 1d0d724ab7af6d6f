package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/survey"
)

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
