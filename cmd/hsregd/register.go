package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// maxMoving is the most moving cubes of one command: more than any camera has lenses.
const maxMoving = 64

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
	var settings settingsFlags
	f, o := cmd.Flags(), &r.Outputs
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
	settings.add(cmd)
	f.StringVar(&r.MaskFile, "mask", "", "do not match the pixels of FIXED that are not zero in the raster `FILE`")
	f.StringVar(&o.Trace, "trace", "", "write each iteration's energy and mutual information to `FILE`, as CSV")
	f.StringVar(&o.Frames, "frames", "", "write the frames of a flow to `FILE`, a cube with a band for each")
	workers := f.Int("workers", 0, "`number` of threads (default: one for each core)")
	maxMemory := f.Int64("max-memory", 8192, "refuse a pair that needs more than this many `MiB`")
	jsonFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		references, err := settings.complete(cmd, len(args))
		if err != nil {
			return err
		}
		if o.TieStep < 1 || *maxMemory < 1 || *workers < 0 {
			return usagef("--tie-step, --max-memory and --workers must be positive")
		}
		if err := o.CheckWatched(&settings.Options.Method); err != nil {
			return usageError{err}
		}
		o.Fields, o.Pictures, err = splitPictures(o.Fields, o.Inverses)
		if err != nil {
			return err
		}
		cubes, err := openInputs(cmd, settings.Split, args)
		if err != nil {
			return err
		}
		r.Pair = settings.Pair(cubes[0], cubes[1])
		r.Config.Workers, r.MaxMemory = *workers, min(*maxMemory, 1<<40)<<20
		if settings.calibration != "" {
			file, err := loadCalibration(settings.calibration)
			if err != nil {
				return err
			}
			r.Calibration, r.CalibratedFor = &file.Model, file.Geometry
			r.Pass, r.AllowCalibrated, o.Protected = calib.PassOf(strings.Join(args, " ")), true, []string{settings.calibration}
		}
		moving := append([]cube.Reader{r.Moving}, cubes[2:]...)
		for _, c := range moving {
			resampleClasses(cmd, &r.Config.Product.Resampling, c.Info())
		}
		r.Provenance, r.Progress = provenance(cmd), lineProgress("registering", r.Fixed.Info().Lines)
		prepareShortRun()
		if len(moving) > 1 {
			return registerGroup(cmd, &offline.Group{Registration: r, Moving: moving, References: references})
		}
		report, err := r.Run(cmd.Context())
		if err != nil {
			return err
		}
		printWarnings(cmd, "output", report.Warnings)
		return cmp.Or(printResult(cmd, report, printOwn), heedVerdicts(cmd, report.Verdict, report))
	}
	return cmd
}

// openInputs opens the fixed cube and the moving ones.
func openInputs(cmd *cobra.Command, at formats.Split, names []string) (cubes []cube.Reader, err error) {
	if len(names) <= 2 {
		first, second, err := openPair(cmd, at, names...)
		return []cube.Reader{first, second}, err
	}
	for _, flag := range []string{"split", "grid", "calibration", "overlap", "level-join"} {
		if cmd.Flags().Changed(flag) {
			return nil, usagef("--%s is for one pair, and several moving cubes were named", flag)
		}
	}
	return lists.TryMap(names, func(name string) (cube.Reader, error) { return openCube(cmd, name) })
}

func registerGroup(cmd *cobra.Command, g *offline.Group) error {
	report, err := g.Run(cmd.Context())
	if err != nil {
		return err
	}
	printWarnings(cmd, "output", report.Warnings)
	return cmp.Or(printResult(cmd, report, printOwn), heedVerdicts(cmd, report.Verdict, report.Pairs...))
}

// heedVerdicts warns of each pair that is not good, and then fails if --strict was given.
func heedVerdicts(cmd *cobra.Command, worst verdict.Grade, pairs ...*offline.Report) error {
	for _, pair := range pairs {
		if pair.Verdict != verdict.Good {
			printWarnings(cmd, pair.Moving, []string{pair.Warning()})
		}
	}
	if isSet(cmd, "strict") && worst != verdict.Good {
		return fmt.Errorf("the verdict is %s, and --strict asks for good", worst)
	}
	return nil
}
