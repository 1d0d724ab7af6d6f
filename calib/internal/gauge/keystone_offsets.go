package gauge

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

// between returns a band's offset from its locations in two patches. What they differ by along track, as
// when a lens is turned, no keystone can describe, so that is its error.
func between(left, right record.Keystone, lever float32) record.Keystone {
	switch {
	case left == unlocated && right == unlocated:
		return unlocated
	case left == unlocated:
		left = right
	case right == unlocated:
		right = left
	}
	k := record.Keystone{DX: (left.DX + right.DX) / 2, DY: (left.DY + right.DY) / 2}
	if lever > 0 {
		k.Slope = (right.DX - left.DX) / (2 * lever)
	}
	if turn := stat.Abs(right.DY - left.DY); turn >= FarApart {
		k.Sigma = min(turn, UnlocatedSigma/2)
	}
	return k
}

// centre takes the median of the bands off one term. scratch has room for a value of each.
func centre(bands []record.Keystone, term int, scratch []float32) {
	sorted := scratch[:len(bands)]
	for band := range bands {
		sorted[band] = *bands[band].Term(term)
	}
	typical := stat.Median(sorted)
	for band := range bands {
		*bands[band].Term(term) -= typical
	}
}

// anchor makes offsets count from the same typical band as known ones, so that a field keeps its meaning
// from tile to tile. A band that was not located keeps what is known of it.
func anchor(found, known []record.Keystone, scratch []float32) {
	for term := range record.KeystoneTerms {
		changes := scratch[:0]
		for band := range found {
			if found[band].Sigma < UnlocatedSigma && known[band].Sigma < unsureSigma {
				changes = append(changes, *found[band].Term(term)-*known[band].Term(term))
			}
		}
		for band, change := 0, stat.Median(changes); band < len(found); band++ {
			*found[band].Term(term) -= change
		}
	}
	for band, k := range known {
		if found[band].Sigma == UnlocatedSigma && k.Sigma < unsureSigma {
			found[band] = record.Keystone{DX: k.DX, Slope: k.Slope, DY: k.DY}
		}
	}
}

// keystonesApart reports whether some offsets span FarApart along an axis. Zero, the seed's or the typical band's, counts too.
func keystonesApart(bands []record.Keystone) bool {
	var left, right, top, bottom float32
	for _, k := range bands {
		left, right = min(left, k.DX), max(right, k.DX)
		top, bottom = min(top, k.DY), max(bottom, k.DY)
	}
	return max(right-left, bottom-top) >= FarApart
}
