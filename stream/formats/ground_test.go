package formats

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// polynomials returns a model in which, worked by hand, latitude 47 and longitude 11 are at the given line and at sample 3,
// and a hundredth of a degree to the south and east is 2 lines and 3 samples further.
func polynomials(line float64) entry.Polynomials {
	p := append(entry.Polynomials{line, 3, 47, 11, 0, 2, 3, 0.01, 0.01, 500}, make([]float64, 80)...)
	p[10+2], p[30], p[50+1], p[70] = -1, 1, 1, 1
	return p
}

// pixelOf asks GDAL where a raster shows a place, counted from the outer corner of its first pixel.
func pixelOf(t *testing.T, raster, method string, x, y float64) []float64 {
	t.Helper()
	ask := exec.Command("gdaltransform", "-i", "-output_xy", method, raster)
	ask.Stdin = strings.NewReader(fmt.Sprintln(x, y))
	answer, err := ask.Output()
	cubetest.Must(t, err)
	pixel := text.Floats(strings.Fields(string(answer)))
	for i := range pixel {
		pixel[i] = math.Round(pixel[i]*1000) / 1000
	}
	return pixel
}

// carry writes a raster with the entries of another, and returns the warnings.
func carry(t *testing.T, keys cube.Keys, path string) (warnings string) {
	t.Helper()
	info := cubetest.Shape(6, 4, 3, stream.Uint16)
	info.Keys = keys
	w, err := Create(path, info, cube.Options{Force: true, Warn: func(warning string) { warnings += warning }})
	cubetest.Must(t, err)
	cubetest.Fill(t, w, info)
	return warnings
}

func TestGDALFindsOurPolynomialsAndWeFindItsOwn(t *testing.T) {
	needGDAL(t)
	keys := cube.Keys{entry.RPC: polynomials(1).String()}
	for _, name := range []string{"a.tif", "a.img"} {
		equal(t, "warnings", carry(t, keys, name), "")
		equal(t, name, pixelOf(t, name, "-rpc", 11.01, 46.99), []float64{6.5, 3.5})
		carry(t, keys.Place(1, 2), "fine-"+name)
		equal(t, name+" from line 1, twice as fine", pixelOf(t, "fine-"+name, "-rpc", 11.01, 46.99), []float64{13, 5})
	}
	for name, options := range map[string]string{
		"tag.tif": "", "aux.png": "-of PNG", "aux.dat": "-of ENVI", "other.vrt": "-of VRT",
	} {
		translate(t, options, "a.tif", name)
		equal(t, name, open(t, name).Info().Keys[entry.RPC], keys[entry.RPC])
	}
	translate(t, "-co PROFILE=BASELINE --config GDAL_PAM_ENABLED NO", "a.tif", "beside.tif")
	warns(t, open(t, "beside.tif").Info(), "beside.RPB are not read")
}

func TestControlPointsPassThroughBothFormats(t *testing.T) {
	needGDAL(t)
	write(t, "plain.tif", cubetest.Shape(6, 4, 3, stream.Uint16))
	const points = "-gcp 0 0 10 50 7 -gcp 6 0 16 50 8 -gcp 0 4 10 46 9 -a_srs "
	for i, c := range []struct{ options, system, lost string }{
		{points + "EPSG:4326", "WGS 84", ""},
		{points + "EPSG:4326 -mo AREA_OR_POINT=Point", "WGS 84", ""},
		{points + "EPSG:4326 -of VRT", "WGS 84", ""},
		{points + "EPSG:4258", "ETRS89", "EPSG:4258"},
		{points + "EPSG:32633 -of ENVI", "UTM zone 33N", "EPSG:32633"},
	} {
		source := translate(t, c.options, "plain.tif", fmt.Sprint("source", i))
		lost := carry(t, open(t, source).Info().Keys, "step.img")
		if (lost == "") != (c.lost == "") || !strings.Contains(lost, c.lost) {
			t.Errorf("%s: ENVI warns of %q", c.options, lost)
		}
		kept := open(t, "step.hdr").Info().Keys
		carry(t, kept, "end.tif")
		carry(t, kept.Place(1, 2), "fine.tif")
		for name, want := range map[string][]float64{source: {2, 3}, "step.img": {2, 3}, "end.tif": {2, 3}, "fine.tif": {4, 4}} {
			equal(t, c.options+": "+name, pixelOf(t, name, "-tps", 12, 47), want)
		}
		var end struct {
			GCPs struct {
				CoordinateSystem struct{ WKT string }
				GCPList          []struct{ Z float64 }
			}
		}
		cubetest.Must(t, json.Unmarshal(cubetest.Run(t, "gdalinfo", "-json", "end.tif"), &end))
		if name, _, _ := strings.Cut(end.GCPs.CoordinateSystem.WKT, "\n"); !strings.Contains(name, c.system) || end.GCPs.GCPList[2].Z != 9 {
			t.Errorf("%s: the points end as %+v", c.options, end)
		}
	}
}

func TestEnMAPIsPlacedByItsMiddleBands(t *testing.T) {
	folder := t.TempDir()
	prefix := makeEnMAP(t, folder)
	names := strings.Fields("ROW_OFF COL_OFF LAT_OFF LONG_OFF HEIGHT_OFF ROW_SCALE COL_SCALE LAT_SCALE LONG_SCALE HEIGHT_SCALE")
	for i := range 80 {
		names = append(names, fmt.Sprintf("%s_%02d", []string{"ROW_NUM", "ROW_DEN", "COL_NUM", "COL_DEN"}[i/20], i%20+1))
	}
	bands := ""
	for band := range 5 {
		bands += "<bandID>"
		for i, v := range polynomials(float64(band)) {
			bands += fmt.Sprintf("<%s>%g</%[1]s>", names[i], v)
		}
		bands += "</bandID>"
	}
	metadata := strings.Replace(cubetest.EnMAPMetadata, "</product>", "<navigation><RPC>"+bands+"</RPC></navigation></product>", 1)
	cubetest.File(t, folder, filepath.Base(prefix)+"METADATA.XML", metadata)
	for _, name := range []string{"SPECTRAL_IMAGE_SWIR", "QL_PIXELMASK_SWIR"} {
		cubetest.Must(t, os.Rename(prefix+name+".TIF", prefix+name+"_COG.TIF"))
	}
	swir, vnir := openProduct(t, folder)
	equal(t, "the polynomials", []string{vnir.Info().Keys[entry.RPC], swir.Info().Keys[entry.RPC]}, []string{polynomials(1).String(), polynomials(3).String()})
	equal(t, "warnings", swir.Info().Warnings, nil)
	cubetest.File(t, folder, filepath.Base(prefix)+"METADATA.XML", strings.ReplaceAll(metadata, "COL_DEN_20", "OTHER"))
	warns(t, open(t, folder+"#swir").Info(), "lack some of their 90 numbers")
}

func TestASwathsLatitudesAndLongitudesBecomeControlPoints(t *testing.T) {
	needGDAL(t)
	image := func(axes []string, name string, value func(x, y float64) float64) string {
		var values []float64
		for i := range 20 {
			x, y := i%5, i/5
			if axes[0] == "crosstrack" {
				x, y = i/4, i%4
			}
			values = append(values, value(float64(x), float64(y)))
		}
		return array(name, "Float64", axes, "", values)
	}
	for i, axes := range [][]string{{"downtrack", "crosstrack"}, {"crosstrack", "downtrack"}} {
		// The swath crosses the antimeridian, and its second line is missing.
		swath := arraysFile(t, fmt.Sprint(i, ".nc"), [3]string{"crosstrack", "downtrack", "bands"},
			array("radiance", "Float32", append(slices.Clone(axes), "bands"), "", make([]float64, 60))+`<Group name="location">`+
				image(axes, "lat", func(_, y float64) float64 { return map[bool]float64{false: 40 - y/100, true: -9999}[y == 1] })+
				image(axes, "lon", func(x, _ float64) float64 { return math.Remainder(179.985+x/100, 360) })+"</Group>")
		info := open(t, swath).Info()
		equal(t, "warnings", info.Warnings, nil)
		equal(t, "the points", len(entry.ParseControl(info.Keys).Points), 15)
		carry(t, info.Keys, "out.tif")
		equal(t, swath, pixelOf(t, "out.tif", "-tps", 180.015, 39.99), []float64{3.5, 1.5})
	}
}

func TestNetCDFsDefaultFillIsNoData(t *testing.T) {
	needGDAL(t)
	for kind, fill := range map[string]float64{"Float32": float64(float32(9.969209968386869e36)), "Int16": -32767, "Byte": 0} {
		info := open(t, arraysFile(t, kind+".nc", [3]string{"x", "y", "band"}, array("v", kind, []string{"band", "y", "x"}, "", make([]float64, 60)))).Info()
		if info.HasNoData != (fill != 0) || info.NoData != fill {
			t.Errorf("%s has the no-data value %g (%t)", kind, info.NoData, info.HasNoData)
		}
	}
}

func TestGDALReadsTheSystemOfANetCDFFileFromOurHeader(t *testing.T) {
	needGDAL(t)
	write(t, "x.tif", cubetest.Described(stream.Uint8))
	for i, c := range [][2]string{{"+proj=aea +lat_1=40 +lat_2=45 +lon_0=-2 +datum=WGS84", "+proj=aea"}, {"EPSG:32633", "+zone=33"}, {"EPSG:3035", "+proj=laea"}} {
		name := fmt.Sprint(i, ".nc")
		cubetest.Run(t, "gdal_translate", "-q", "-a_srs", c[0], "x.tif", name)
		info := cubetest.Shape(6, 4, 1, stream.Uint8)
		info.Map = open(t, name).Info().Map
		header := string(content(t, write(t, fmt.Sprint(i, ".hdr"), info)))
		if found := string(cubetest.Run(t, "gdalsrsinfo", "-o", "proj4", fmt.Sprint(i, ".img"))); !strings.Contains(found, c[1]) || !strings.Contains(header, "{PROJCS[") {
			t.Errorf("%s: GDAL finds %q in\n%s", c[0], found, header)
		}
	}
}

func TestDefaultBandsFollowTheirBands(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "x.hdr", cubetest.Shape(6, 4, 6, stream.Uint16))
	cubetest.File(t, ".", "x.hdr", string(content(t, "x.hdr"))+"default bands = {6, 4, 2}\n")
	carry(t, open(t, "x.hdr#bands=2,4,6").Info().Keys, "chosen.tif")
	equal(t, "warnings", carry(t, open(t, "chosen.tif").Info().Keys, "back.hdr"), "")
	if header := string(content(t, "back.hdr")); !strings.Contains(header, "default bands = {3, 2, 1}") || strings.Contains(header, entry.Colours) {
		t.Error(header)
	}
	if lost := carry(t, open(t, "x.hdr#bands=1-3").Info().Keys, "part.hdr"); !strings.Contains(lost, "no default bands") {
		t.Errorf("the warnings are %q", lost)
	}
	cubetest.Need(t, "gdalinfo", "--version")
	if said := string(cubetest.Run(t, "gdalinfo", "chosen.tif")); !text.Pattern(`Band 3 .*ColorInterp=Red`)().MatchString(said) {
		t.Error(said)
	}
}

func TestDarkFramesAtTheEndOfACaptureAreItsReference(t *testing.T) {
	t.Chdir(t.TempDir())
	record(t, "scan/capture/line.hdr", 7, 800, "sensor type = FENIX, Lumo\nvimg1 = {1, 1}\nvimg2 = {2, 2}\nautodarkstartline = 4\n")
	swir, _ := openProduct(t, "scan")
	for _, info := range []*cube.Info{swir.Info(), open(t, "scan/capture/line.hdr").Info()} {
		dark := open(t, info.Dark)
		equal(t, "the lines of ground and of dark", []int{info.Lines, dark.Info().Lines}, []int{4, 2})
		equal(t, "the first dark one", valueAt(t, dark, 1, 0, 1), cubetest.Value(stream.Uint16, 1, 5, 1))
		equal(t, "the entry", info.Keys["autodarkstartline"], "")
	}
	// A processed cube keeps the entry, but not the frames.
	equal(t, "its dark", open(t, record(t, "done.hdr", 4, 800, "autodarkstartline = 4\n")).Info().Dark, "")
	cubetest.Refused(t, cubetest.Drain(Open("done.hdr#dark")), "dark frames")
}
