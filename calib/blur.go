package calib

import "math"

// Blur is how much wider the fixed detector's footprint is than the moving one's. Index 0 is across track
// and 1 along it. The zero value has not been measured.
type Blur struct {
	// Variance is that of the fixed footprint less that of the moving one, in squared fixed pixels, and
	// Sigma is its standard error. A footprint includes its pixel's own area.
	Variance [2]float32 `json:"variance" msg:"variance"`
	Sigma    [2]float32 `json:"sigma" msg:"sigma"`
	// Tiles counts those that measured it.
	Tiles int `json:"tiles" msg:"tiles"`
}

// Pixels returns the standard deviation, in fixed pixels, of the Gaussian that makes the sharper detector
// like the other. It is negative where the fixed detector is the sharper.
func (b *Blur) Pixels() [2]float64 { return b.Beyond([2]float64{}) }

// Beyond is Pixels for a moving detector that has been blurred by the given variances already. A difference
// that does not stand clear of its error counts as none.
func (b *Blur) Beyond(added [2]float64) (pixels [2]float64) {
	const clearance = 1.5 // standard errors
	for axis := range 2 {
		variance, sigma := float64(b.Variance[axis])-added[axis], float64(b.Sigma[axis])
		if b.Tiles > 0 && math.Abs(variance) > clearance*sigma {
			pixels[axis] = math.Copysign(math.Sqrt(math.Abs(variance)), variance)
		}
	}
	return pixels
}

// mean returns that of the two axes' variances.
func (b *Blur) mean() float64 { return float64(b.Variance[0]+b.Variance[1]) / 2 }

// due reports whether a tile should measure the blur. It changes slowly, so few need to.
func (b *Blur) due(c *Calibration) bool {
	const first, every = 2, 32
	return !c.Pinned && (b.Tiles < first || c.Tiles%every == 0)
}
