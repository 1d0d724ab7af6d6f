package stream

import (
	"errors"
	"math"
)

// ErrUnits ends a pass that was to average two detectors whose values are plainly in different units.
var ErrUnits = errors.New("the detectors cannot be averaged")

// Join compares the detectors where their wavelengths overlap or nearly meet.
type Join struct {
	// From and To bound the wavelengths compared, in nanometres. Unless Overlap, they are the gap's two sides.
	From    float64 `json:"from_nm"`
	To      float64 `json:"to_nm"`
	Overlap bool    `json:"overlap"`
	// Ratio is SWIR over VNIR, in the cube's physical units: the ratio of their means over the same ground.
	Ratio float64 `json:"ratio"`
	// Slope, across a gap, is the steepest change of the mean spectrum's logarithm, for each nanometre, among
	// the detectors' bands beside it. So much of the ratio may be the ground's own.
	Slope float64 `json:"slope_per_nm,omitempty"`
	// Interpolation, in an overlap, is how much of the ratio's logarithm may come of interpolating VNIR to SWIR's
	// wavelength across an absorption band.
	Interpolation float64 `json:"interpolation,omitempty"`
	// Windows, across a gap at the water band near 940 nm, is SWIR near 1030 nm over VNIR near 865 nm, where the air is
	// clear. It is zero for any other join.
	Windows float64 `json:"window_ratio,omitempty"`
	// Pixels counts those compared. It is zero, and the rest means nothing, if there were none.
	Pixels int64 `json:"pixels"`
}

// Add takes in another tile's join. Ratios are averaged geometrically.
func (j *Join) Add(other Join) {
	if other.Pixels == 0 {
		return
	}
	before := *j
	*j = other
	if before.Pixels > 0 {
		j.Pixels += before.Pixels
		j.Slope = max(j.Slope, before.Slope)
		j.Interpolation = max(j.Interpolation, before.Interpolation)
		share := float64(before.Pixels) / float64(j.Pixels)
		j.Ratio *= math.Pow(before.Ratio/other.Ratio, share)
		if before.Windows > 0 && other.Windows > 0 {
			j.Windows *= math.Pow(before.Windows/other.Windows, share)
		}
	}
}
