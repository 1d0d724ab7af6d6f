package sidecar

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// maxPoints bounds a cube's control points, so that they fit the message that opens a feed.
const maxPoints = 2500

// inDegrees follows the code of a geographic system, since GeoTIFF must know it from a projected one.
const inDegrees = " in degrees"

// SetControl gives a cube its control points. Of too many it keeps an even choice.
func SetControl(info *cube.Info, points []entry.Point, system cube.System) {
	c := entry.Control{System: cmp.Or(system.WKT, "unknown")}
	if code := fmt.Sprint("EPSG:", system.EPSG); system.String() == code {
		c.System = code
		if system.Geographic && code != entry.Degrees {
			c.System += inDegrees
		}
	}
	if len(points) > 0 && system.Known() && c.System == "unknown" {
		info.Warnf("the control points are kept without their coordinate system, which has no EPSG code")
	}
	kept := min(len(points), maxPoints)
	if kept < len(points) {
		info.Warnf("only %d of the %d control points are kept", kept, len(points))
	}
	c.Points = lists.Make(kept, func(i int) entry.Point { return points[int64(i)*int64(len(points))/int64(kept)] })
	c.Store(info.Keys.Set)
}

// SystemNamed returns the coordinate system of a name, as [entry.Control] has them.
func SystemNamed(name string) (s cube.System) {
	if _, err := fmt.Sscanf(name, "EPSG:%d", &s.EPSG); err == nil {
		s.Geographic = name == entry.Degrees || strings.HasSuffix(name, inDegrees)
	} else if name != "unknown" {
		s.SetWKT(text.OneLine(name))
	}
	return s
}

// SetPolynomials gives a cube the rational polynomials that are among some named values, if there are any.
func SetPolynomials(info *cube.Info, values map[string]string) {
	p, err := entry.NamedPolynomials(values)
	if err != nil {
		info.Warnf("%v", err)
	}
	info.Keys.Set(entry.RPC, p.String())
}

// lensName matches the name that a camera with a lens for each band gives a frame in XMP, as an attribute or an element.
var lensName = text.Pattern(`:BandName(?:="|>\s*(?:<rdf:Seq>\s*<rdf:li>)?)([^"<>&]{1,100})`)

// SetCamera gives a frame its camera's tags: EXIF as a TIFF structure, and XMP. Either may be empty.
func SetCamera(info *cube.Info, exif, xmp []byte) {
	if max(len(exif), len(xmp)) > entry.MaxCameraBytes {
		info.Warnf("EXIF or XMP takes more than %d KiB, so both are left out", entry.MaxCameraBytes>>10)
		return
	}
	info.Keys.Set(entry.EXIF, entry.Encode(exif))
	info.Keys.Set(entry.XMP, entry.Encode(xmp))
	if match := lensName().FindSubmatch(xmp); match != nil && info.Bands == 1 {
		info.BandNames = []string{text.OneLine(text.Decode(match[1]))}
	}
}
