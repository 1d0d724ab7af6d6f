package sidecar

import (
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
)

// Merge adds to a raster's description that of a file beside it.
func Merge(info, extra *cube.Info, precedence Precedence) {
	take := func(own, given bool) bool { return given && (!own || precedence == AuxFirst) }
	if take(info.Wavelengths != nil, extra.Wavelengths != nil) && !slices.Equal(info.Wavelengths, extra.Wavelengths) {
		info.Wavelengths, info.FWHM = extra.Wavelengths, extra.FWHM
	}
	if slices.Equal(info.Wavelengths, extra.Wavelengths) {
		mergeList(&info.FWHM, extra.FWHM, precedence)
	}
	mergeList(&info.BandNames, extra.BandNames, precedence)
	mergeList(&info.Detectors, extra.Detectors, precedence)
	mergeList(&info.Bad, extra.Bad, precedence)
	mergeList(&info.Gains, extra.Gains, precedence)
	mergeList(&info.Offsets, extra.Offsets, precedence)
	mergeList(&info.Special, extra.Special, precedence)
	if take(info.ReflectanceScale != 0, extra.ReflectanceScale != 0) {
		info.ReflectanceScale = extra.ReflectanceScale
	}
	if take(info.HasNoData, extra.HasNoData) {
		info.NoData, info.HasNoData = extra.NoData, true
	}
	if take(info.Map != nil, extra.Map != nil) {
		info.Map = extra.Map
	}
	for key, value := range extra.Tags {
		if take(info.Tags[key] != "", true) {
			info.SetTag(key, value)
		}
	}
	for key, value := range extra.Keys {
		if take(info.Keys[key] != "", true) {
			info.Keys.Set(key, value)
		}
	}
	info.Warnings = compose.Union(info.Warnings, extra.Warnings)
}

func mergeList[T float64 | string | bool](own *[]T, given []T, precedence Precedence) {
	if given != nil && (*own == nil || precedence == AuxFirst) {
		*own = given
	}
}
