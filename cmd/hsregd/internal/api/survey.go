package api

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// SurveySide is the number of rows, and of columns, from which a pass's accuracy is taken.
const SurveySide = 192

// Survey is a whole field on an even grid of bounded size. Where the field is unknown it is NaN.
type Survey struct {
	DX, DY, Sigma kernel.Plane
	// measured counts the points that were.
	measured int
}

// Spread returns the pixel in the middle of part i of n equal parts of a length.
func Spread(i, n, length int) int { return int((2*int64(i) + 1) * int64(length) / (2 * int64(n))) }

// NewSurvey samples a field in at most w columns and h rows.
func NewSurvey(f *Field, w, h int) (*Survey, error) {
	w, h = min(f.Samples, w), min(f.Lines, h)
	s, row := &Survey{DX: kernel.NewPlane(w, h), DY: kernel.NewPlane(w, h), Sigma: kernel.NewPlane(w, h)}, calib.NewRow(f.Samples)
	for y := range h {
		if err := f.ReadRow(row, Spread(y, h, f.Lines)); err != nil {
			return nil, err
		}
		for x := range w {
			var unknown float32
			sample := Spread(x, w, f.Samples)
			switch row.Sources[sample] {
			case calib.Unknown:
				unknown = float32(math.NaN())
			case calib.Measured:
				s.measured++
			}
			s.DX.Set(x, y, row.DX[sample]+unknown)
			s.DY.Set(x, y, row.DY[sample]+unknown)
			s.Sigma.Set(x, y, row.Sigma[sample]+unknown)
		}
	}
	return s, nil
}

// Accuracy says how far apart the detectors are, in fixed pixels: as the root of the mean squared
// distance, and as the radius that holds 90% of the pixels.
type Accuracy struct {
	// Before registration, the distance is the length of the field.
	RMSEBefore float64 `json:"rmse_before"`
	CE90Before float64 `json:"ce90_before"`
	// After it, the distance is the field's own error, as its standard errors predict it.
	RMSEAfter float64 `json:"rmse_after"`
	CE90After float64 `json:"ce90_after"`
	// Measured is the share of all pixels, from 0 to 1, whose field was measured from the lines themselves.
	Measured float64 `json:"measured_share"`
}

// Accuracy sums up the pixels whose field is known, given the displacement that was expected, as from map
// positions. It returns nil if there are none.
func (s *Survey) Accuracy(offsetX, offsetY float64) *Accuracy {
	lengths, variances := make([]float64, 0, len(s.DX.Pix)), make([]float64, 0, len(s.DX.Pix))
	var squares, variance float64
	for y := range s.DX.H {
		for x, dx := range s.DX.Row(y) {
			if vec.IsNaN(dx) {
				continue
			}
			length, sigma := math.Hypot(float64(dx)-offsetX, float64(s.DY.At(x, y))-offsetY), max(float64(s.Sigma.At(x, y)), 1e-9)
			lengths, variances = append(lengths, length), append(variances, sigma*sigma)
			squares, variance = squares+length*length, variance+sigma*sigma
		}
	}
	n := float64(len(lengths))
	if n == 0 {
		return nil
	}
	slices.Sort(lengths)
	return &Accuracy{
		RMSEBefore: math.Sqrt(squares / n), CE90Before: lengths[(9*len(lengths)+9)/10-1],
		RMSEAfter: math.Sqrt(2 * variance / n), CE90After: Radius(variances, 0.9), Measured: float64(s.measured) / float64(s.DX.W*s.DX.H),
	}
}

// Radius returns the radius that holds a part of a mixture of round normal errors, each with the given
// variance along both axes.
func Radius(variances []float64, part float64) float64 {
	// The share beyond a radius is convex in its square, so Newton's steps from zero never overshoot.
	var square float64
	for range 100 {
		var beyond, slope float64
		for _, v := range variances {
			share := math.Exp(-square / (2 * v))
			beyond, slope = beyond+share, slope+share/(2*v)
		}
		excess := beyond - (1-part)*float64(len(variances))
		if excess < 1e-6*beyond {
			break
		}
		square += excess / slope
	}
	return math.Sqrt(square)
}
