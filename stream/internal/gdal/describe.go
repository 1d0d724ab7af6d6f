package gdal

import (
	"cmp"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
)

// The usual names, in lower case, of the arrays or attributes that describe bands.
var (
	wavelengthNames = []string{"wavelength", "wavelengths", "wl", "wvl", "lambda", "central_wavelength", "radiation_wavelength"}
	widthNames      = []string{"fwhm", "bandwidth"}
	goodNames       = []string{"good_wavelengths", "bbl"}
)

// openDescribed opens an array with all that the file says of it.
func (a *Arrays) openDescribed(v *array, interleave string) (*converted, error) {
	order, doubt := a.orderOf(v, interleave)
	c, err := a.openScaled(v, order)
	if err != nil {
		return nil, err
	}
	info := c.info
	if doubt != "" {
		info.Warnf("%s", doubt)
	}
	if len(v.axes) == 2 {
		info.BandNames = []string{info.Name}
	}
	a.describeBands(info, v)
	a.place(c, v)
	return c, a.err
}

// defaultFills are what netCDF puts where nothing was written, if an array names no fill value. Bytes have none.
var defaultFills = map[string]float64{
	"Int16": -32767, "UInt16": 65535, "Int32": -2147483647, "UInt32": 4294967295,
	"Int64": -9223372036854775806, "UInt64": 18446744073709551614, "Float32": 9.969209968386869e36, "Float64": 9.969209968386869e36,
}

// openScaled opens an array with what its stored values mean: its gain, its offset, and those that are missing.
func (a *Arrays) openScaled(v *array, order [3]raw.Axis) (*converted, error) {
	c, err := a.open(v, order)
	if err != nil {
		return nil, err
	}
	info := c.info
	info.Gains = forEachBand(info, v.Scale, v.Attributes["scale_factor"])
	info.Offsets = forEachBand(info, v.Offset, v.Attributes["add_offset"])
	err = info.ParseNoData(cmp.Or(v.NoData.Text(), v.Attributes.find("_FillValue", "missing_value", "data_ignore_value").Text()))
	if fill, has := defaultFills[v.Datatype.Text()]; has && a.driver == "netCDF" && v.NoData == nil && v.Attributes["_FillValue"] == nil {
		sidecar.AddFill(info, fill)
	}
	return c, err
}

// forEachBand repeats the first of the values that is a single number.
func forEachBand(info *cube.Info, values ...Value) []float64 {
	for _, value := range values {
		if numbers := value.Numbers(); len(numbers) == 1 {
			return slices.Repeat(numbers, info.Bands)
		}
	}
	return nil
}

func (a *Arrays) describeBands(info *cube.Info, v *array) {
	perBand := func(names []string) []float64 {
		values := a.attribute(v, names).Numbers()
		if list := a.bandList(v, int64(info.Bands), names); list != nil {
			values = a.values(list)
		}
		if len(values) != info.Bands {
			return nil
		}
		return values
	}
	unit := a.attribute(v, []string{"wavelength_units", "wavelength_unit"}).Text()
	if list := a.bandList(v, int64(info.Bands), wavelengthNames); list != nil {
		unit = cmp.Or(list.Unit, list.Attributes.find("units", "unit").Text(), unit)
	}
	info.SetWavelengths(perBand(wavelengthNames), perBand(widthNames), unit)
	info.SetGoodBands(perBand(goodNames))
}

// attribute returns an array's attribute of one of the names, or else the file's.
func (a *Arrays) attribute(v *array, names []string) Value {
	return lists.Or(v.Attributes.find(names...), a.Attributes.find(names...))
}

// bandList returns a list of a size and of one of the names, or nil. One in the cube's own group comes first.
func (a *Arrays) bandList(v *array, size int64, names []string) (found *array) {
	for _, list := range a.arrays {
		if len(list.axes) != 1 || list.axes[0].Size != size || !slices.Contains(names, strings.ToLower(path.Base(list.name))) {
			continue
		}
		if found == nil || path.Dir(list.name) == path.Dir(v.name) {
			found = list
		}
	}
	return found
}

// place gives a cube the map that evenly spaced coordinates along its two axes make, with north up. Without a
// coordinate system they may only count the pixels, and are not used.
func (a *Arrays) place(c *converted, v *array) {
	axes := v.cubeAxes()
	across, along := axes[2-slices.Index(c.order[:], raw.Sample)], axes[2-slices.Index(c.order[:], raw.Line)]
	if v.SRS.WKT == "" && !longitudeName().MatchString(across.Name) {
		return
	}
	x, width := a.spacing(across)
	y, height := a.spacing(along)
	if height > 0 {
		y, height = y+height*float64(along.Size-1), -height
		c.southUp = width != 0
	}
	c.info.Map = sidecar.MapOf([]float64{x - width/2, width, 0, y - height/2, 0, height})
	if c.info.Map == nil {
		c.info.Warnf("the coordinates are not a regular map grid, and are ignored")
		return
	}
	c.info.Map.System.SetWKT(oneLineWKT(v.SRS.WKT))
}

// spacing returns the first coordinate along an axis and the step to the next, which is zero unless all
// steps are alike.
func (a *Arrays) spacing(axis dimension) (first, step float64) {
	const tolerance = 0.05 // steps; coordinates are often float32
	list := a.named(axis.coordinates())
	if list == nil || axis.Size < 2 {
		return 0, 0
	}
	values := a.values(list)
	if int64(len(values)) != axis.Size {
		return 0, 0
	}
	first, step = values[0], (values[len(values)-1]-values[0])/float64(len(values)-1)
	for i, v := range values {
		if math.Abs(v-first-float64(i)*step) > tolerance*math.Abs(step) {
			return 0, 0
		}
	}
	return first, step
}
