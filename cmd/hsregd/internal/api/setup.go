package api

import (
	"slices"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// Geometry returns a pipeline's geometry in the store's form.
func Geometry(c *stream.Config) store.Geometry {
	g := c.Geometry()
	return store.Geometry{
		Fixed: c.Fixed.String(), FixedSamples: g.Fixed.Samples, FixedBands: g.Fixed.Bands,
		MovingSamples: g.Moving.Samples, MovingBands: g.Moving.Bands, ScaleX: g.ScaleX, ScaleY: g.ScaleY,
	}
}

// Setup describes a pipeline's geometry and cube to the store, as the API and the page need them.
func Setup(c *stream.Config) *store.Setup {
	setup := &store.Setup{Geometry: Geometry(c)}
	if !c.NoCube {
		format, origins := c.Cube()
		setup.Cube = DescribeCube(&format, func(band int) string { return origins[band].String() })
	}
	return setup
}

// DescribeCube returns the store's description of a format, given the detector of each band.
func DescribeCube(f *stream.Format, detector func(band int) string) store.Cube {
	cube := store.Cube{Type: f.Type.String(), LineBytes: f.LineBytes(), Bands: make([]store.Band, f.Bands), Missing: slices.Clone(f.Special)}
	if f.HasNoData {
		cube.Missing = append(cube.Missing, f.NoData)
	}
	scale := 1.0
	if f.ReflectanceScale != 0 {
		scale = 1 / f.ReflectanceScale
	}
	for i := range cube.Bands {
		cube.Bands[i] = store.Band{
			Detector: detector(i), Wavelength: entry(f.Wavelengths, i, 0), Bad: entry(f.Bad, i, false),
			Gain: scale * entry(f.Gains, i, 1), Offset: scale * entry(f.Offsets, i, 0),
		}
	}
	return cube
}

// entry returns an entry of a list that may be nil.
func entry[T any](list []T, i int, otherwise T) T {
	if list == nil {
		return otherwise
	}
	return list[i]
}
