package method

import (
	"github.com/hsregd/hsregd/kernel/feature"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
)

func (s *Settings) wavelet() feature.Wavelet {
	switch s.Wavelet {
	case "band-pass":
		return feature.BandPass
	case "low-pass":
		return feature.LowPass
	}
	return feature.Spline
}

// matchFeatures is Murphy's algorithm: least squares on shearlet features, coarse to fine, and from there
// the same on wavelet features.
func (r *run) matchFeatures() {
	a := r.arena
	defer a.Release(a.Mark())
	r.confine(r.family())
	spectra := [2]*feature.Spectrum{feature.NewSpectrum(a, r.pyramid[0][0]), feature.NewSpectrum(a, r.pyramid[0][1])}
	// stage matches the levels from top to bottom.
	stage := func(name string, top, bottom int, extract func(*feature.Spectrum, int) raster.Image) {
		for level := top; level >= bottom; level-- {
			// Only the last descent has more freedom than rotation, scale and translation.
			mark, family, like := a.Mark(), min(r.family(), transform.Similarity), 0.5
			if name == "wavelet" && level == r.Finest {
				family, like = r.family(), 0.25
			}
			s := r.newSquares(r.newView(level, [2]raster.Image{extract(spectra[0], level), extract(spectra[1], level)}), family)
			// Once near, wavelets that are unlike, as in two far bands, could only lead away.
			if name != "wavelet" || r.WaveletsOnly || s.orient() > like {
				s.minimise(name)
			}
			a.Release(mark)
		}
	}
	wavelets := func(s *feature.Spectrum, level int) raster.Image { return s.Wavelet(r.wavelet(), level) }
	top := r.coarsest(r.Levels)
	if r.Near {
		top = min(top, r.Finest+2)
	}
	if r.WaveletsOnly {
		stage("wavelet", top, r.Finest, wavelets)
		return
	}
	// The first stage need only come near, so it leaves out the finest level of a large image.
	bottom := max(r.Finest, min(r.Finest+1, len(r.pyramid)-3, top))
	stage("shearlet", top, bottom, (*feature.Spectrum).Shearlet)
	stage("wavelet", top, r.Finest, wavelets)
}
