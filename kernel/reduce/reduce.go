// Package reduce turns each detector's bands into one image to register, in the ways that the literature
// proposes. Every one is a linear mix of bands, fitted to a sample of pixels whose size does not depend on
// the cube's. Bands that are flagged, missing, constant or only noise are left out of all of them.
//
// It is for users: a [Spec] chooses the reduction of a registration, and a [Sample] describes a cube's bands.
package reduce

import (
	"cmp"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Detector is the shape of one detector's lines.
type Detector struct {
	Samples, Bands int
	// Bad marks bands that are known to be useless. It may be nil.
	Bad []bool
	// Wavelengths are in nanometres. Only finding a band by its wavelength needs them.
	Wavelengths []float64
}

// Lines gives one detector's lines.
type Lines interface {
	// Has reports whether a line is there.
	Has(line int) bool
	// Band fills dst with one band of a line that is there, with NaN for no-data.
	Band(dst []float32, line, band int)
}

// View is the lines [From, To) of a detector.
type View struct {
	Lines    Lines
	From, To int
}

// Mix makes one image of a detector's bands: the sum of Weights[i] times band Used[i]. The image rises with
// the detector's brightness, and its differences between neighbouring pixels have about unit variance.
type Mix struct {
	Used    []int
	Weights []float32
}

// Line sets dst to the image of a line that is there. scratch is as long as dst.
func (m Mix) Line(dst, scratch []float32, lines Lines, line int) {
	clear(dst)
	for i, band := range m.Used {
		lines.Band(scratch, line, band)
		vec.AddScaled(dst, m.Weights[i], scratch)
	}
}

// fitPixels is how many pixels of each detector a Reducer samples.
const fitPixels = 8192

// Reducer fits one reduction to tile after tile, in memory that is fixed when it is made.
type Reducer struct {
	spec    Spec
	samples [2]*Sample
	pairing *Pairing
}

// New prepares a reduction other than the canonical one. Named bands must have been through Resolve.
func New(s Spec, fixed, moving Detector) *Reducer {
	r := &Reducer{spec: s}
	for side, d := range [2]Detector{fixed, moving} {
		if s.Kind == Named {
			d.Bad = lists.Make(d.Bands, func(band int) bool { return band+1 != s.Bands[side].Number })
		}
		r.samples[side] = NewSample(d, fitPixels)
	}
	if s.Kind == MIPair {
		r.pairing = NewPairing(r.samples[0], r.samples[1])
	}
	return r
}

// Memory returns a bound on the bytes that New takes.
func Memory(s Spec, fixed, moving Detector) (bytes int64) {
	if s.Canonical() {
		return 0
	}
	for _, d := range [2]Detector{fixed, moving} {
		bands := int64(d.Bands)
		if s.Kind == Named {
			bands = 1
		}
		bytes += bands*((4*planes+1)*fitPixels+24*bands+1024) + 64*fitPixels + 4*int64(d.Samples) + 128*int64(d.Bands)
	}
	return bytes
}

// Fit returns the fixed and the moving detector's mix, which last until the next call. It reports whether
// both have bands to use. Only MIPair looks at the alignment.
func (r *Reducer) Fit(fixed, moving View, a Alignment) (mixes [2]Mix, ok bool) {
	if !r.samples[0].Take(fixed) || !r.samples[1].Take(moving) {
		return mixes, false
	}
	if r.spec.Kind == MIPair {
		r.pairing.Take(moving.Lines, a)
		pair := r.pairing.Best(cmp.Or(r.spec.Percent, DefaultPercent))
		return [2]Mix{r.samples[0].Single(pair.Fixed), r.samples[1].Single(pair.Moving)}, true
	}
	return [2]Mix{r.samples[0].Mix(r.spec), r.samples[1].Mix(r.spec)}, true
}
