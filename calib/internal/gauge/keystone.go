package gauge

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/keystone"
)

// Keystone is measured in a patch at each end of the slit.
const (
	patchPixels = 3072
	patchWidth  = 256
	// leastKeystoneSigma is the error, in pixels, that aliasing leaves in any one measurement.
	leastKeystoneSigma = 0.008
)

// meter measures one detector's keystone.
type meter struct {
	*scene.Image
	row    []float32
	meters [2]*keystone.Meter // nil for a detector that is too narrow, or has one band
	w, h   int
	// measured has an entry for each band, or is empty if the last tile told nothing.
	measured    []record.Keystone
	raw, smooth []keystone.Offset
	sorted      []float32
	// shares has each band's share in the channels that were compared.
	shares []float32
	// gathered is what the image reads, if the bands lie far apart.
	gathered *gathered
}

func patchSize(d record.Detector) (w, h int) {
	if w = min(d.Samples/2, patchWidth); w < keystone.LeastSide {
		w = d.Samples
	}
	if w < keystone.LeastSide || d.Bands < 2 {
		return 0, 0
	}
	return w, min(patchPixels/w, 96)
}

func newMeter(r *scene.Image, workers int) *meter {
	g := &meter{Image: r, row: make([]float32, r.Samples), measured: make([]record.Keystone, 0, r.Bands), sorted: make([]float32, r.Bands), shares: make([]float32, r.Bands)}
	g.gathered = newGathered(&r.Detector, workers)
	g.raw, g.smooth = make([]keystone.Offset, r.Bands), make([]keystone.Offset, r.Bands)
	if g.w, g.h = patchSize(r.Detector); g.w > 0 {
		g.meters = [2]*keystone.Meter{keystone.NewMeter(g.w, g.h, r.Bands), keystone.NewMeter(g.w, g.h, r.Bands)}
	}
	return g
}

// measure looks at the middle of the lines [from, to), which the image has been fitted to.
func (g *meter) measure(from, to int) {
	from, to = trim(from, to, g.Lines().Has)
	h := min(g.h, to-from)
	if h < keystone.LeastSide || len(g.Used) < 2 || g.Given() {
		return
	}
	patches := [2]kernel.Plane{g.meters[0].Begin(h, len(g.Used)), g.meters[1].Begin(h, len(g.Used))}
	top, row := (from+to-h)/2, g.row
	for _, band := range g.Used {
		for y := range h {
			if g.Lines().Has(top + y) {
				g.Band(row, top+y, band)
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
		perSlope = float32(-0.5 / kernel.Across(float64(g.w-1)/2, g.Samples))
	}
	g.measured = g.measured[:g.Bands]
	clear(g.measured)
	g.setTerm(0, leftX, rightX, 0.5, 0.5)
	g.setTerm(1, leftX, rightX, -perSlope, perSlope)
	g.setTerm(2, leftY, rightY, 0.5, 0.5)
	for band, k := range g.measured {
		g.measured[band].Sigma = stat.Sqrt(k.Sigma + leastKeystoneSigma*leastKeystoneSigma)
	}
}

// setTerm sets one term of each band to a weighted sum of the two patches' offsets, relative to the typical
// band, which is the median. It adds the term's share of the variance to Sigma.
func (g *meter) setTerm(term int, left, right []keystone.Offset, ofLeft, ofRight float32) {
	raw := g.raw[:len(left)]
	for i := range raw {
		// The two patches err alike, so the sum is no surer than they are.
		raw[i] = keystone.Offset{Value: ofLeft*left[i].Value + ofRight*right[i].Value, Variance: (left[i].Variance + right[i].Variance) / 2}
	}
	keystone.Smooth(g.smooth, raw, g.Used, g.sorted)
	for band, o := range g.smooth {
		*g.measured[band].Term(term) = o.Value
		g.measured[band].Sigma += o.Variance / record.KeystoneTerms
	}
	centre(g.measured, term, g.sorted)
}

// mixed returns the offset of the detector's channels, given that of each band or of none. What
// the bands were moved back by before they were mixed no longer counts.
func (g *meter) mixed(known []record.Keystone) (sum record.Keystone) {
	for band, k := range known {
		share := g.shares[band]
		sum = record.Keystone{DX: sum.DX + share*k.DX, Slope: sum.Slope + share*k.Slope, DY: sum.DY + share*k.DY, Sigma: sum.Sigma + share*k.Sigma}
	}
	for band, k := range g.gathered.offsets {
		share := g.shares[band]
		sum = record.Keystone{DX: sum.DX - share*k.DX, Slope: sum.Slope - share*k.Slope, DY: sum.DY - share*k.DY, Sigma: sum.Sigma}
	}
	return sum
}

// share sets each band's share in the channels that were compared. side is 0 for the fixed detector, and 1 for the moving one.
func (g *meter) share(mixes *record.Mixes, side int) {
	clear(g.shares)
	var total float64
	for k, weight := range mixes.Weights {
		if pair := &mixes.Pairs[k]; weight > 0 && !g.Given() {
			g.AddMix(g.shares, [2][canon.MaxComponents]float64{pair.Fixed, pair.Moving}[side], float32(weight))
			total += weight
		}
	}
	for band := range g.shares {
		g.shares[band] /= float32(total + 1e-30)
	}
}
