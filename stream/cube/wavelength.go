package cube

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
)

// nanometresPer gives the size of a unit, by its name in lower case and in the singular.
var nanometresPer = map[string]float64{
	"nm": 1, "nanometer": 1, "nanometre": 1,
	"um": 1e3, "µm": 1e3, "μm": 1e3, "micron": 1e3, "micrometer": 1e3, "micrometre": 1e3,
	"mm": 1e6, "millimeter": 1e6, "millimetre": 1e6,
	"cm": 1e7, "centimeter": 1e7, "centimetre": 1e7,
	"m": 1e9, "meter": 1e9, "metre": 1e9,
	"angstrom": 0.1,
}

// SetWavelengths sets the bands' centres, and their widths unless those are nil, from a file's own unit.
// Without a unit, centres that are all below 100 are micrometres and others nanometres. It keeps the slices.
func (c *Info) SetWavelengths(centres, widths []float64, unit string) {
	if len(centres) == 0 {
		return
	}
	name := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(unit)), "s")
	factor, known := nanometresPer[name]
	longest := slices.Max(centres)
	switch {
	case !(longest > 0 && longest < 1e12 && slices.Min(centres) > -1e12):
		c.Warnf("the wavelengths are not positive numbers, and are ignored")
		return
	case name == "wavenumber" || name == "cm-1":
		c.setWavenumbers(centres, widths)
		return
	case factor == 1e3 && slices.Min(centres) > 300 && longest < 20000:
		c.Warnf("wavelengths up to %g are said to be in micrometres; they are taken as nanometres", longest)
		factor = 1
	case factor == 1 && longest < 20:
		c.Warnf("wavelengths up to %g are said to be in nanometres; they are taken as micrometres", longest)
		factor = 1e3
	case known:
	case name != "" && name != "unknown" && name != "<unspecified>":
		c.Warnf("wavelengths in %.40q cannot be turned into nanometres, and are ignored", unit)
		return
	case countsBands(centres):
		c.Warnf("the wavelengths only count the bands, and are ignored")
		return
	case longest < 100:
		factor = 1e3
	default:
		factor = 1
	}
	c.Wavelengths, c.FWHM = scaled(centres, factor), scaled(widths, factor)
}

func (c *Info) setWavenumbers(centres, widths []float64) {
	if slices.Min(centres) < 1e-3 {
		c.Warnf("the wavenumbers are not all positive, and are ignored")
		return
	}
	for i, k := range centres {
		centres[i] = 1e7 / k
		if widths != nil {
			widths[i] *= centres[i] / k
		}
	}
	c.Wavelengths, c.FWHM = centres, widths
}

// countsBands reports whether values run 0, 1, 2 ... or 1, 2, 3 ...
func countsBands(values []float64) bool {
	counted := lists.Make(len(values), func(i int) float64 { return values[0] + float64(i) })
	return len(values) > 1 && (values[0] == 0 || values[0] == 1) && slices.Equal(values, counted)
}

// scaled multiplies in place, and rounds so that 0.46 µm becomes 460 nm and not a neighbour of it.
func scaled(values []float64, factor float64) []float64 {
	if factor == 1 {
		return values
	}
	for i, v := range values {
		values[i], _ = strconv.ParseFloat(strconv.FormatFloat(math.Min(v*factor, 1e30), 'g', 14, 64), 64)
	}
	return values
}
