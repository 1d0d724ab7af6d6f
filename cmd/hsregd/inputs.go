package main

import (
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// openCube opens a cube that the command line names, until the command ends, and prints what was doubtful in it.
func openCube(cmd *cobra.Command, name string) (cube.Reader, error) {
	r, err := formats.OpenContext(cmd.Context(), name)
	if err == nil {
		closeAtEnd(r)
		printWarnings(cmd, name, r.Info().Warnings)
	}
	return r, err
}

// splitFlag adds --split to a command that takes a pair of cubes.
func splitFlag(cmd *cobra.Command, at *formats.Split) {
	cmd.Flags().TextVar(at, "split", formats.Split{}, "split a cube of both detectors `AT` a wavelength (970nm) or after a band (70)")
}

// openPair opens the two cubes that are named, or splits a single cube or product into SWIR and then VNIR.
func openPair(cmd *cobra.Command, at formats.Split, names ...string) (first, second cube.Reader, err error) {
	if len(names) == 1 || names[0] == names[1] && at != (formats.Split{}) {
		first, second, err = delivery.OpenNamed(cmd.Context(), names[0], at)
		if err == nil {
			closeAtEnd(first, second)
			printWarnings(cmd, names[0], union(first.Info().Warnings, second.Info().Warnings))
		}
		return first, second, err
	}
	if at != (formats.Split{}) {
		return nil, nil, usagef("--split is for one cube that holds both detectors, and two were named")
	}
	if first, err = openCube(cmd, names[0]); err == nil {
		second, err = openCube(cmd, names[1])
	}
	return first, second, err
}

// union returns a list, and then the items of another that are not in it.
func union(list, more []string) []string {
	added := slices.DeleteFunc(slices.Clone(more), func(item string) bool { return slices.Contains(list, item) })
	return slices.Concat(list, added)
}

func printWarnings(cmd *cobra.Command, name string, warnings []string) {
	for _, warning := range warnings {
		cmd.PrintErrf("hsregd: warning: %s: %s\n", name, warning)
	}
}

// provenance records how a command's outputs were made: the version, and each flag that bears on their values.
func provenance(cmd *cobra.Command) map[string]string {
	// These only say what is written, or where and how it is run. Those of NATS may hold a password.
	neutral := group{names: "out field inverse-field report preview quality strict force compress json workers max-memory jobs ack-wait nats*"}
	var flags []string
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if !neutral.has(f.Name) {
			flags = append(flags, "--"+f.Name+"="+strings.Trim(f.Value.String(), "[]"))
		}
	})
	return map[string]string{"version": thisBuild().Version, "flags": strings.Join(flags, " ")}
}

// closeAtEnd closes files when the command has ended. They were only read, or never committed, so a failure loses nothing.
func closeAtEnd(files ...io.Closer) {
	for _, file := range files {
		cobra.OnFinalize(func() { _ = file.Close() })
	}
}

func resamplingFlag(cmd *cobra.Command, method *resample.Method) {
	cmd.Flags().TextVar(method, "resampling", resample.Cubic, "`METHOD`: cubic, lanczos, bilinear or nearest")
}

func compressFlag(cmd *cobra.Command, compression *cube.Compression) {
	cmd.Flags().TextVar(compression, "compress", cube.Uncompressed, "write GeoTIFF files tiled, and compressed by `CODEC`: deflate or zstd")
}

func withinScale(v float64) bool { return v >= 1.0/stream.MaxScale && v <= stream.MaxScale }

// parseScale reads the values of --scale. Those that were left out are zero.
func parseScale(values []float64) (x, y float64, err error) {
	if len(values) > 2 || slices.ContainsFunc(values, func(v float64) bool { return !withinScale(v) }) {
		return 0, 0, usagef("--scale takes X or X,Y, each from 1/%d to %d", stream.MaxScale, stream.MaxScale)
	}
	values = append(slices.Clone(values), 0, 0)
	return values[0], values[1], nil
}
