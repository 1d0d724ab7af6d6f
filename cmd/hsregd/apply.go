package main

import (
	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/field"
)

func newApply() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply FIELD MOVING --out CUBE",
		Short: "Resample a cube with a field that was measured before",
		Long: `Resample MOVING onto the grid of FIELD, an ENVI or GeoTIFF field from 'register' or
'fields export'. MOVING covers the same ground as the image that the field was measured on,
but may have other bands or another resolution: a mask, or the same scene as reflectance.
If both are georeferenced, its map position places it, and it may cover other ground.
Angles, classes and flags need --resampling nearest: any other makes up values between them.
A file that says it is a class map gets it by default. The result has the field's place on the
ground.`,
		Example: `  hsregd apply field.hdr vnir-reflectance.hdr --out aligned.hdr
  hsregd apply field.hdr cloud-mask.tif --out mask.tif --resampling nearest
  hsregd apply field.hdr vnir.hdr --out fine.hdr --zoom 4`,
		Args: cobra.ExactArgs(2),
	}
	var a offline.Application
	f := cmd.Flags()
	f.StringVar(&a.Out, "out", "", "write the result to `FILE`: ENVI (.hdr) or GeoTIFF (.tif)")
	f.BoolVar(&a.Force, "force", false, "replace the output if it exists")
	compressFlag(cmd, &a.Compression)
	resamplingFlag(cmd, &a.Resampling)
	scale := f.Float64Slice("scale", nil, "the cube's pixels for each of the field's, as `X[,Y]` (default: from their maps or sizes)")
	f.Lookup("scale").DefValue = ""
	f.Float64Var(&a.Zoom, "zoom", 1, "give the result this many `times` the field's resolution")
	f.BoolVar(&a.NoKeystone, "no-keystone", false, "do not correct each band's own offset")
	f.BoolVar(&a.IgnoreMaps, "ignore-maps", false, "do not place the cube by its map position")
	return runAndPrint(cmd, printOwn, func(args []string) (_ *offline.Applied, err error) {
		if a.Out == "" {
			return nil, usagef("--out is required")
		}
		if !withinScale(a.Zoom) {
			return nil, usagef("--zoom runs from 1/%d to %d", stream.MaxScale, stream.MaxScale)
		}
		if a.ScaleX, a.ScaleY, err = parseScale(*scale); err != nil {
			return nil, err
		}
		if a.Field, err = field.Open(args[0]); err != nil {
			return nil, err
		}
		closeAtEnd(a.Field)
		if a.Moving, err = openCube(cmd, args[1]); err != nil {
			return nil, err
		}
		resampleClasses(cmd, &a.Resampling, a.Moving.Info())
		_, lines := a.Size()
		a.Provenance, a.Progress = provenance(cmd), lineProgress("resampling", lines)
		applied, err := a.Run(cmd.Context())
		if err == nil {
			printWarnings(cmd, args[0], applied.Warnings)
		}
		return applied, err
	})
}
