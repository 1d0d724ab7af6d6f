package gauge

import (
	"cmp"
	"errors"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

// This file combines what several tiles have measured.

// Blur is the variance of the fixed footprint less that of the moving one, across and along track, with its standard
// error, in squared fixed pixels. It is calib.Blur.
type Blur struct {
	Variance, Sigma [2]float32
	Tiles           int
}

// Fuse takes in a tile's measurement, if there is one, by a weighted mean. Tiles of like ground err alike, so
// the error stays above half of the latest one's, and later tiles can still follow a change of focus.
func (b *Blur) Fuse(measured *Blur) {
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

// Check reports whether the values are plausible.
func (b *Blur) Check() error {
	const most = 1 << 16 // squared pixels
	if b.Tiles < 0 || !stat.Within(-most, most, b.Variance[:]...) || !stat.Within(0, most, b.Sigma[:]...) {
		return errors.New("calibration's blur has an absurd value, or a negative error or tile count")
	}
	return nil
}

// FuseKeystone adds a band's measurement to the mean of those before it, weighing them by their information. It returns the
// square of the mean, in standard errors. Scenes under one sun err alike, so those errors have a floor.
func FuseKeystone(mean, measured *record.Keystone) (squares float32) {
	const usual, least = 0.3, 0.005                                                   // pixels
	if measured.Sigma >= UnlocatedSigma && (mean.Sigma == 0 || mean.Sigma >= usual) { // it has never been found, and that must show
		mean.Sigma = measured.Sigma
		return 0
	}
	variance := cmp.Or(mean.Sigma*mean.Sigma, usual*usual)
	// A change of a pixel or more is no scatter: the band has its own lens, or is seen from another distance.
	change := max(stat.Abs(measured.DX-mean.DX), stat.Abs(measured.Slope-mean.Slope), stat.Abs(measured.DY-mean.DY))
	if change >= FarApart && measured.Sigma < UnlocatedSigma {
		variance = max(variance, change*change)
	}
	gain := variance / (variance + measured.Sigma*measured.Sigma)
	for term := range record.KeystoneTerms {
		*mean.Term(term) += gain * (*measured.Term(term) - *mean.Term(term))
	}
	mean.Sigma = max(stat.Sqrt((1-gain)*variance), least, min(measured.Sigma/4, cmp.Or(mean.Sigma, usual)))
	return (mean.DX*mean.DX + mean.Slope*mean.Slope + mean.DY*mean.DY) / (mean.Sigma*mean.Sigma + least*least)
}

// Unapplied returns the bias that all the measured keystone gives beyond that of the part that is applied, and the standard
// error that this leaves in a field.
func Unapplied(all, applied record.Keystone) record.Keystone {
	left := record.Keystone{DX: all.DX - applied.DX, Slope: all.Slope - applied.Slope, DY: all.DY - applied.DY}
	// However little has been measured, mixes of bands are seldom further off than this, in pixels, beyond the misfit that
	// verification allows for.
	const usual = 0.015
	variance := all.Sigma * all.Sigma
	// What is applied brings its share of the measurement's error with it.
	share := min(meanSquare(applied)/(meanSquare(all)+1e-12), 1)
	left.Sigma = stat.Sqrt(max(share, usual*usual/(variance+usual*usual))*variance + meanSquare(left)/4)
	return left
}

// meanSquare returns that of a bias along the slit.
func meanSquare(k record.Keystone) float32 { return k.DX*k.DX + k.Slope*k.Slope/3 + k.DY*k.DY }

// FollowBias returns the bias that a slit should keep after a tile. A smaller one is taken at once. A larger one, as of
// the odd mix of bands that matches between clouds, is taken only by the gain that the tile has in the slit.
func FollowBias(kept, tile record.Keystone, gain float32) record.Keystone {
	if tile.Sigma <= kept.Sigma {
		return tile
	}
	mix := func(from, to float32) float32 { return from + gain*(to-from) }
	return record.Keystone{DX: mix(kept.DX, tile.DX), Slope: mix(kept.Slope, tile.Slope), DY: mix(kept.DY, tile.DY), Sigma: mix(kept.Sigma, tile.Sigma)}
}
