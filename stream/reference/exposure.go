package reference

import (
	"cmp"
	"math"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// exposureKeys are the entries in which recorders note the exposure: Specim's, Resonon's, and the common spellings. Their
// units differ, so an entry is only ever compared with the same entry of another header.
var exposureKeys = []string{"tint", "shutter", "integration time", "exposure time", "exposure", "exposure (ms)"}

// detectorExposureKeys are those of Specim's Fenix, whose two detectors have an exposure each.
var detectorExposureKeys = map[string]string{"vnir": "tint1", "swir": "tint2"}

// exposureRatios returns, for each of a scene's bands, its exposure over a reference's. It is 1 where the headers do not
// both tell. The reference has a whole number of bands for each of the scene's.
func exposureRatios(scene, reference *cube.Info) []float64 {
	ratios, binned := slices.Repeat([]float64{1}, scene.Bands), reference.Bands/scene.Bands
	keys := slices.Concat([]string{detectorExposureKeys["vnir"], detectorExposureKeys["swir"]}, exposureKeys)
	for _, key := range slices.Backward(keys) { // so that the first has the last word
		own, other := exposures(scene, key), exposures(reference, key)
		for band := range min(len(own), len(other)) {
			detector := cmp.Or(detectorOf(reference, band*binned), detectorOf(scene, band), scene.Region())
			if slices.Contains(exposureKeys, key) || key == detectorExposureKeys[detector] {
				ratios[band] = own[band] / other[band*binned]
			}
		}
	}
	return ratios
}

func detectorOf(info *cube.Info, band int) string {
	if info.Detectors == nil {
		return ""
	}
	return info.Detectors[band]
}

// withUnit matches a time with its unit, and milliseconds gives the units.
var (
	withUnit     = text.Pattern(`^(.*?) ?(s|ms|[uµμ]s)?$`)
	milliseconds = map[string]float64{"": 1, "s": 1000, "ms": 1, "us": 0.001, "µs": 0.001, "μs": 0.001}
)

// exposures returns an entry's positive number for each band, or nil. It may have one for all, with a unit after it.
func exposures(info *cube.Info, key string) []float64 {
	values := text.Floats(info.Keys.BandItems(key, info.Bands))
	match := withUnit().FindStringSubmatch(text.OneLine(info.Keys[key]))
	if one := text.Floats(match[1:2]); one != nil {
		values = slices.Repeat([]float64{one[0] * milliseconds[match[2]]}, info.Bands)
	}
	if len(values) == 0 || slices.Min(values) <= 0 {
		return nil
	}
	return values
}

// unlike returns the first of some ratios that is not 1, within the steps in which a camera sets its exposure, or else 0.
func unlike(ratios []float64) float64 {
	const tolerance = 0.01
	return lists.First(ratios, func(ratio float64) bool { return math.Abs(ratio-1) > tolerance })
}
