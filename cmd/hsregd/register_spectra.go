package main

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
)

// referenceFlags hold a list for each kind of reference, with an entry for each cube.
type referenceFlags struct{ dark, white, flat, faulty, panel, saturation []string }

// productFlags adds the flags that say how the merged cube is resampled, and which bands it has.
func productFlags(cmd *cobra.Command, p *stream.Product) {
	f := cmd.Flags()
	resamplingFlag(cmd, &p.Resampling)
	f.TextVar(&p.Overlap, "overlap", stream.KeepBoth, "keep `WHICH` overlapping bands: both, vnir, swir or average")
	f.TextVar(&p.Order, "order", stream.NativeOrder, "`ORDER` of the bands: native (VNIR first) or wavelength")
	f.BoolVar(&p.FixedKeystone, "fixed-keystone", false, "correct the fixed detector's keystone too, which resamples its bands")
}

func matchPSFFlag(cmd *cobra.Command, p *stream.Product) {
	cmd.Flags().BoolVar(&p.MatchPSF, "match-psf", false, "blur the sharper detector to the other's footprint, in the same resampling")
}

// spectraFlags adds the flags that bear on the values of the merged spectra.
func spectraFlags(cmd *cobra.Command, p *stream.Product) *referenceFlags {
	f, r := cmd.Flags(), new(referenceFlags)
	matchPSFFlag(cmd, p)
	f.Float64Var(&p.LevelJoin, "level-join", 1, "multiply VNIR by `FACTOR`, such as the join's reported ratio")
	f.StringArrayVar(&r.dark, "dark", nil, "take the dark references `FIXED,MOVING` off raw counts; either may be left empty")
	f.StringArrayVar(&r.white, "white", nil, "divide by the white references `FIXED,MOVING`, which gives reflectance")
	f.StringArrayVar(&r.panel, "panel", nil, "take the white panel's reflectance from the tables `FIXED,MOVING`, or from one for both")
	f.StringArrayVar(&r.flat, "flat", nil, "even out the elements by the flat fields `FIXED,MOVING`, and keep the counts' level")
	f.StringArrayVar(&r.faulty, "faulty", nil, "leave out the elements that are not zero in the files `FIXED,MOVING`")
	f.StringArrayVar(&r.saturation, "saturation", nil, "leave out counts from `FIXED,MOVING` on (default: from the white references)")
	return r
}

// perCube returns a flag's entry for each cube. They are given with commas between, or by repeating the flag,
// which lets a name hold commas. If shared, one entry may serve all.
func perCube(flag string, given []string, cubes int, shared bool) ([]string, error) {
	if len(given) == 1 {
		given = strings.Split(given[0], ",")
	}
	switch {
	case len(given) == 0:
		return make([]string, cubes), nil
	case len(given) == 1 && shared:
		return slices.Repeat(given, cubes), nil
	case len(given) != cubes:
		return nil, usagef("--%s has %d entries for %d cubes: give FIXED,MOVING, and leave an entry empty for a cube that has none", flag, len(given), cubes)
	}
	return given, nil
}

// files returns the references of each cube, the fixed one first. One file that holds both detectors may
// have references that do too.
func (r *referenceFlags) files(names int) ([]reference.Files, error) {
	files := make([]reference.Files, max(names, 2))
	for _, kind := range []struct {
		flag  string
		given []string
		of    func(f *reference.Files) *string
	}{
		{"dark", r.dark, func(f *reference.Files) *string { return &f.Dark }},
		{"white", r.white, func(f *reference.Files) *string { return &f.White }},
		{"flat", r.flat, func(f *reference.Files) *string { return &f.Flat }},
		{"faulty", r.faulty, func(f *reference.Files) *string { return &f.Faulty }},
		{"panel", r.panel, func(f *reference.Files) *string { return &f.Panel }},
	} {
		entries, err := perCube(kind.flag, kind.given, len(files), names == 1 || kind.flag == "panel")
		if err != nil {
			return nil, err
		}
		for i, entry := range entries {
			*kind.of(&files[i]) = entry
		}
	}
	levels, err := perCube("saturation", r.saturation, len(files), true)
	if err != nil {
		return nil, err
	}
	for i, level := range levels {
		if files[i].White != "" && files[i].Flat != "" {
			return nil, usagef("a cube takes --white or --flat, not both")
		}
		if level == "" {
			continue
		}
		count, err := strconv.ParseFloat(strings.TrimSpace(level), 64)
		if err != nil || !(count > 0) || math.IsInf(count, 0) {
			return nil, usagef("--saturation takes positive counts, not %q", level)
		}
		files[i].Saturation = count
	}
	return files, nil
}

func checkSpectra(p *stream.Product) error {
	switch {
	case !(p.LevelJoin > 0) || math.IsInf(p.LevelJoin, 0):
		return usagef("--level-join takes a positive factor")
	case p.MatchPSF && p.Resampling == resample.Nearest:
		return usagef("--match-psf needs another --resampling than nearest, which gives only measured spectra")
	}
	return nil
}

// resampleClasses chooses nearest for a class map, or warns if the user has chosen otherwise.
func resampleClasses(cmd *cobra.Command, method *resample.Method, c *cube.Info) {
	switch {
	case !c.Classified || *method == resample.Nearest:
	case cmd.Flags().Changed("resampling"):
		printWarnings(cmd, c.Name, []string{"it is a class map, and " + method.String() + " resampling makes up classes; nearest does not"})
	default:
		*method = resample.Nearest
	}
}

// registerGroup registers several moving cubes, which follow the fixed one in names.
func registerGroup(cmd *cobra.Command, g *offline.Group, names []string, asJSON bool) error {
	for _, flag := range []string{"split", "grid", "calibration", "overlap", "level-join"} {
		if cmd.Flags().Changed(flag) {
			return usagef("--%s is for one pair, and several moving cubes were named", flag)
		}
	}
	r := &g.Registration
	for i, name := range names {
		c, err := openCube(cmd, name)
		if err != nil {
			return err
		}
		defer closeInput(c)
		if i == 0 {
			r.Fixed = c
		} else {
			g.Moving = append(g.Moving, c)
			resampleClasses(cmd, &r.Config.Product.Resampling, c.Info())
		}
	}
	r.Provenance, r.Progress = provenance(cmd), lineProgress("registering", r.Fixed.Info().Lines)
	report, err := g.Run(cmd.Context())
	if err != nil {
		return err
	}
	printWarnings(cmd, "output", report.Warnings)
	return cmp.Or(printResult(cmd, asJSON, report, report.Print), heedVerdicts(cmd, report.Pairs...))
}
