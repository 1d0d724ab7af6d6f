package stream

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/stream/internal/merge"
)

// Origin says where a band of the merged cube comes from.
type Origin struct {
	Detector Detector
	// Band counts that detector's bands from 0.
	Band int
	// Averaged marks a SWIR band that was averaged with VNIR.
	Averaged bool
}

// String gives the band's detector: vnir, swir or both.
func (o Origin) String() string {
	if o.Averaged {
		return "both"
	}
	return o.Detector.String()
}

// Cube returns the format of the merged cube, and the origin of each band.
func (c *Config) Cube() (Format, []Origin) {
	l := c.layout()
	return l.format, l.origins[:l.format.Bands]
}

// layout is the plan of a cube.
type layout struct {
	format Format
	// origins lists the cube's bands, and then those that are resampled only to be averaged.
	origins  []Origin
	averages []merge.Average
}

func (c *Config) layout() *layout {
	l, formats := &layout{}, c.corrected()
	low, high := overlapRange(formats)
	for _, d := range [...]Detector{VNIR, SWIR} {
		f := &formats[d]
		for band := range f.Bands {
			shared := c.Product.Overlap != KeepBoth && f.Wavelengths[band] >= low && f.Wavelengths[band] <= high
			if !shared || (d == VNIR) == (c.Product.Overlap == KeepVNIR) {
				l.origins = append(l.origins, Origin{d, band, shared && c.Product.Overlap == Average && !f.bad(band)})
			}
		}
	}
	if c.Product.Order == WavelengthOrder {
		slices.SortStableFunc(l.origins, func(a, b Origin) int {
			return cmp.Compare(formats[a.Detector].Wavelengths[a.Band], formats[b.Detector].Wavelengths[b.Band])
		})
	}
	l.format = describeBands(formats, l.origins)
	fixed := &formats[c.Fixed]
	l.format.Samples, l.format.Special = fixed.Samples, fixed.Special
	l.format.chooseValues(fixed, &formats[c.Fixed.Other()])
	for i := range l.format.Bands {
		if l.origins[i].Averaged {
			l.planAverage(formats, i)
		}
	}
	return l
}

// overlapRange returns the wavelengths that good bands of both detectors span. low > high if none.
func overlapRange(formats *[2]Format) (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	for d := range formats {
		least, most := math.Inf(1), math.Inf(-1)
		for band, w := range formats[d].Wavelengths {
			if !formats[d].bad(band) && w > 0 {
				least, most = min(least, w), max(most, w)
			}
		}
		low, high = max(low, least), min(high, most)
	}
	return low, high
}

// planAverage adds the average that gives a band of the cube, and any VNIR bands that only it needs.
func (l *layout) planAverage(formats *[2]Format, into int) {
	a := pairBand(&formats[SWIR], &formats[VNIR], l.origins[into].Band)
	a.Into = into
	for i, band := range a.From {
		origin := Origin{Detector: VNIR, Band: band}
		if !slices.Contains(l.origins, origin) {
			l.origins = append(l.origins, origin)
		}
		a.From[i] = slices.Index(l.origins, origin)
	}
	l.averages = append(l.averages, a)
}

// pairBand finds the good VNIR bands on either side of a SWIR band, or the nearest if all lie on one side.
// The bands of the result are the detectors' own.
func pairBand(swir, vnir *Format, band int) merge.Average {
	at, sides := swir.Wavelengths[band], [2]int{-1, -1}
	for b, w := range vnir.Wavelengths {
		if !vnir.bad(b) && w <= at && (sides[0] < 0 || w > vnir.Wavelengths[sides[0]]) {
			sides[0] = b
		}
		if !vnir.bad(b) && w >= at && (sides[1] < 0 || w < vnir.Wavelengths[sides[1]]) {
			sides[1] = b
		}
	}
	if only := max(sides[0], sides[1]); min(sides[0], sides[1]) < 0 {
		sides = [2]int{only, only}
	}
	a := merge.Average{Into: band, From: sides, Share: [2]float64{1, 0}}
	if below, above := vnir.Wavelengths[sides[0]], vnir.Wavelengths[sides[1]]; above > below {
		a.Share = [2]float64{(above - at) / (above - below), (at - below) / (above - below)}
	}
	toGain, toOffset := swir.units(band, true)
	for i, b := range sides {
		gain, offset := vnir.units(b, true)
		a.Gain[i], a.Offset[i] = gain/toGain, (offset-toOffset)/toGain
	}
	return a
}

// units returns a band's gain and offset, with the reflectance scale folded in on request.
func (f *Format) units(band int, scaled bool) (gain, offset float64) {
	gain = 1
	if len(f.Gains) > 0 {
		gain = f.Gains[band]
	}
	if len(f.Offsets) > 0 {
		offset = f.Offsets[band]
	}
	if scaled && f.ReflectanceScale != 0 {
		return gain / f.ReflectanceScale, offset / f.ReflectanceScale
	}
	return gain, offset
}

// describeBands merges the detectors' lists. Wavelengths and widths are kept only if both have them.
func describeBands(formats *[2]Format, origins []Origin) Format {
	a, b := &formats[SWIR], &formats[VNIR]
	out := Format{Bands: len(origins)}
	rescale := a.ReflectanceScale != b.ReflectanceScale
	if !rescale {
		out.ReflectanceScale = a.ReflectanceScale
	}
	for _, o := range origins {
		f := &formats[o.Detector]
		if len(a.Wavelengths) > 0 && len(b.Wavelengths) > 0 {
			out.Wavelengths = append(out.Wavelengths, f.Wavelengths[o.Band])
		}
		if len(a.FWHM) > 0 && len(b.FWHM) > 0 {
			out.FWHM = append(out.FWHM, f.FWHM[o.Band])
		}
		if len(f.BandNames) > 0 {
			out.BandNames = append(out.BandNames, f.BandNames[o.Band])
		} else if len(a.BandNames)+len(b.BandNames) > 0 {
			out.BandNames = append(out.BandNames, fmt.Sprintf("%s %d", o.Detector, o.Band+1))
		}
		if len(a.Bad)+len(b.Bad) > 0 {
			out.Bad = append(out.Bad, f.bad(o.Band))
		}
		gain, offset := f.units(o.Band, rescale)
		if rescale || len(a.Gains)+len(b.Gains) > 0 {
			out.Gains = append(out.Gains, gain)
		}
		if len(a.Offsets)+len(b.Offsets) > 0 {
			out.Offsets = append(out.Offsets, offset)
		}
	}
	return out
}
