package sidecar

import (
	"cmp"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
)

// Merge adds to a raster's description that of a file beside it.
func Merge(info, extra *cube.Info, precedence Precedence) {
	first, second := *info, *extra
	if precedence == AuxFirst {
		first, second = second, first
	}
	// Widths go with their own wavelengths.
	info.Wavelengths = either(first.Wavelengths, second.Wavelengths)
	if slices.Equal(first.Wavelengths, second.Wavelengths) {
		info.FWHM = either(first.FWHM, second.FWHM)
	} else if extra.Wavelengths != nil && slices.Equal(info.Wavelengths, extra.Wavelengths) {
		info.FWHM = extra.FWHM
	}
	info.BandNames = either(first.BandNames, second.BandNames)
	info.Detectors = either(first.Detectors, second.Detectors)
	info.Bad = either(first.Bad, second.Bad)
	info.Gains = either(first.Gains, second.Gains)
	info.Offsets = either(first.Offsets, second.Offsets)
	info.Special = either(first.Special, second.Special)
	info.ReflectanceScale = cmp.Or(first.ReflectanceScale, second.ReflectanceScale)
	info.Map = cmp.Or(first.Map, second.Map)
	if extra.HasNoData && (!info.HasNoData || precedence == AuxFirst) {
		info.NoData, info.HasNoData = extra.NoData, true
	}
	for key := range extra.Tags {
		info.SetTag(key, cmp.Or(first.Tags[key], second.Tags[key]))
	}
	for key := range extra.Keys {
		info.Keys.Set(key, cmp.Or(first.Keys[key], second.Keys[key]))
	}
	info.Warnings = compose.Union(info.Warnings, extra.Warnings)
}

// either is [cmp.Or] for lists.
func either[T float64 | string | bool](first, second []T) []T {
	if first != nil {
		return first
	}
	return second
}
