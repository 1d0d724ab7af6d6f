package method

import (
	"github.com/hsregd/hsregd/kernel/feature"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
)

var wavelets = map[string]feature.Wavelet{"spline": feature.Spline, "band-pass": feature.BandPass, "low-pass": feature.LowPass}

// matchFeatures is Murphy's algorithm: least squares on shearlet features, coarse to fine, and from there
// the same on wavelet features.
func (r *run) matchFeatures() {
	a := r.arena
	defer a.Release(a.Mark())
	r.confine(r.family())
	spectra := [2]*feature.Spectrum{feature.NewSpectrum(a, r.pyramid[0][0]), feature.NewSpectrum(a, r.pyramid[0][1])}
	top := r.coarsest(r.Levels)
	if r.Near {
		top = min(top, r.Finest+2)
	}
	// The first stage need only come near, so it leaves out the finest level of a large image.
	bottom := max(r.Finest, min(r.Finest+1, len(r.pyramid)-3, top))
	// Only the last descent has more freedom than rotation, scale and translation.
	family, leastCorrelation := min(r.family(), transform.Similarity), 0.5
	for level := top; level >= bottom && !r.WaveletsOnly; level-- {
		mark := a.Mark()
		features := [2]raster.Image{spectra[0].Shearlet(level), spectra[1].Shearlet(level)}
		r.newSquares(r.newView(level, features), family).minimise("shearlet")
		a.Release(mark)
	}
	for level := top; level >= r.Finest; level-- {
		if level == r.Finest {
			family, leastCorrelation = r.family(), 0.25
		}
		mark, w := a.Mark(), wavelets[r.Wavelet]
		s := r.newSquares(r.newView(level, [2]raster.Image{spectra[0].Wavelet(w, level), spectra[1].Wavelet(w, level)}), family)
		// Once near, wavelets that are unlike, as in two far bands, could only lead away.
		if r.WaveletsOnly || s.orient() > leastCorrelation {
			s.minimise("wavelet")
		}
		a.Release(mark)
	}
}
