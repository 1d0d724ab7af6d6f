package main

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
)

// referenceFlags adds a flag for each kind of reference, which has an entry for each cube.
func referenceFlags(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringArray("dark", nil, "take the dark references `FIXED,MOVING` off raw counts; either may be left empty")
	f.StringArray("white", nil, "divide by the white references `FIXED,MOVING`, which gives reflectance")
	f.StringArray("panel", nil, "take the white panel's reflectance from the tables `FIXED,MOVING`, or from one for both")
	f.StringArray("flat", nil, "even out the elements by the flat fields `FIXED,MOVING`, and keep the counts' level")
	f.StringArray("faulty", nil, "leave out the elements that are not zero in the files `FIXED,MOVING`")
	f.StringArray("saturation", nil, "leave out counts from `FIXED,MOVING` on (default: from the white references)")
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

// referenceFiles returns the references of each cube, the fixed one first. One file that holds both detectors may
// have references that do too.
func referenceFiles(cmd *cobra.Command, names int) (files []reference.Files, err error) {
	files = make([]reference.Files, max(names, 2))
	entries := map[string][]string{}
	for _, flag := range []string{"dark", "white", "flat", "faulty", "panel", "saturation"} {
		given := cmd.Flag(flag).Value.(pflag.SliceValue).GetSlice()
		entries[flag], err = perCube(flag, given, len(files), names == 1 || flag == "panel" || flag == "saturation")
		if err != nil {
			return nil, err
		}
	}
	for i, level := range entries["saturation"] {
		files[i] = reference.Files{Dark: entries["dark"][i], White: entries["white"][i], Flat: entries["flat"][i], Faulty: entries["faulty"][i], Panel: entries["panel"][i]}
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
