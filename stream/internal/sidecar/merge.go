package sidecar

import (
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
)

// Merge adds to a raster's description that of a file beside it.
func Merge(info, extra *cube.Info, precedence Precedence) {
	take := func(own, given bool) bool { return given && (!own || precedence == AuxFirst) }
	if take(info.Wavelengths != nil, extra.Wavelengths != nil) && !slices.Equal(info.Wavelengths, extra.Wavelengths) {
		info.Wavelengths, info.FWHM = extra.Wavelengths, extra.FWHM
	}
	if take(info.FWHM != nil, extra.FWHM != nil) && slices.Equal(info.Wavelengths, extra.Wavelengths) {
		info.FWHM = extra.FWHM
	}
	if take(info.BandNames != nil, extra.BandNames != nil) {
		info.BandNames = extra.BandNames
	}
	if take(info.Detectors != nil, extra.Detectors != nil) {
		info.Detectors = extra.Detectors
	}
	if take(info.Bad != nil, extra.Bad != nil) {
		info.Bad = extra.Bad
	}
	if take(info.Gains != nil, extra.Gains != nil) {
		info.Gains = extra.Gains
	}
	if take(info.Offsets != nil, extra.Offsets != nil) {
		info.Offsets = extra.Offsets
	}
	if take(info.ReflectanceScale != 0, extra.ReflectanceScale != 0) {
		info.ReflectanceScale = extra.ReflectanceScale
	}
	if take(info.HasNoData, extra.HasNoData) {
		info.NoData, info.HasNoData = extra.NoData, true
	}
	if take(info.Special != nil, extra.Special != nil) {
		info.Special = extra.Special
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
	for _, warning := range extra.Warnings {
		if !slices.Contains(info.Warnings, warning) {
			info.Warnings = append(info.Warnings, warning)
		}
	}
}
