package calib

import "slices"

// between returns a band's offset from its locations in two patches. What they differ by along track, as
// when a lens is turned, no keystone can describe, so that is its error.
func between(left, right location, lever float32) Keystone {
	switch {
	case !left.found && !right.found:
		return Keystone{Sigma: unlocatedSigma}
	case !left.found:
		left = right
	case !right.found:
		right = left
	}
	k := Keystone{DX: (left.dx + right.dx) / 2, DY: (left.dy + right.dy) / 2}
	if lever > 0 {
		k.Slope = (right.dx - left.dx) / (2 * lever)
	}
	if turn := abs(right.dy - left.dy); turn >= farApart {
		k.Sigma = min(turn, unlocatedSigma/2)
	}
	return k
}

// centre takes the median of the bands off one term. scratch has room for a value of each.
func centre(bands []Keystone, term int, scratch []float32) {
	sorted := scratch[:len(bands)]
	for band := range bands {
		sorted[band] = *bands[band].term(term)
	}
	typical := median(sorted)
	for band := range bands {
		*bands[band].term(term) -= typical
	}
}

// anchor makes offsets count from the same typical band as known ones, so that a field keeps its meaning
// from tile to tile. A band that was not located keeps what is known of it.
func anchor(found, known []Keystone, scratch []float32) {
	for term := range keystoneTerms {
		changes := scratch[:0]
		for band := range found {
			if found[band].Sigma < unlocatedSigma && known[band].Sigma < unsureSigma {
				changes = append(changes, *found[band].term(term)-*known[band].term(term))
			}
		}
		for band, change := 0, median(changes); band < len(found); band++ {
			*found[band].term(term) -= change
		}
	}
	for band, k := range known {
		if found[band].Sigma == unlocatedSigma && k.Sigma < unsureSigma {
			found[band] = Keystone{DX: k.DX, Slope: k.Slope, DY: k.DY}
		}
	}
}

// median sorts the values, and is zero if there are none.
func median(values []float32) float32 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// extent is the range of some offsets along each axis. It holds zero, which is the seed's or the typical band's.
type extent struct{ low, high [2]float32 }

func (e *extent) add(dx, dy float32) {
	e.low = [2]float32{min(e.low[0], dx), min(e.low[1], dy)}
	e.high = [2]float32{max(e.high[0], dx), max(e.high[1], dy)}
}

func (e *extent) far() bool { return max(e.high[0]-e.low[0], e.high[1]-e.low[1]) >= farApart }

func locationsApart(locations []location) bool {
	var e extent
	for _, l := range locations {
		e.add(l.dx, l.dy)
	}
	return e.far()
}

func keystonesApart(bands []Keystone) bool {
	var e extent
	for _, k := range bands {
		e.add(k.DX, k.DY)
	}
	return e.far()
}

func abs(v float32) float32 { return max(v, -v) }
