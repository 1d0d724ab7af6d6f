package main

import (
	"context"
	"slices"

	"github.com/hsregd/hsregd/stream/formats"
)

// inspectDetectors describes a product whose detectors differ in size: each detector, and the bands of both
// with SWIR's size, as in the merged cube.
func inspectDetectors(ctx context.Context, name string, sums bool) (*cubeReport, error) {
	swirCube, vnirCube, err := formats.OpenSplitContext(ctx, name, formats.Split{})
	if err != nil {
		return nil, err
	}
	closeAtEnd(swirCube, vnirCube)
	vnir, err := inspectCube(ctx, vnirCube, sums)
	if err != nil {
		return nil, err
	}
	swir, err := inspectCube(ctx, swirCube, sums)
	if err != nil {
		return nil, err
	}
	both := &cubeReport{
		Files: union(vnir.Files, swir.Files), Format: swir.Format, Storage: swir.Storage, Type: swir.Type, Map: swir.Map, Time: swir.Time,
		Samples: swir.Samples, Lines: swir.Lines, Bands: vnir.Bands + swir.Bands, Detectors: slices.Concat(vnir.Detectors, swir.Detectors),
		Warnings: union(vnir.Warnings, swir.Warnings), Sums: slices.Concat(vnir.Sums, swir.Sums), VNIR: vnir, SWIR: swir,
	}
	ofAll := func(first, second []float64) []float64 {
		if len(first)+len(second) != both.Bands {
			return []float64{}
		}
		return slices.Concat(first, second)
	}
	both.Wavelengths, both.FWHM = ofAll(vnir.Wavelengths, swir.Wavelengths), ofAll(vnir.FWHM, swir.FWHM)
	both.Gains, both.Offsets = ofAll(vnir.Gains, swir.Gains), ofAll(vnir.Offsets, swir.Offsets)
	return both, nil
}
