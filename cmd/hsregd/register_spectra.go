package main

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
)

// referenceFlags hold a list for each kind of reference, with an entry for each cube.
type referenceFlags struct{ dark, white, flat, faulty, panel, saturation []string }

func (r *referenceFlags) add(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringArrayVar(&r.dark, "dark", nil, "take the dark references `FIXED,MOVING` off raw counts; either may be left empty")
	f.StringArrayVar(&r.white, "white", nil, "divide by the white references `FIXED,MOVING`, which gives reflectance")
	f.StringArrayVar(&r.panel, "panel", nil, "take the white panel's reflectance from the tables `FIXED,MOVING`, or from one for both")
	f.StringArrayVar(&r.flat, "flat", nil, "even out the elements by the flat fields `FIXED,MOVING`, and keep the counts' level")
	f.StringArrayVar(&r.faulty, "faulty", nil, "leave out the elements that are not zero in the files `FIXED,MOVING`")
	f.StringArrayVar(&r.saturation, "saturation", nil, "leave out counts from `FIXED,MOVING` on (default: from the white references)")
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
