package main

import (
	"cmp"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/reference"
)

// settingsFlags are the flags that register and batch share: all that bear on a pair's result.
type settingsFlags struct {
	offline.Settings
	scale, offset []float64
	calibration   string
}

func (s *settingsFlags) add(cmd *cobra.Command) {
	f, o, p := cmd.Flags(), &s.Options, &s.Product
	splitFlag(cmd, &s.Split)
	f.IntVar(&o.MaxLag, "max-lag", 0, "search only this many fixed `lines` either way (default: all)")
	f.IntVar(&o.MaxShift, "max-shift", 0, "search only this many fixed `samples` either way (default: all)")
	f.Float64SliceVar(&s.scale, "scale", nil, "`X[,Y]` moving pixels for each fixed one (default: by the maps, or searched)")
	f.Float64SliceVar(&s.offset, "offset", nil, "centre the search on `DX,DY` fixed pixels")
	f.Lookup("scale").DefValue, f.Lookup("offset").DefValue = "", ""
	f.BoolVar(&s.IgnoreMaps, "ignore-maps", false, "do not start from the cubes' map positions")
	f.StringVar(&s.calibration, "calibration", "", "start from the calibration `FILE` of 'calib export' or 'register --json'")
	f.BoolVar(&o.ApplyOnly, "apply-only", false, "measure nothing: only apply the calibration")
	f.IntVar(&o.TileLines, "tile-lines", 0, "`lines` in a tile, which is solved as one (default: from the geometry)")
	f.StringVar(&s.Grid, "grid", "", "put the cube and the field on the grid of `DETECTOR`: swir or vnir")
	resamplingFlag(cmd, &p.Resampling)
	f.TextVar(&p.Overlap, "overlap", stream.KeepBoth, "keep `WHICH` overlapping bands: both, vnir, swir or average")
	f.TextVar(&p.Order, "order", stream.NativeOrder, "`ORDER` of the bands: native (VNIR first) or wavelength")
	f.BoolVar(&p.FixedKeystone, "fixed-keystone", false, "correct the fixed detector's keystone too, which resamples its bands")
	f.BoolVar(&p.MatchPSF, "match-psf", false, "blur the sharper detector to the other's footprint, in the same resampling")
	f.Float64Var(&p.LevelJoin, "level-join", 1, "multiply VNIR by `FACTOR`, such as the join's reported ratio")
	referenceFlags(cmd)
	config.MethodFlags(f, &o.Method, &o.Reduce)
	f.TextVar(&o.Without, "without", o.Without, "leave `PARTS` out of the default method, to see what they add: "+strings.ReplaceAll((^o.Without).String(), ",", ", "))
}

// complete checks the flags, and completes the settings from them. It returns the references of each cube that is named.
func (s *settingsFlags) complete(cmd *cobra.Command, names int) (references []reference.Files, err error) {
	o, p := &s.Options, &s.Product
	inRange := func(flag string, v int) bool { return !cmd.Flags().Changed(flag) || v >= 1 && v <= stream.MaxSearch }
	switch {
	case o.Method.Check() != nil:
		return nil, usageError{o.Method.Check()}
	case o.TileLines != 0 && (o.TileLines < 64 || o.TileLines > stream.MaxSearch):
		return nil, usagef("--tile-lines runs from 64 to %d", stream.MaxSearch)
	case !(p.LevelJoin > 0) || math.IsInf(p.LevelJoin, 0):
		return nil, usagef("--level-join takes a positive factor")
	case p.MatchPSF && p.Resampling == resample.Nearest:
		return nil, usagef("--match-psf needs another --resampling than nearest, which gives only measured spectra")
	case len(s.offset) != 0 && len(s.offset) != 2:
		return nil, usagef("--offset takes two numbers, DX,DY")
	case s.Grid != "" && s.Grid != stream.SWIR.String() && s.Grid != stream.VNIR.String():
		return nil, usagef("--grid is swir or vnir, not %q", s.Grid)
	case !inRange("max-lag", o.MaxLag) || !inRange("max-shift", o.MaxShift):
		return nil, usagef("--max-lag and --max-shift run from 1 to %d", stream.MaxSearch)
	case o.ApplyOnly && s.calibration == "":
		return nil, usagef("--apply-only needs --calibration")
	}
	copy(s.Offset[:], s.offset)
	s.Scale[0], s.Scale[1], err = parseScale(s.scale)
	references, referencesErr := referenceFiles(cmd, names)
	copy(s.References[:], references)
	return references, cmp.Or(err, referencesErr)
}
