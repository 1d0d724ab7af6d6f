package sim

import (
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// What raw counts have that a calibrated product has not.
const (
	vignetting = 0.35  // the share of the light that is lost at the ends of the slit
	dustShare  = 0.03  // of the samples
	dustLoss   = 0.3   // of their light
	gainSpread = 0.06  // RMS, of each element's gain
	darkSpread = 0.25  // RMS, as a share of the dark level
	faultShare = 0.001 // of the elements are dead, and as many hot
	hotLevel   = 0.4   // a hot element's dark count, as a share of the converter's range
	// referenceLines is the length of a dark or a white reference.
	referenceLines = 64
)

// pattern is what each element of a detector, band after band, does to raw counts.
type pattern struct{ gains, darks []float32 }

func newPattern(samples, bands int, dark, full float32, roll dice) *pattern {
	p := &pattern{gains: make([]float32, samples*bands), darks: make([]float32, samples*bands)}
	for i := range p.gains {
		x, element := i%samples, roll.at(i)
		across := float32(calib.Across(float64(x), samples))
		const uniformPerRMS = 1.732
		p.gains[i] = (1 - vignetting*across*across) * (1 + uniformPerRMS*gainSpread*element.signed(0))
		p.darks[i] = dark * (1 + uniformPerRMS*darkSpread*element.signed(1))
		if roll.at(-1-x).unit(0) < dustShare {
			p.gains[i] *= 1 - dustLoss
		}
		switch fault := element.unit(2); {
		case fault < faultShare:
			p.gains[i] = 0
		case fault < 2*faultShare:
			p.darks[i] = hotLevel * full
		}
	}
	return p
}

// Dark returns a reader of lines that a detector takes with its shutter closed.
func (p *Pass) Dark(d stream.Detector) cube.Reader { return p.reference(d, 0, forDark) }

// White returns a reader of lines that a detector takes of a target of reflectance 1, with no air between.
func (p *Pass) White(d stream.Detector) cube.Reader { return p.reference(d, whiteLevel, forWhite) }

// reference returns a reader of even light, whose brightest band has a share of the converter's range.
func (p *Pass) reference(d stream.Detector, level float64, use int) cube.Reader {
	r := newReader(p, d)
	r.info.Lines, r.noiseUse = referenceLines, use
	clear(r.haze)
	brightest := brightestSunlight(r.info.Wavelengths)
	for _, nm := range r.info.Wavelengths {
		r.even = append(r.even, float32(level*float64(r.full)*sunlight(nm)/brightest))
	}
	for _, band := range p.detector(d).Dead {
		r.even[band] = 0
	}
	return r
}

func brightestSunlight(wavelengths []float64) float64 {
	return slices.Max(lists.Map(wavelengths, sunlight))
}
