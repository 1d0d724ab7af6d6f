package calib

import (
	"errors"
	"math"

	"github.com/hsregd/hsregd/calib/internal/stat"
)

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

// fuse takes in a tile's measurement, if there is one, by a weighted mean. Tiles of like ground err alike, so
// the error stays above half of the latest one's, and later tiles can still follow a change of focus.
func (b *Blur) fuse(measured *Blur) {
	if measured.Tiles == 0 {
		return
	}
	if b.Tiles == 0 {
		*b = *measured
		return
	}
	for axis := range 2 {
		own, other := b.Sigma[axis]*b.Sigma[axis], measured.Sigma[axis]*measured.Sigma[axis]
		gain := own / (own + other)
		b.Variance[axis] += gain * (measured.Variance[axis] - b.Variance[axis])
		b.Sigma[axis] = stat.Sqrt(max((1-gain)*own, min(own, other/4)))
	}
	b.Tiles++
}

func (b *Blur) check() error {
	const most = 1 << 16 // squared pixels
	if b.Tiles < 0 || !within(-most, most, b.Variance[:]...) || !within(0, most, b.Sigma[:]...) {
		return errors.New("calibration's blur has an absurd value, or a negative error or tile count")
	}
	return nil
}

// due reports whether a tile should measure the blur. It changes slowly, so few need to.
func (b *Blur) due(c *Calibration) bool {
	const first, every = 2, 32
	return !c.Pinned && (b.Tiles < first || c.Tiles%every == 0)
}
