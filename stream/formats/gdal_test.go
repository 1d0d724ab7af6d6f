package formats

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
	"github.com/hsregd/hsregd/stream/internal/entry"
)

func needGDAL(t *testing.T) {
	cubetest.Need(t, "gdalinfo", "--version")
	t.Chdir(t.TempDir())
	watchTemporary(t)
}

func translate(t *testing.T, options, from, to string) string {
	t.Helper()
	cubetest.Run(t, append(strings.Fields("gdal_translate -q "+options), from, "./"+to)...)
	return to
}

func TestRastersThroughGDAL(t *testing.T) {
	needGDAL(t)
	info := cubetest.Described(stream.Uint16)
	w, err := Create("ours.tif", info, cube.Options{Compression: cube.Zstandard})
	cubetest.Must(t, err)
	cubetest.Fill(t, w, info)
	for name, options := range map[string]string{
		"-lerc $(x).tif": "-co COMPRESS=LERC", "x.jp2": "-co REVERSIBLE=YES -co QUALITY=100", "x.vrt": "", "x.cub": "-of ISIS3 -a_nodata none", "x.xml": "-of PDS4",
	} {
		got := reread(t, translate(t, options, "ours.tif", name), info)
		if name == "x.vrt" || name[0] == '-' {
			equal(t, name+"'s grid", got.Map.Transform, info.Map.Transform)
			equal(t, name+"'s bands", [][]float64{got.Wavelengths, got.Gains, {got.NoData}}, [][]float64{info.Wavelengths, info.Gains, {info.NoData}})
		}
	}
	reread(t, "x.img", info)
	cubetest.Must(t, os.Remove("ours.tif"))
	cubetest.Refused(t, cubetest.Drain(Open("x.vrt")), "ours.tif")
	withoutGDAL(t)
	for name, format := range map[string]string{"-lerc $(x).tif": "LERC", "x.jp2": "JPEG 2000", "x.cub": "ISIS 3", "x.xml": "PDS4"} {
		_, err := Open(name)
		cubetest.Refused(t, err, format)
		cubetest.Refused(t, err, "gdal-bin")
	}
}

func TestGDALsMasksAndAlphaBands(t *testing.T) {
	needGDAL(t)
	info := cubetest.Shape(21, 13, 4, stream.Uint8)
	paint(t, "four.tif", info, func(x, y, band int) float64 {
		if band == 3 {
			return float64(min(x+y, 1) * 255)
		}
		return float64(20 + x)
	})
	const masked, alpha = "-b 1 -b 2 -b 3 -mask 4 --config GDAL_TIFF_INTERNAL_MASK YES", "-colorinterp_4 alpha"
	for i, options := range []string{masked, alpha, masked + " -co COMPRESS=LERC", alpha + " -co COMPRESS=LZMA", "-of PNG"} {
		r := open(t, translate(t, options, "four.tif", fmt.Sprint(i, ".tif")))
		got := []float64{float64(r.Info().Bands), r.Info().NoData, valueAt(t, r, 0, 0, 2), valueAt(t, r, 1, 0, 2)}
		equal(t, options, got, []float64{3, -32768, -32768, 21})
	}
	warns(t, reread(t, translate(t, alpha, write(t, "infrared.tif", info), "labelled.tif"), info), "looks like an image")
}

func TestGDALsPackedBits(t *testing.T) {
	needGDAL(t)
	paint(t, "x.tif", cubetest.Shape(21, 3, 2, stream.Uint16), func(x, y, band int) float64 { return float64(1023 - x*40 - y*2 - band) })
	names := []string{
		translate(t, "-co NBITS=10 -co ENDIANNESS=BIG", "x.tif", "a.tif"), translate(t, "-co NBITS=12 -co INTERLEAVE=BAND -co COMPRESS=ZSTD", "x.tif", "b.tif"),
		translate(t, "-co NBITS=14 -co TILED=YES -co BLOCKXSIZE=16 -co COMPRESS=LZW", "x.tif", "c.tif"),
	}
	withoutGDAL(t)
	for _, name := range names {
		r := open(t, name)
		equal(t, name, []float64{valueAt(t, r, 0, 0, 0), valueAt(t, r, 20, 2, 1)}, []float64{1023, 218})
	}
}

func TestOneSystemInBothFormats(t *testing.T) {
	needGDAL(t)
	write(t, "x.tif", cubetest.Described(stream.Uint8))
	same := func(first, second string) bool {
		return open(t, first).Info().Map.System.Same(&open(t, second).Info().Map.System)
	}
	systems := []string{"EPSG:2056", "+proj=aea +lat_1=40 +lat_2=45 +lon_0=-2 +datum=WGS84", "EPSG:25832", "EPSG:3035", "EPSG:27700", "EPSG:7855", "EPSG:3413", "EPSG:31983"}
	for i, system := range systems {
		for _, output := range []string{"GTiff", "ENVI"} {
			cubetest.Run(t, "gdal_translate", "-a_srs", system, "-of", output, "x.tif", fmt.Sprint(output, i))
		}
	}
	for i, system := range systems {
		if i == 2 { // the common ones need no GDAL
			withoutGDAL(t)
		}
		got := []bool{same(fmt.Sprint("GTiff", i), fmt.Sprint("ENVI", i)), same(fmt.Sprint("GTiff", i), fmt.Sprint("ENVI", (i+1)%len(systems)))}
		equal(t, system+" against itself and another", got, []bool{true, false})
	}
}

// array returns an array of GDAL's multidimensional VRT. Its axes are named, or else sizes.
func array(name, kind string, axes []string, more string, values []float64) string {
	definition := fmt.Sprintf(`<Array name="%s"><DataType>%s</DataType>`, name, kind)
	for _, axis := range axes {
		definition += fmt.Sprintf(`<DimensionRef ref="/%s"/>`, axis)
	}
	return definition + more + "<InlineValues>" + strings.Trim(fmt.Sprint(values), "[]") + "</InlineValues></Array>"
}

// arraysFile writes a netCDF-4 file, which is also HDF5, with axes of 5 samples, 4 lines and 3 bands.
func arraysFile(t *testing.T, name string, axes [3]string, body string) string {
	dimensions := fmt.Sprintf(`<Dimension name="%s" size="5"/><Dimension name="%s" size="4"/><Dimension name="%s" size="3"/><Dimension name="time" size="1"/>`, axes[0], axes[1], axes[2])
	source := cubetest.File(t, ".", name+".vrt", `<VRTDataset><Group name="/">`+dimensions+body+"</Group></VRTDataset>")
	cubetest.Run(t, "gdalmdimtranslate", "-q", "-of", "netCDF", source, name)
	return name
}

// storedAs lists values with the axes in an order, the slowest first: 0 is the samples, 1 the lines, 2 the bands.
func storedAs(order [3]int, value func(sample, line, band int) float64) (values []float64) {
	size, at := [3]int{5, 4, 3}, [3]int{}
	for at[order[0]] = range size[order[0]] {
		for at[order[1]] = range size[order[1]] {
			for at[order[2]] = range size[order[2]] {
				values = append(values, value(at[0], at[1], at[2]))
			}
		}
	}
	return values
}

func TestArraysKeepTheirAxes(t *testing.T) {
	needGDAL(t)
	info := cubetest.Shape(5, 4, 3, stream.Float32)
	pattern := patternFrom(info, 0)
	swath := arraysFile(t, "swath.nc", [3]string{"crosstrack", "downtrack", "bands"},
		array("radiance", "Float32", []string{"downtrack", "crosstrack", "bands"}, "<NoDataValue>-9999</NoDataValue>", storedAs([3]int{1, 0, 2}, pattern))+
			array("turned", "Float32", []string{"time", "crosstrack", "downtrack", "bands"}, "", storedAs([3]int{0, 1, 2}, pattern))+
			`<Group name="whole">`+array("long", "Int64", []string{"bands", "downtrack", "crosstrack"}, "", storedAs([3]int{2, 1, 0}, patternFrom(cubetest.Shape(5, 4, 3, stream.Int64), 0)))+"</Group>"+
			`<Group name="sensor">`+array("wavelengths", "Float32", []string{"bands"}, "<Unit>um</Unit>", []float64{0.5, 1, 2})+
			array("good_wavelengths", "Byte", []string{"bands"}, "", []float64{1, 0, 1})+"</Group>")
	got := reread(t, swath, info)
	equal(t, "the bands", [][]float64{got.Wavelengths, got.GoodBands(), {got.NoData}}, [][]float64{{500, 1000, 2000}, {1, 0, 1}, {-9999}})
	equal(t, "special values", got.Special, nil)
	warns(t, got, `"/turned"`)
	equal(t, "warnings", reread(t, swath+"#variable=turned", info).Warnings, nil)
	reread(t, swath+"#variable=long", cubetest.Shape(5, 4, 3, stream.Int64))
	cubetest.Refused(t, cubetest.Drain(Open(swath+"#variable=none")), `"/radiance"`)

	// GDAL stores a map with south up, and each band as an image.
	info = cubetest.Shape(5, 4, 2, stream.Int16)
	info.Map = places[0]
	got = reread(t, translate(t, "", write(t, "x.tif", info), "map.nc"), info)
	equal(t, "the grid", got.Map.Transform, info.Map.Transform)
	equal(t, "the system", got.Map.System.EPSG, info.Map.System.EPSG)
}

func TestPRISMA(t *testing.T) {
	needGDAL(t)
	attribute := func(name, kind string, values ...string) string {
		return fmt.Sprintf(`<Attribute name="%s"><DataType>%s</DataType><Value>%s</Value></Attribute>`, name, kind, strings.Join(values, "</Value><Value>"))
	}
	attributes := attribute("Product_StartTime", "String", "2024-04-02T10:28:37.932000") +
		attribute("List_Cw_Vnir", "Float32", "0", "977.3654", "406.9934") + attribute("List_Cw_Swir", "Float32", "2497.1155", "943.3579", "0")
	axes, order, fields := []string{"a", "c", "b"}, [3]int{0, 2, 1}, ""
	for _, name := range []string{"Vnir", "Swir"} {
		attributes += attribute("List_Fwhm_"+name, "Float32", "9", "10", "11") + attribute("ScaleFactor_"+name, "Float32", "100") + attribute("Offset_"+name, "Float32", "0.5")
		fields += array(strings.ToUpper(name)+"_Cube", "UInt16", axes, "", storedAs(order, func(x, y, band int) float64 {
			return map[bool]float64{true: float64(100*band + 10*y + x)}[y != 2] // line 2 is a missing frame
		}))
	}
	fields += array("SWIR_PIXEL_SAT_ERR_MATRIX", "Byte", axes, "", storedAs(order, func(x, y, _ int) float64 { return float64(x * y) }))
	var latitudes, longitudes []float64
	for i := range 20 {
		latitudes, longitudes = append(latitudes, 50-float64(i%4)), append(longitudes, 10+float64(i/4))
	}
	fields += `</Group><Group name="Geolocation Fields">` + array("Latitude_SWIR", "Float32", []string{"a", "b"}, "", latitudes) +
		array("Longitude_SWIR", "Float32", []string{"a", "b"}, "", longitudes)
	swath := `<Group name="HDFEOS"><Group name="SWATHS"><Group name="PRS_L1_HCO"><Group name="Data Fields">` + fields + strings.Repeat("</Group>", 4)
	path := arraysFile(t, "PRS_L1_made.he5", [3]string{"a", "b", "c"}, attributes+swath)
	swir, vnir := openProduct(t, path)
	v := vnir.Info()
	equal(t, "the size", []int{v.Samples, v.Lines, v.Bands, v.Start.Day()}, []int{5, 4, 2, 2})
	equal(t, "VNIR's bands", [][]float64{v.Wavelengths, v.FWHM, v.Gains, v.Offsets}, [][]float64{{406.9934, 977.3654}, {11, 10}, {0.01, 0.01}, {-0.5, -0.5}})
	equal(t, "a pixel of the shortest band", valueAt(t, vnir, 4, 3, 0), 234)
	equal(t, "a defective and a doubtful pixel", []float64{valueAt(t, swir, 1, 1, 0), valueAt(t, swir, 3, 1, 0)}, []float64{65535, 113})
	equal(t, "a missing frame", []float64{valueAt(t, swir, 0, 2, 0), valueAt(t, vnir, 3, 2, 1), v.NoData}, []float64{65535, 65535, 65535})
	equal(t, "a control point", entry.ParseControl(swir.Info().Keys).Points[7], entry.Point{Pixel: 2.5, Line: 1.5, X: 12, Y: 49})
	warns(t, v, "VNIR_PIXEL_SAT_ERR_MATRIX")
	withoutGDAL(t)
	refusedProduct(t, path, "gdal-bin")
}
