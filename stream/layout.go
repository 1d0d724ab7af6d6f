package stream

import (
	"cmp"
	"math"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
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

// SourceBands returns the origins with each Detector as the number of a source.
func SourceBands(origins []Origin) []SourceBand {
	return lists.Map(origins, func(o Origin) SourceBand { return SourceBand{int(o.Detector), o.Band} })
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
	l.format = describeBands(formats[:], []string{SWIR.String(), VNIR.String()}, SourceBands(l.origins))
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
