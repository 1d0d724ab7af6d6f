package sim

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// Levels, as shares of the converter's range.
const (
	darkLevel  = 1.0 / 64
	whiteLevel = 0.8 // reflectance 1 in the brightest band
)

// reader is a detector's electronics: it turns the light from its optics into numbers.
type reader struct {
	pass     *Pass
	detector stream.Detector
	info     cube.Info
	optics   *optics

	dark, full float32
	// haze is the light that the air scatters into each band.
	haze []float32
	// gains has each element's gain, band after band, or is nil.
	gains []float32
	// pattern is nil unless the counts are raw.
	pattern *pattern
	// even, unless nil, is the light in each band of a reference, which takes the place of the ground's.
	even []float32
	// noiseUse is the use of the seed that draws the noise.
	noiseUse int
	// stuck is the value of each band that has only one, and otherwise zero.
	stuck []float32
	// The variance of the noise is shot*signal + read.
	shot, read float32

	signal, sigma, noise []float32
}

func newReader(p *Pass, d stream.Detector) *reader {
	c := p.detector(d)
	r := &reader{pass: p, detector: d, full: float32(int(1)<<c.Bits - 1), stuck: make([]float32, c.Bands)}
	r.dark = darkLevel * (r.full + 1)
	r.info.Lines, r.noiseUse = p.Lines(d), forNoise
	r.info.Format = stream.Format{Samples: c.Samples, Bands: c.Bands, Type: stream.Uint16}
	step := (c.To - c.From) / float64(max(c.Bands-1, 1))
	for band := range c.Bands {
		r.info.Wavelengths = append(r.info.Wavelengths, math.Round(100*(c.From+step*float64(band)))/100)
		r.info.FWHM = append(r.info.FWHM, math.Round(100*min(max(1.2*step, 1), 60))/100)
	}
	white := whiteLevel * r.full
	if p.config.Instrument.Gains {
		r.declareGains(float64(white))
	}
	spectra, haze := responses(p.config.Scene, r.info.Wavelengths, c.WaterAbsorption, float64(white))
	for _, band := range c.Dead {
		spectra[band], haze[band] = [materials]float32{}, 0
	}
	for _, band := range c.Constant {
		r.stuck[band] = r.dark
	}
	for _, band := range c.Saturated {
		r.stuck[band] = r.full
	}
	r.haze, r.optics = haze, newOptics(p, d, newGround(p, d).paint, spectra)
	if c.SNR > 0 {
		// At the reference signal, a fifth of the variance is read noise.
		reference := 0.3 * white
		sigma := reference / float32(c.SNR)
		r.shot, r.read = 0.8*sigma*sigma/reference, 0.2*sigma*sigma
	}
	if c.Striping > 0 {
		r.gains = make([]float32, c.Bands*c.Samples)
		roll, size := dice(p.config.Instrument.Seed).at(forStriping).at(int(d)), float32(c.Striping/math.Sqrt2)
		for band := range c.Bands {
			a, b := roll.at(band).normalRuns(c.Samples)
			vec.Linear(r.gains[band*c.Samples:][:c.Samples], size, a, size, b, 1)
		}
	}
	if in := &p.config.Instrument; in.Raw {
		r.pattern = newPattern(c.Samples, c.Bands, r.dark, r.full, dice(in.Seed).at(forPattern).at(int(d)))
	}
	r.signal, r.sigma, r.noise = make([]float32, c.Samples), make([]float32, c.Samples), make([]float32, c.Samples)
	return r
}

// declareGains gives the counts a unit: the light of reflectance 1 at the peak of sunlight is 100.
func (r *reader) declareGains(white float64) {
	const peak, digits = 635, 1e9 // nanometres; what a header need not exceed
	gain := 100 * brightestSunlight(r.info.Wavelengths) / sunlight(peak) / white
	gain = math.Round(gain*digits) / digits
	r.info.Gains = slices.Repeat([]float64{gain}, r.info.Bands)
	r.info.Offsets = slices.Repeat([]float64{-gain * float64(r.dark)}, r.info.Bands)
}

func (r *reader) Info() *cube.Info { return &r.info }

func (r *reader) Close() error { return nil }

func (r *reader) ReadLine(dst []byte, line int) error {
	switch {
	case line < 0 || line >= r.info.Lines:
		return fmt.Errorf("simulated %s has no line %d: it has %d lines", r.detector, line, r.info.Lines)
	case len(dst) < r.info.LineBytes():
		return fmt.Errorf("a line of simulated %s needs %d bytes, not %d", r.detector, r.info.LineBytes(), len(dst))
	case r.even == nil && r.pass.isLost(r.detector, line):
		return cube.ErrGap
	}
	if r.even == nil {
		r.optics.scan(r.pass.scanned(r.detector, line))
	}
	roll := dice(r.pass.config.Seed).at(r.noiseUse).at(int(r.detector)).at(line)
	for band := range r.info.Bands {
		if r.even == nil {
			r.optics.band(r.signal, band)
		} else {
			vec.Fill(r.signal, r.even[band])
		}
		r.measure(band, roll.at(band))
		r.addWildValues(roll.at(band))
		r.convert(dst[2*band*len(r.signal):][:2*len(r.signal)])
	}
	return nil
}

// measure adds haze, striping, noise and the dark level to the signal.
func (r *reader) measure(band int, roll dice) {
	if r.stuck[band] != 0 {
		vec.Fill(r.signal, r.stuck[band])
		return
	}
	if r.gains != nil {
		vec.Mul(r.signal, r.signal, r.gains[band*len(r.signal):])
	}
	haze := r.haze[band]
	if r.pattern != nil {
		vec.Affine(r.signal, 1, r.signal, haze)
		vec.Mul(r.signal, r.signal, r.pattern.gains[band*len(r.signal):])
		haze = 0
	}
	r.addNoise(haze, roll)
	if r.pattern != nil {
		vec.Linear(r.signal, 1, r.signal, 1, r.pattern.darks[band*len(r.signal):], -r.dark)
	}
}

// addNoise adds haze, the usual dark level and noise to the signal.
func (r *reader) addNoise(haze float32, roll dice) {
	if r.read == 0 {
		vec.Affine(r.signal, 1, r.signal, r.dark+haze)
		return
	}
	a, b := roll.normalRuns(len(r.noise))
	vec.Linear(r.noise, 1/math.Sqrt2, a, 1/math.Sqrt2, b, 0)
	vec.Affine(r.sigma, r.shot, r.signal, r.read+r.shot*haze)
	vec.Sqrt(r.sigma, r.sigma)
	vec.Affine(r.signal, 1, r.signal, r.dark+haze)
	vec.AddProduct(r.signal, r.sigma, r.noise)
}

// addWildValues puts some values into the top quarter of the converter's range.
func (r *reader) addWildValues(roll dice) {
	share := float32(r.pass.config.WildValues)
	for x := 0; x < len(r.signal) && share > 0; x++ {
		if element := roll.at(x); element.unit(0) < share {
			r.signal[x] = r.full * (1 - element.unit(1)/4)
		}
	}
}

// convert rounds the signal to the converter's range.
func (r *reader) convert(dst []byte) {
	vec.EncodeUint16(dst, r.signal, -1)
	if _, high := vec.Bounds16(dst, false); high <= int(r.full) {
		return
	}
	for i, v := range r.signal {
		if v > r.full {
			binary.LittleEndian.PutUint16(dst[2*i:], uint16(r.full))
		}
	}
}
