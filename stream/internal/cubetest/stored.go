package cubetest

import (
	"bytes"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// Storage is a way to lay out plain values.
type Storage struct {
	Interleave string
	BigEndian  bool
	// Run and Plane are the bytes of filler before and after each run along the fastest axis, and each plane.
	Run, Plane [2]int
}

// Bytes returns the pattern as it is stored.
func (s Storage) Bytes(info *cube.Info) (stored []byte) {
	const sample, line, band = 0, 1, 2
	axes := map[string][3]int{"bsq": {band, line, sample}, "bil": {line, band, sample}, "bip": {line, sample, band}}[s.Interleave]
	size, at := [3]int{info.Samples, info.Lines, info.Bands}, [3]int{}
	fill := func(n int) { stored = append(stored, bytes.Repeat([]byte{0xa5}, n)...) }
	for at[axes[0]] = range size[axes[0]] {
		fill(s.Plane[0])
		for at[axes[1]] = range size[axes[1]] {
			fill(s.Run[0])
			for at[axes[2]] = range size[axes[2]] {
				stored = info.Type.Append(stored, Value(info.Type, at[sample], at[line], at[band]))
				if s.BigEndian {
					slices.Reverse(stored[len(stored)-info.Type.Size():])
				}
			}
			fill(s.Run[1])
		}
		fill(s.Plane[1])
	}
	return stored
}

// Described returns a cube of three bands with all that a file can say about one.
func Described(t stream.SampleType) *cube.Info {
	info := Shape(21, 13, 3, t)
	info.Wavelengths, info.FWHM = []float64{426.82, 1002.5, 912.125}, []float64{11.4, 10, 9.75}
	info.BandNames, info.Detectors = []string{"blue & <grün>", "a=b", "third"}, []string{"vnir", "vnir", "swir"}
	info.Bad, info.Gains, info.Offsets = []bool{false, true, false}, []float64{0.025, 1, 0.0125}, []float64{0, -1.5, 3}
	info.ReflectanceScale, info.NoData, info.HasNoData, info.Special = 10000, 7, true, []float64{8, 9}
	info.Description, info.Tags = "made for a test, with x = 1", map[string]string{"two words": "a, b"}
	info.Map = &cube.Map{Transform: [6]float64{605257.5, 30, 0, 4745823.25, 0, -20}, System: cube.System{EPSG: 32630}}
	return info
}
