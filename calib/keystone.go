package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/keystone"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Keystone is measured in a patch at each end of the slit.
const (
	patchPixels = 3072
	patchWidth  = 256
	// leastKeystoneSigma is the error, in pixels, that aliasing leaves in any one measurement.
	leastKeystoneSigma = 0.008
)

// gauge measures one detector's keystone.
type gauge struct {
	*reducer
	meters [2]*keystone.Meter // nil for a detector that is too narrow, or has one band
	w, h   int
	// measured has an entry for each band, or is empty if the last tile told nothing.
	measured    []Keystone
	raw, smooth []keystone.Offset
	sorted      []float32
	// shares has each band's share in the channels that were compared.
	shares []float32
	// gathered is what the reducer reads, if the bands lie far apart.
	gathered *gathered
}

func patchSize(d Detector) (w, h int) {
	if w = min(d.Samples/2, patchWidth); w < keystone.LeastSide {
		w = d.Samples
	}
	if w < keystone.LeastSide || d.Bands < 2 {
		return 0, 0
	}
	return w, min(patchPixels/w, 96)
}

func newGauge(r *reducer, workers int) *gauge {
	g := &gauge{reducer: r, measured: make([]Keystone, 0, r.Bands), sorted: make([]float32, r.Bands), shares: make([]float32, r.Bands)}
	g.gathered = newGathered(&r.Detector, workers)
	g.raw, g.smooth = make([]keystone.Offset, r.Bands), make([]keystone.Offset, r.Bands)
	if g.w, g.h = patchSize(r.Detector); g.w > 0 {
		g.meters = [2]*keystone.Meter{keystone.NewMeter(g.w, g.h, r.Bands), keystone.NewMeter(g.w, g.h, r.Bands)}
	}
	return g
}

// measure looks at the middle of the lines [from, to), which the reducer has been fitted to.
func (g *gauge) measure(from, to int) {
	from, to = present(g.lines, from, to)
	h := min(g.h, to-from)
	if h < keystone.LeastSide || len(g.Used) < 2 || g.given {
		return
	}
	patches := [2]kernel.Plane{g.meters[0].Begin(h, len(g.Used)), g.meters[1].Begin(h, len(g.Used))}
	top, row := (from+to-h)/2, g.pair[0]
	for _, band := range g.Used {
		for y := range h {
			if g.lines.Has(top + y) {
				g.band(row, top+y, band)
				copy(patches[0].Row(y), row)
				copy(patches[1].Row(y), row[g.Samples-g.w:])
			}
		}
		g.meters[0].Add(g.Scale(band))
		g.meters[1].Add(g.Scale(band))
	}
	leftX, leftY, left := g.meters[0].Offsets()
	rightX, rightY, right := g.meters[1].Offsets()
	if !left || !right {
		return
	}
	var perSlope float32 // stays zero where one patch is the whole slit
	if g.w < g.Samples {
		perSlope = float32(-0.5 / Across(float64(g.w-1)/2, g.Samples))
	}
	g.measured = g.measured[:g.Bands]
	clear(g.measured)
	g.setTerm(0, leftX, rightX, 0.5, 0.5)
	g.setTerm(1, leftX, rightX, -perSlope, perSlope)
	g.setTerm(2, leftY, rightY, 0.5, 0.5)
	for band, k := range g.measured {
		g.measured[band].Sigma = sqrt(k.Sigma + leastKeystoneSigma*leastKeystoneSigma)
	}
}

// setTerm sets one term of each band to a weighted sum of the two patches' offsets, relative to the typical
// band, which is the median. It adds the term's share of the variance to Sigma.
func (g *gauge) setTerm(term int, left, right []keystone.Offset, ofLeft, ofRight float32) {
	raw := g.raw[:len(left)]
	for i := range raw {
		// The two patches err alike, so the sum is no surer than they are.
		raw[i] = keystone.Offset{Value: ofLeft*left[i].Value + ofRight*right[i].Value, Variance: (left[i].Variance + right[i].Variance) / 2}
	}
	keystone.Smooth(g.smooth, raw, g.Used, g.sorted)
	for band, o := range g.smooth {
		*g.measured[band].term(term) = o.Value
		g.measured[band].Sigma += o.Variance / keystoneTerms
	}
	centre(g.measured, term, g.sorted)
}

// gauging is the job of measuring each detector's keystone.
type gauging estimator

func (e *gauging) Do(_, part int) {
	s := &e.sides[part]
	s.gauge.measure(s.nominal[0], s.nominal[1])
	s.gauge.addGathered()
}

// keystoneDue reports whether a tile should measure keystone. It changes slowly, so few need to.
func keystoneDue(c *Calibration) bool {
	const first, every = 6, 8
	return !c.Pinned && (c.Tiles < first || c.Tiles%every == 0)
}

// gauge measures keystone into the evidence, if that is due.
func (e *estimator) gauge(evidence *Evidence, c *Calibration) {
	if !e.gauged && keystoneDue(c) && e.options.Without&KeystoneOffset == 0 {
		e.gauged = true
		e.team.Run((*gauging)(e), 2)
	}
	evidence.FixedKeystone = append(evidence.FixedKeystone[:0], e.sides[0].gauge.measured...)
	evidence.MovingKeystone = append(evidence.MovingKeystone[:0], e.sides[1].gauge.measured...)
}

// keystoneBias returns how the given keystone sets the mixes of bands that were compared off from the typical bands.
func (e *estimator) keystoneBias(ofFixed, ofMoving []Keystone, mirrored bool) Skew {
	fixed, moving := e.sides[0].gauge.mixed(ofFixed), e.sides[1].gauge.mixed(ofMoving)
	if mirrored {
		moving.DX = -moving.DX
	}
	perX, perY := float32(1/e.geometry.ScaleX), float32(1/e.geometry.ScaleY)
	return Skew{
		DX: fixed.DX - moving.DX*perX, Slope: fixed.Slope - moving.Slope*perX, DY: fixed.DY - moving.DY*perY,
		Sigma: sqrt(fixed.Sigma*fixed.Sigma + moving.Sigma*moving.Sigma*perX*perY),
	}
}

// correctKeystone corrects a tile's field and slit for the keystone that is applied, and notes the bias that is left.
func (e *estimator) correctKeystone(tile *Tile, evidence *Evidence, c *Calibration) {
	e.gauge(evidence, c)
	after := &e.withKeystone
	after.CopyFrom(c)
	after.fuseKeystones(evidence, c.Tiles)
	e.share(0)
	e.share(1)
	s := e.keystoneBias(after.FixedKeystone, after.MovingKeystone, tile.Mirrored)
	dx := tile.grid(tile.Nodes[0])
	for col := range dx.W {
		for row := range dx.H {
			dx.Row(row)[col] += s.DX + s.Slope*float32(tile.nodeAcross(col))
		}
	}
	vec.Affine(tile.Nodes[1], 1, tile.Nodes[1], s.DY)
	evidence.Slit.shift(s)

	all := s
	if len(after.Gauged[0])+len(after.Gauged[1]) > 0 {
		all = e.keystoneBias(after.Gauged[0], after.Gauged[1], tile.Mirrored)
	}
	left := Skew{DX: all.DX - s.DX, Slope: all.Slope - s.Slope, DY: all.DY - s.DY}
	// However little has been measured, mixes of bands are seldom further off than this, beyond the misfit that
	// verification allows for.
	const usual = 0.015
	variance := all.Sigma * all.Sigma
	left.Sigma = sqrt(variance*usual*usual/(variance+usual*usual) + (left.DX*left.DX+left.Slope*left.Slope/3+left.DY*left.DY)/4)
	evidence.Skew = left
}

func sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }

// share sets each band's share in one detector's channels.
func (e *estimator) share(detector int) {
	s := &e.sides[detector]
	shares := s.gauge.shares
	clear(shares)
	var total float64
	for k, weight := range e.best.mixes.weights {
		if pair := &e.best.mixes.pairs[k]; weight > 0 && !s.given {
			mix := [2][canon.MaxComponents]float64{pair.Fixed, pair.Moving}[detector]
			mix[0] *= float64(s.firstGain)
			s.AddShares(shares, mix[:], float32(weight))
			total += weight
		}
	}
	for band := range shares {
		shares[band] /= float32(total + 1e-30)
	}
}

// mixed returns the offset of the detector's channels, given that of each band or of none. What
// the bands were moved back by before they were mixed no longer counts.
func (g *gauge) mixed(known []Keystone) (sum Keystone) {
	for band, k := range known {
		share := g.shares[band]
		sum = Keystone{sum.DX + share*k.DX, sum.Slope + share*k.Slope, sum.DY + share*k.DY, sum.Sigma + share*k.Sigma}
	}
	for band, k := range g.gathered.offsets {
		share := g.shares[band]
		sum = Keystone{sum.DX - share*k.DX, sum.Slope - share*k.Slope, sum.DY - share*k.DY, sum.Sigma}
	}
	return sum
}
