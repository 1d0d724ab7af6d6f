package gdal

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// raster is what gdalinfo says of a file.
type raster struct {
	Driver           string `json:"driverShortName"`
	Files            []string
	Size             [2]int64
	GeoTransform     []float64
	CoordinateSystem struct{ WKT string }
	Metadata         map[string]Value
	GCPs             struct {
		CoordinateSystem struct{ WKT string }
		GCPList          []entry.Point
	}
	Bands []band
}

type band struct {
	Type, Description, ColorInterpretation string
	NoDataValue, Scale, Offset             Value
	Mask                                   struct{ Flags []string }
	Metadata                               map[string]Value
}

// arrayDrivers read files of named arrays. As rasters they would take the last two axes for the image.
var arrayDrivers = []string{"netCDF", "HDF5", "HDF5Image", "HDF4", "Zarr"}

// Open opens a file that GDAL reads. The choice applies to a file of named arrays.
func Open(ctx context.Context, path string, choice Choice) (cube.Reader, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	out, err := ask(ctx, "gdalinfo", "-json", "-mdd", "all", "-noct", "-norat", "-wkt_format", "WKT1", absolute)
	if err != nil {
		return nil, err
	}
	var r raster
	if err := json.Unmarshal(out.result, &r); err != nil {
		return nil, fmt.Errorf("gdalinfo's answer cannot be read: %w", err)
	}
	switch {
	case r.Driver == "ENVI":
		return nil, ErrUnknown // it went by a header beside the file, which is known not to describe it
	case slices.Contains(arrayDrivers, r.Driver):
		return OpenArrays(ctx, path, choice)
	case choice != Choice{}:
		return nil, ErrNoArrays
	case len(r.Bands) == 0:
		return nil, errors.New("it holds no bands of its own: if gdalinfo lists subdatasets, name one in a file made by gdal_translate -of VRT")
	}
	c := &converted{ctx: ctx, path: path, order: raw.Orders["bil"]}
	c.info = &cube.Info{Kind: r.Driver, Storage: "through GDAL", Files: r.files(path, absolute)}
	for _, warning := range slices.Compact(slices.Concat(out.failures, out.warnings)) {
		c.info.Warnf("GDAL says: %s", warning)
	}
	return r.open(c, absolute)
}

// files lists the raster's files, with the one that GDAL opens it by last.
func (r *raster) files(path, absolute string) []string {
	others := slices.DeleteFunc(slices.Clone(r.Files), func(file string) bool { return file == absolute })
	return append(others, path)
}

func (r *raster) open(c *converted, absolute string) (cube.Reader, error) {
	typeName, sampleType, err := r.sampleType()
	if err != nil {
		return nil, err
	}
	step, items := toPlain(typeName, "BIL"), r.items()
	bands, last := len(r.Bands), compose.IsImage
	switch flags := r.Bands[0].Mask.Flags; {
	case slices.Contains(flags, "PER_DATASET") && !slices.Contains(flags, "ALPHA"):
		// A mask becomes a last band, like an alpha band.
		for band := range bands {
			step = append(step, "-b", strconv.Itoa(band+1))
		}
		step = append(step, "-b", "mask")
		bands, last = bands+1, compose.IsMask
	case bands > 1 && r.Bands[bands-1].ColorInterpretation == "Alpha" && items["wavelength"][bands-1] == "":
		last = compose.IsLabelled
	}
	c.steps = [][]string{append(step, absolute)}
	if err := c.info.SetShape(r.Size[0], r.Size[1], int64(bands), sampleType); err != nil {
		return nil, err
	}
	return compose.Visible(c, last, func(visible *cube.Info) error { return r.describe(visible, items) })
}

// sampleType returns the type that holds the values of every band.
func (r *raster) sampleType() (string, stream.SampleType, error) {
	first := r.Bands[0]
	for _, b := range r.Bands {
		if _, _, err := typeOf(b.Type); err != nil {
			return "", 0, err
		}
	}
	switch {
	case slices.ContainsFunc(r.Bands, func(b band) bool { return b.Type != first.Type }):
		return typeOf("Float64")
	case first.Metadata["IMAGE_STRUCTURE"].members()["PIXELTYPE"].Text() == "SIGNEDBYTE": // before GDAL 3.7
		return "Byte", stream.Int8, nil
	}
	return typeOf(first.Type)
}

func (r *raster) items() sidecar.Items {
	items := sidecar.Items{}
	add := func(band int, domains map[string]Value) {
		for _, domain := range [...]string{"ENVI", "IMAGERY", "RPC", "GEOLOCATION", ""} {
			for key, value := range domains[domain].members() {
				items.SetIn(domain, key, band, value.Text())
			}
		}
	}
	add(sidecar.Whole, r.Metadata)
	for i, b := range r.Bands {
		add(i, b.Metadata)
		items.Set("description", i, b.Description)
		items.Set("scale", i, b.Scale.Text())
		items.Set("offset", i, b.Offset.Text())
	}
	return items
}

func (r *raster) describe(info *cube.Info, items sidecar.Items) error {
	items.Describe(info)
	if m := sidecar.MapOf(r.GeoTransform); m != nil && m.Transform != [6]float64{0, 1, 0, 0, 0, 1} {
		m.System.SetWKT(oneLineWKT(r.CoordinateSystem.WKT))
		info.Map = m
	}
	sidecar.SetControl(info, r.GCPs.GCPList, sidecar.SystemNamed(oneLineWKT(r.GCPs.CoordinateSystem.WKT)))
	if label := r.Metadata["json:ISIS3"]; label != nil {
		describeISIS(info, label)
	}
	if r.Bands[0].ColorInterpretation == "Palette" {
		info.Warnf("the image has a colour palette; its indices are read, not its colours")
	}
	noData := lists.Map(r.Bands[:info.Bands], func(b band) string { return b.NoDataValue.Text() })
	return sidecar.SetNoData(info, noData)
}

// continuation matches the hyphen with which a label breaks a line, which GDAL leaves in the item after it.
var continuation = text.Pattern(`-(\\[rn])+\s*`)

// describeISIS adds the wavelengths in the label of an ISIS cube, and its four codes for saturation, which
// follow its null value.
func describeISIS(info *cube.Info, label Value) {
	bandBin := label.members()["IsisCube"].members()["BandBin"].members()
	list := func(key string) (values []float64, unit string) {
		value := bandBin[key]
		if withUnit := value.members(); withUnit != nil {
			value, unit = withUnit["value"], withUnit["unit"].Text()
		}
		values = Value(continuation().ReplaceAll(value, nil)).Numbers()
		if len(values) != info.Bands {
			return nil, ""
		}
		return values, unit
	}
	centres, unit := list("Center")
	widths, _ := list("Width")
	info.SetWavelengths(centres, widths, unit)
	info.Special = compose.Union(info.Special, isisSaturation[info.Type])
}

// isisSaturation has those codes for each type. The floats have the bits ff7ffffc to ff7fffff.
var isisSaturation = map[stream.SampleType][]float64{
	stream.Float32: {-0x1.fffff8p127, -0x1.fffffap127, -0x1.fffffcp127, -0x1.fffffep127},
	stream.Int16:   {-32767, -32766, -32765, -32764},
	stream.Uint16:  {1, 2, 65534, 65535},
}
