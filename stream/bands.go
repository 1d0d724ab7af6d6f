package stream

import (
	"cmp"
	"fmt"
	"slices"
)

// units returns a band's gain and offset, with the reflectance scale folded in on request.
func (f *Format) units(band int, scaled bool) (gain, offset float64) {
	gain, offset = entry(f.Gains, band, 1), entry(f.Offsets, band, 0)
	if scaled && f.ReflectanceScale != 0 {
		return gain / f.ReflectanceScale, offset / f.ReflectanceScale
	}
	return gain, offset
}

func compareWavelengths(formats []Format, a, b SourceBand) int {
	return cmp.Compare(formats[a.Source].Wavelengths[a.Band], formats[b.Source].Wavelengths[b.Band])
}

// describeBands merges the sources' lists. Wavelengths are kept only if all have them. A width that is not
// known is zero, and a band without a name beside others that have one is named after its source.
func describeBands(formats []Format, names []string, bands []SourceBand) Format {
	var has struct{ noWavelengths, widths, names, bad, gains, offsets, rescale bool }
	for _, f := range formats {
		has.noWavelengths = has.noWavelengths || len(f.Wavelengths) == 0
		has.widths = has.widths || len(f.FWHM) > 0
		has.names = has.names || len(f.BandNames) > 0
		has.bad = has.bad || len(f.Bad) > 0
		has.gains = has.gains || len(f.Gains) > 0
		has.offsets = has.offsets || len(f.Offsets) > 0
		has.rescale = has.rescale || f.ReflectanceScale != formats[0].ReflectanceScale
	}
	out := Format{Bands: len(bands)}
	if !has.rescale {
		out.ReflectanceScale = formats[0].ReflectanceScale
	}
	for _, b := range bands {
		f := &formats[b.Source]
		if !has.noWavelengths {
			out.Wavelengths = append(out.Wavelengths, f.Wavelengths[b.Band])
		}
		if has.widths {
			out.FWHM = append(out.FWHM, entry(f.FWHM, b.Band, 0))
		}
		if has.names {
			out.BandNames = append(out.BandNames, entry(f.BandNames, b.Band, fmt.Sprintf("%s %d", cmp.Or(f.Region(), names[b.Source]), b.Band+1)))
		}
		if has.bad {
			out.Bad = append(out.Bad, f.bad(b.Band))
		}
		gain, offset := f.units(b.Band, has.rescale)
		if has.rescale || has.gains {
			out.Gains = append(out.Gains, gain)
		}
		if has.offsets {
			out.Offsets = append(out.Offsets, offset)
		}
	}
	return out
}

// entry returns a band's entry in a list that may be empty.
func entry[T float64 | string](list []T, band int, otherwise T) T {
	if len(list) == 0 {
		return otherwise
	}
	return list[band]
}

// MedianWavelength returns that of the bands which have one, or zero.
func (f *Format) MedianWavelength() float64 {
	known := slices.DeleteFunc(slices.Sorted(slices.Values(f.Wavelengths)), func(w float64) bool { return !(w > 0) })
	if len(known) == 0 {
		return 0
	}
	return known[len(known)/2]
}

// Region names the part of the spectrum that the median band lies in: vnir up to 1100 nm, where silicon
// ends, swir up to 3000 nm, mwir up to 6000 nm, and then lwir. It is empty without wavelengths.
func (f *Format) Region() string {
	switch nm := f.MedianWavelength(); {
	case nm == 0:
		return ""
	case nm <= 1100:
		return "vnir"
	case nm <= 3000:
		return "swir"
	case nm <= 6000:
		return "mwir"
	}
	return "lwir"
}
