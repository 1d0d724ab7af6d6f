package stream

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// What the cube can be corrected for. Together they draw on as many lines as a tile shares with the next.
const (
	MaxBlur     = 5                // fixed pixels
	MaxKeystone = warp.MaxKeystone // lines along track
	// maxCoarseBlur bounds the blur too, in pixels of the coarser detector.
	maxCoarseBlur = 2
)

// releasedHalo is the halo of a pass with FixedKeystone that the first release began.
const releasedHalo = 4

// halo returns how many fixed lines on either side of its own a line of the cube draws on.
func (c *Config) halo(g *calib.Geometry) int {
	p := &c.Product
	if !p.FixedKeystone && !p.MatchPSF {
		return 0
	}
	halo := resample.SincReach
	if p.FixedKeystone {
		halo += warp.MaxKeystone
	}
	if p.MatchPSF {
		halo += resample.BlurReach(mostBlur(g)[1])
	}
	return halo
}

// mostBlur returns the largest blur of the fixed detector, in its pixels.
func mostBlur(g *calib.Geometry) [2]float64 {
	return [2]float64{min(maxCoarseBlur*max(1/g.ScaleX, 1), MaxBlur), min(maxCoarseBlur*max(1/g.ScaleY, 1), MaxBlur)}
}

// Mismatch returns the blur, in fixed pixels across and along track, by which the footprints of the cube's
// fixed bands exceed those of its moving bands, and what Product.MatchPSF leaves of that. It differs from
// the calibration's own, since a finer moving detector is averaged over each pixel's area.
func (c *Config) Mismatch(b *calib.Blur) (unmatched, matched [2]float64) {
	g := c.Geometry()
	unmatched = mismatch(&g, b)
	fixed, moving := matchingBlur(&g, b)
	for axis, sigma := range unmatched {
		applied := fixed[axis] + moving[axis]
		matched[axis] = math.Copysign(math.Sqrt(sigma*sigma-applied*applied), sigma)
	}
	return unmatched, matched
}

func mismatch(g *calib.Geometry, b *calib.Blur) [2]float64 {
	return b.Beyond([2]float64{resample.AreaVariance(g.ScaleX), resample.AreaVariance(g.ScaleY)})
}

// matchingBlur returns the blur of each detector, in fixed pixels, that matches their footprints. Along
// each axis it is the sharper that is blurred.
func matchingBlur(g *calib.Geometry, b *calib.Blur) (fixed, moving [2]float64) {
	most := mostBlur(g)
	for axis, sigma := range mismatch(g, b) {
		fixed[axis] = min(max(-sigma, 0), most[axis])
		moving[axis] = min(max(sigma, 0), maxCoarseBlur)
	}
	return fixed, moving
}

// correction is how a detector is resampled besides along the field. The blur is in fixed pixels.
type correction struct {
	keystone []calib.Keystone
	blur     [2]float64
}

// corrections returns what the product takes from a calibration, indexed by Detector.
func (c *Config) corrections(g *calib.Geometry, from *calib.Calibration) (all [2]correction) {
	fixed, moving := &all[c.Fixed], &all[c.Fixed.Other()]
	moving.keystone = from.MovingKeystone
	if c.Product.FixedKeystone {
		fixed.keystone = from.FixedKeystone
	}
	if c.Product.MatchPSF {
		fixed.blur, moving.blur = matchingBlur(g, &from.Blur)
	}
	return all
}
