package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/reference"
	"github.com/hsregd/hsregd/stream/register"
)

func init() { commands = append(commands, newRegister) }

// maxMoving is the most moving cubes of one command: more than any camera has lenses.
const maxMoving = 64

// registerFlags are the options that do not go straight into the registration.
type registerFlags struct {
	scale, offset     []float64
	grid, calibration string
	maxMemory         int64
}

func newRegister() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "register (FIXED MOVING... | PRODUCT)",
		Short: "Register two cubes, and write the field or the merged cube",
		Long: `Measure where each pixel of FIXED (normally SWIR) lies in MOVING, and write that field, a merged
cube on FIXED's grid, or both. Lag, shift, scale, tilt, a mirror and a backwards scan are found.
A product, or one cube with both detectors, is named alone: see 'hsregd info --help'. With several
moving cubes, each pair's outputs get its number, as field-2.hdr. The verdict is good, doubtful or
bad. If nothing can be measured, the exit status is 1 and nothing is written.`,
		Example: `  hsregd register swir.hdr vnir.hdr --out merged.hdr --field field.hdr --report report.html
  hsregd register ENMAP01-____L1B-DT0000326721.ZIP --out cube.tif --compress zstd
  hsregd register green.tif blue.tif red.tif edge.tif nir.tif --out stack.tif`,
		Args: cobra.RangeArgs(1, 1+maxMoving),
	}
	var r offline.Registration
	var extra registerFlags
	f, c, o := cmd.Flags(), &r.Config, &r.Outputs
	f.SortFlags = false
	f.StringVar(&o.Cube, "out", "", "write the merged cube to `FILE`: ENVI (.hdr) or GeoTIFF (.tif)")
	f.StringArrayVar(&o.Fields, "field", nil, "write the field to `FILE`: .hdr, .tif, .csv, .mha or .png; may be repeated")
	f.StringArrayVar(&o.Inverses, "inverse-field", nil, "write the inverse field, on the moving grid, to `FILE`")
	f.StringVar(&o.Quality, "quality", "", "write each pixel's flags and standard error to `FILE`: .hdr or .tif")
	f.StringVar(&o.Page, "report", "", "write pictures and figures of the result to `FILE`, as one HTML page")
	f.StringVar(&o.Preview, "preview", "", "write a small picture of before (left) and after to `FILE`, as PNG")
	f.IntVar(&o.TieStep, "tie-step", 16, "`pixels` between the tie points of a .csv field")
	f.BoolVar(&o.Force, "force", false, "replace outputs that exist")
	f.Bool("strict", false, "exit with 1 unless the verdict is good, but still write the outputs")
	compressFlag(cmd, &o.Compression)
	split := splitFlag(cmd)
	f.IntVar(&c.Options.MaxLag, "max-lag", 0, "search only this many fixed `lines` either way (default: all)")
	f.IntVar(&c.Options.MaxShift, "max-shift", 0, "search only this many fixed `samples` either way (default: all)")
	f.Float64SliceVar(&extra.scale, "scale", nil, "`X[,Y]` moving pixels for each fixed one (default: by the maps, or searched)")
	f.Float64SliceVar(&extra.offset, "offset", nil, "centre the search on `DX,DY` fixed pixels")
	f.Lookup("scale").DefValue, f.Lookup("offset").DefValue = "", ""
	f.StringVar(&r.MaskFile, "mask", "", "do not match the pixels of FIXED that are not zero in the raster `FILE`")
	f.BoolVar(&r.IgnoreMaps, "ignore-maps", false, "do not start from the cubes' map positions")
	f.StringVar(&extra.calibration, "calibration", "", "start from the calibration `FILE` of 'calib export' or 'register --json'")
	f.BoolVar(&c.Options.ApplyOnly, "apply-only", false, "measure nothing: only apply the calibration")
	productFlags(cmd, &c.Product)
	references := spectraFlags(cmd, &c.Product)
	f.StringVar(&extra.grid, "grid", "", "put the cube and the field on the grid of `DETECTOR`: swir or vnir")
	f.IntVar(&c.Workers, "workers", 0, "`number` of threads (default: one for each core)")
	f.Int64Var(&extra.maxMemory, "max-memory", 8192, "refuse a pair that needs more than this many `MiB`")
	checkMethod := methodFlags(cmd, &r)
	asJSON := jsonFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if err := cmp.Or(checkMethod(), checkSpectra(&c.Product), extra.apply(cmd, &r)); err != nil {
			return err
		}
		files, err := references.files(len(args))
		if err != nil {
			return err
		}
		if len(args) > 2 {
			prepareShortRun()
			return registerGroup(cmd, &offline.Group{Registration: r, References: files}, args, *asJSON)
		}
		r.References = [2]reference.Files(files)
		if r.Fixed, r.Moving, err = openPair(cmd, *split, args...); err != nil {
			return err
		}
		defer closeInput(r.Fixed)
		defer closeInput(r.Moving)
		if c.Fixed = register.FixedDetector(r.Fixed.Info(), r.Moving.Info()); extra.grid == c.Fixed.Other().String() {
			r.Fixed, r.Moving, c.Fixed = r.Moving, r.Fixed, c.Fixed.Other()
			slices.Reverse(r.References[:])
		}
		resampleClasses(cmd, &c.Product.Resampling, r.Moving.Info())
		r.Provenance, r.Progress = provenance(cmd), lineProgress("registering", r.Fixed.Info().Lines)
		prepareShortRun()
		report, err := r.Run(cmd.Context())
		if err != nil {
			return err
		}
		printWarnings(cmd, "output", report.Warnings)
		return cmp.Or(printResult(cmd, *asJSON, report, report.Print), heedVerdicts(cmd, report))
	}
	return cmd
}

// heedVerdicts warns of each pair that is not good, and then fails if --strict was given.
func heedVerdicts(cmd *cobra.Command, pairs ...*offline.Report) error {
	worst := verdict.Good
	for _, pair := range pairs {
		if pair.Verdict != verdict.Good {
			printWarnings(cmd, pair.Moving, []string{pair.Warning()})
		}
		worst = verdict.Worse(worst, pair.Verdict)
	}
	strict, err := cmd.Flags().GetBool("strict")
	if strict && worst != verdict.Good {
		return fmt.Errorf("the verdict is %s, and --strict asks for good", worst)
	}
	return err
}

// apply checks the command line, and completes the registration from it.
func (f *registerFlags) apply(cmd *cobra.Command, r *offline.Registration) (err error) {
	c := &r.Config
	if c.ScaleX, c.ScaleY, err = parseScale(f.scale); err != nil {
		return err
	}
	inRange := func(flag string, v int) bool { return !cmd.Flags().Changed(flag) || v >= 1 && v <= stream.MaxSearch }
	switch {
	case len(f.offset) != 0 && len(f.offset) != 2:
		return usagef("--offset takes two numbers, DX,DY")
	case f.grid != "" && f.grid != stream.SWIR.String() && f.grid != stream.VNIR.String():
		return usagef("--grid is swir or vnir, not %q", f.grid)
	case !inRange("max-lag", c.Options.MaxLag) || !inRange("max-shift", c.Options.MaxShift):
		return usagef("--max-lag and --max-shift run from 1 to %d", stream.MaxSearch)
	case r.Outputs.TieStep < 1 || f.maxMemory < 1 || c.Workers < 0:
		return usagef("--tie-step, --max-memory and --workers must be positive")
	case c.Options.ApplyOnly && f.calibration == "":
		return usagef("--apply-only needs --calibration")
	}
	if r.Outputs.Fields, r.Outputs.Pictures, err = splitPictures(r.Outputs.Fields, r.Outputs.Inverses); err != nil {
		return err
	}
	if r.MaxMemory = min(f.maxMemory, 1<<40) << 20; len(f.offset) == 2 {
		c.OffsetX, c.OffsetY = f.offset[0], f.offset[1]
	}
	if f.calibration != "" {
		r.Pass = calib.PassOf(strings.Join(cmd.Flags().Args(), " "))
		r.Outputs.Protected = []string{f.calibration}
		file, err := loadCalibration(f.calibration)
		if err != nil {
			return err
		}
		r.Calibration, r.CalibratedFor = &file.Model, file.Geometry
	}
	return err
}
