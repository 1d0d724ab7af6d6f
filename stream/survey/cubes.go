// Package survey examines cubes band by band: what each band and each reduction is worth for registration,
// and how far the bands, and groups of lines, lie from each other. Its memory does not grow with a cube's
// length.
//
// It is a building block: users reach it through the bands and survey commands.
package survey

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/register"
)

// Cubes is one detector's cube, or those of two.
type Cubes struct {
	// Fixed is required, and Moving may be nil.
	Fixed, Moving cube.Reader
	// ScaleX and ScaleY are moving pixels for each fixed one. Zero takes them from the maps or the widths.
	ScaleX, ScaleY float64
	// MaxLag and MaxShift bound the search for the moving cube, as those of [calib.Options] do.
	MaxLag, MaxShift int
}

// Band names a band of a detector.
type Band struct {
	// Number counts from 1. Wavelength is zero if the cube gives none.
	Number     int     `json:"band"`
	Wavelength float64 `json:"wavelength_nm,omitempty"`
}

func (b Band) String() string {
	if b.Wavelength == 0 {
		return fmt.Sprint(b.Number)
	}
	return fmt.Sprintf("%d (%.0f nm)", b.Number, b.Wavelength)
}

// Role returns what the detector at an index of a result is called.
func Role(side int) string { return [2]string{"fixed", "moving"}[side] }

// source is one detector's lines, and a sample of them.
type source struct {
	*cube.Cache
	detector reduce.Detector
	sample   *reduce.Sample
}

func (s *source) band(index int) Band {
	if s.detector.Wavelengths == nil {
		return Band{Number: index + 1}
	}
	return Band{index + 1, s.detector.Wavelengths[index]}
}

// sampleValues bounds the values in a sample, all bands together.
const sampleValues = 3 << 20

// open samples each cube from end to end.
func (c *Cubes) open() (sources []*source, err error) {
	readers, pixels := []cube.Reader{c.Fixed}, 1<<16
	if c.Moving != nil {
		readers = append(readers, c.Moving)
	}
	for side, r := range readers {
		if err := r.Info().Format.Check(); err != nil {
			return nil, fmt.Errorf("the %s cube: %w", Role(side), err)
		}
		pixels = min(pixels, max(sampleValues/r.Info().Bands, 4096))
	}
	for side, r := range readers {
		info := r.Info()
		s := &source{Cache: cube.NewCache(r), detector: reduce.Detector{Samples: info.Samples, Bands: info.Bands, Bad: info.Bad, Wavelengths: info.Wavelengths}}
		s.sample = reduce.NewSample(s.detector, pixels)
		if !s.sample.Take(reduce.View{Lines: s, To: info.Lines}) {
			return nil, cmp.Or(s.Err(), fmt.Errorf("the %s cube, of %d samples x %d lines, has no usable band: each is flagged, no-data or constant, or the cube is too small", Role(side), info.Samples, info.Lines))
		}
		s.sample.MeasureNoise()
		sources = append(sources, s)
	}
	return sources, readErrors(sources)
}

func readErrors(sources []*source) error {
	return errors.Join(lists.Map(sources, (*source).Err)...)
}

// geometry relates two cubes as registering them would.
func (c *Cubes) geometry() (calib.Geometry, error) {
	config := stream.Config{NoCube: true, ScaleX: c.ScaleX, ScaleY: c.ScaleY, Options: calib.Options{MaxLag: c.MaxLag, MaxShift: c.MaxShift}}
	pair := register.Pair{Fixed: c.Fixed, Moving: c.Moving, Config: config}
	if _, err := pair.Place(); err != nil {
		return calib.Geometry{}, err
	}
	return pair.Config.Geometry(), pair.Config.Check()
}

// named returns the index of a usable band, or otherwise for no name. An error reads on from the cube's name.
func (s *source) named(name reduce.BandName, otherwise int) (int, error) {
	if name == (reduce.BandName{}) {
		return otherwise, nil
	}
	band, err := name.Index(s.detector)
	if err == nil && s.sample.Bands[band].State != reduce.Usable {
		err = fmt.Errorf("has nothing to measure in band %s, whose state is %q", s.band(band), s.sample.Bands[band].State)
	}
	return band, err
}

// choose returns the indices of the reference band and the probe.
func (s *source) choose(referenceName, probeName reduce.BandName) (reference, probe int, err error) {
	if reference, err = s.named(referenceName, s.sample.Mix(reduce.Spec{Kind: reduce.SNR}).Used[0]); err != nil {
		return 0, 0, err
	}
	probe = reference
	for band, b := range s.sample.Bands {
		if b.State == reduce.Usable && max(band-reference, reference-band) > max(probe-reference, reference-probe) {
			probe = band
		}
	}
	probe, err = s.named(probeName, probe)
	return reference, probe, err
}
