package store

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/hsregd/hsregd/calib"
)

// MaxName is the longest name of an instrument or a pass.
const MaxName = 64

// CheckName reports whether a name is safe as a path, a label and a part of a URL. The error calls the
// name by kind, such as "pass".
func CheckName(kind, name string) error {
	if !isName(name) {
		return invalid("%s name %.80q: use 1 to %d of A-Z a-z 0-9 . _ -, starting with a letter or a digit", kind, name, MaxName)
	}
	return nil
}

func isName(name string) bool {
	ok := name != "" && len(name) <= MaxName
	for i := 0; ok && i < len(name); i++ {
		c := name[i]
		ok = c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || i > 0 && (c == '-' || c == '_' || c == '.')
	}
	return ok
}

// Check reports whether both names are safe.
func (id PassID) Check() error {
	return cmp.Or(CheckName("instrument", id.Instrument), CheckName("pass", id.Name))
}

func (id PassID) String() string { return id.Instrument + "/" + id.Name }

func (id PassID) key() []byte { return []byte(id.Instrument + "\x00" + id.Name) }

// String names the geometry, as in swir-1000x133-1000x91 or swir-384x288-1800x186-4.5x4.5: the fixed
// detector, the samples and bands of it and of the other, and the scales unless both are 1.
func (g Geometry) String() string {
	name := fmt.Sprintf("%s-%dx%d-%dx%d", g.Fixed, g.FixedSamples, g.FixedBands, g.MovingSamples, g.MovingBands)
	if g.ScaleX != 1 || g.ScaleY != 1 {
		name += "-" + strconv.FormatFloat(g.ScaleX, 'f', -1, 64) + "x" + strconv.FormatFloat(g.ScaleY, 'f', -1, 64)
	}
	return name
}

// parseGeometry is the inverse of [Geometry.String].
func parseGeometry(name string) (g Geometry, ok bool) {
	g.ScaleX, g.ScaleY = 1, 1
	// The scales may be left out. Whether all was read shows in the name that the result has.
	_, _ = fmt.Sscanf(name, "%4s-%dx%d-%dx%d-%gx%g", &g.Fixed, &g.FixedSamples, &g.FixedBands, &g.MovingSamples, &g.MovingBands, &g.ScaleX, &g.ScaleY)
	return g, g.String() == name && g.Check() == nil
}

// Check reports whether the geometry could be an instrument's.
func (g Geometry) Check() error {
	const sizes, scales = 1 << 20, 1 << 10
	if g.Fixed != "swir" && g.Fixed != "vnir" {
		return invalid("the fixed detector is %.20q, not swir or vnir", g.Fixed)
	}
	for _, n := range [...]int{g.FixedSamples, g.FixedBands, g.MovingSamples, g.MovingBands} {
		if n < 1 || n > sizes {
			return invalid("geometry %s has an impossible number of samples or bands", g)
		}
	}
	if !(min(g.ScaleX, g.ScaleY) >= 1.0/scales && max(g.ScaleX, g.ScaleY) <= scales) {
		return invalid("the geometry has impossible scales, %g and %g", g.ScaleX, g.ScaleY)
	}
	return nil
}

// Calib returns the geometry in the form that package calib takes.
func (g Geometry) Calib() *calib.Geometry {
	return &calib.Geometry{
		Fixed:  calib.Detector{Samples: g.FixedSamples, Bands: g.FixedBands},
		Moving: calib.Detector{Samples: g.MovingSamples, Bands: g.MovingBands},
		ScaleX: g.ScaleX, ScaleY: g.ScaleY,
	}
}

func calibrationKey(instrument string, g Geometry) []byte {
	return []byte(instrument + "\x00" + g.String() + "\x00")
}
