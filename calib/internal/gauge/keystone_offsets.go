package gauge

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

// between returns a band's offset from its locations in two patches. What they differ by along track, as
// when a lens is turned, no keystone can describe, so that is its error.
func between(left, right location, lever float32) record.Keystone {
	switch {
	case !left.found && !right.found:
		return record.Keystone{Sigma: UnlocatedSigma}
	case !left.found:
		left = right
	case !right.found:
		right = left
	}
	k := record.Keystone{DX: (left.dx + right.dx) / 2, DY: (left.dy + right.dy) / 2}
	if lever > 0 {
		k.Slope = (right.dx - left.dx) / (2 * lever)
	}
	if turn := stat.Abs(right.dy - left.dy); turn >= FarApart {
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

// extent is the range of some offsets along each axis. It holds zero, which is the seed's or the typical band's.
type extent struct{ low, high [2]float32 }

func (e *extent) add(dx, dy float32) {
	e.low = [2]float32{min(e.low[0], dx), min(e.low[1], dy)}
	e.high = [2]float32{max(e.high[0], dx), max(e.high[1], dy)}
}

func (e *extent) far() bool { return max(e.high[0]-e.low[0], e.high[1]-e.low[1]) >= FarApart }

func locationsApart(locations []location) bool {
	var e extent
	for _, l := range locations {
		e.add(l.dx, l.dy)
	}
	return e.far()
}

func keystonesApart(bands []record.Keystone) bool {
	var e extent
	for _, k := range bands {
		e.add(k.DX, k.DY)
	}
	return e.far()
}
