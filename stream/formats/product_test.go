package formats

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func openProduct(t *testing.T, path string) (swir, vnir cube.Reader) {
	t.Helper()
	if !IsProduct(path) {
		t.Errorf("%s is not taken for a product", path)
	}
	swir, vnir, err := OpenProduct(t.Context(), path)
	cubetest.Must(t, err)
	t.Cleanup(func() {
		cubetest.Must(t, swir.Close())
		cubetest.Must(t, vnir.Close())
	})
	return swir, vnir
}

func refusedProduct(t *testing.T, path, cause string) {
	t.Helper()
	_, _, err := OpenProduct(t.Context(), path)
	cubetest.Refused(t, err, cause)
}

// makeEnMAP writes a product of two VNIR and three SWIR bands, with one defective SWIR element.
func makeEnMAP(t *testing.T, folder string) (prefix string) {
	prefix = filepath.Join(folder, "ENMAP01-L1B-")
	for name, bands := range map[string]int{"VNIR": 2, "SWIR": 3} {
		info := cubetest.Shape(6, 4, bands, stream.Uint16)
		paint(t, prefix+"SPECTRAL_IMAGE_"+name+".TIF", info, patternFrom(info, 2*(bands-2)))
		paint(t, prefix+"QL_PIXELMASK_"+name+".TIF", cubetest.Shape(6, 4, bands, stream.Uint8), func(x, _, band int) float64 {
			return map[bool]float64{true: 1}[x == 4 && band == 2]
		})
	}
	cubetest.File(t, folder, "ENMAP01-L1B-METADATA.XML", cubetest.EnMAPMetadata)
	return prefix
}

func TestEnMAP(t *testing.T) {
	delivery, archives := t.TempDir(), t.TempDir()
	folder := filepath.Join(delivery, "product")
	prefix := makeEnMAP(t, folder)
	zipped := cubetest.File(t, archives, "p.ZIP", pack(t, delivery, true))
	nested := cubetest.File(t, t.TempDir(), "order.tar.gz", pack(t, archives, false))
	watchTemporary(t)
	for _, path := range []string{folder, delivery, prefix + "METADATA.XML", zipped, nested} {
		swir, vnir := openProduct(t, path)
		s := swir.Info()
		equal(t, "VNIR's wavelengths", vnir.Info().Wavelengths, []float64{420, 980})
		equal(t, "SWIR's bands", [][]float64{s.Wavelengths, s.FWHM, s.Gains, s.Offsets}, [][]float64{{905, 1600, 2400}, {8, 9, 10}, {3e-6, 4e-6, 5e-6}, {0.3, 0.4, -0.5}})
		equal(t, "its bad bands", s.Bad, []bool{true, false, false})
		equal(t, "its time", s.Start, time.Date(2020, 6, 26, 10, 20, 21, 0, time.UTC))
		equal(t, "its keys", s.Keys["sun elevation"]+" "+s.Keys["acquisition time"], "63.5 2020-06-26T10:20:21Z")
		equal(t, "its line rate", s.LineRate, 200)
		equal(t, "a defective pixel", []float64{valueAt(t, swir, 4, 1, 2), s.NoData}, []float64{0, 0})
		equal(t, "a good one", valueAt(t, swir, 4, 1, 1), cubetest.Value(stream.Uint16, 4, 1, 3))
		equal(t, "warnings", s.Warnings, nil)
	}
	whole, err := Open(zipped)
	cubetest.Must(t, err)
	cube.Unmask(whole)
	cubetest.Expect(t, whole, cubetest.Shape(6, 4, 5, stream.Uint16))
	reread(t, zipped+"#vnir#bands=1", cubetest.Shape(6, 4, 1, stream.Uint16))

	cubetest.Must(t, os.Remove(prefix+"QL_PIXELMASK_SWIR.TIF"))
	warns(t, open(t, folder).Info(), "QL_PIXELMASK_SWIR")
	paint(t, prefix+"SPECTRAL_IMAGE_SWIR.TIF", cubetest.Shape(6, 4, 2, stream.Uint16), patternFrom(whole.Info(), 0))
	refusedProduct(t, folder, "has 2 bands, and the metadata describes 3")
	cubetest.Must(t, os.Remove(prefix+"SPECTRAL_IMAGE_SWIR.TIF"))
	refusedProduct(t, cubetest.File(t, archives, "p.zip", pack(t, delivery, true)), `lacks "ENMAP01-L1B-SPECTRAL_IMAGE_SWIR.TIF"`)
	cubetest.File(t, folder, "ENMAP01-L1B-METADATA.XML", strings.ReplaceAll(cubetest.EnMAPMetadata, ">L1B<", ">L2A<"))
	refusedProduct(t, folder, "only L1B")
	cubetest.Must(t, os.Remove(prefix+"METADATA.XML"))
	refusedProduct(t, folder, "lacks its METADATA.XML")
	makeEnMAP(t, filepath.Join(archives, "a"))
	makeEnMAP(t, filepath.Join(archives, "b"))
	refusedProduct(t, archives, "2 products")
}

func TestLandsat(t *testing.T) {
	folder, one := t.TempDir(), cubetest.Shape(6, 4, 1, stream.Uint16)
	mtl := "SENSOR_ID = \"OLI_TIRS\"\nPROCESSING_LEVEL = \"L2SP\"\nDATE_ACQUIRED = 2021-03-04\nSCENE_CENTER_TIME = \"10:11:12.5Z\"\n"
	for b := 1; b <= 7; b++ {
		paint(t, filepath.Join(folder, fmt.Sprintf("LC08_B%d.TIF", b)), one, patternFrom(one, b-1))
		mtl += fmt.Sprintf("FILE_NAME_BAND_%d = \"LC08_B%[1]d.TIF\"\nREFLECTANCE_MULT_BAND_%[1]d = %[1]dE-05\nREFLECTANCE_ADD_BAND_%[1]d = -0.2\n", b)
	}
	path := cubetest.File(t, folder, "LC08_MTL.txt", mtl+"FILE_NAME_BAND_1 = \"level1.TIF\"\nREFLECTANCE_MULT_BAND_7 = 1\n")
	reread(t, path, cubetest.Shape(6, 4, 7, stream.Uint16))
	reread(t, cubetest.File(t, folder, "LC08_MTL.json", "{}"), cubetest.Shape(6, 4, 7, stream.Uint16))
	swir, _ := openProduct(t, folder)
	equal(t, "SWIR's bands", [][]float64{swir.Info().Wavelengths, swir.Info().Gains}, [][]float64{{1610, 2200}, {6e-5, 7e-5}})
	equal(t, "its time", swir.Info().Start, time.Date(2021, 3, 4, 10, 11, 12, 5e8, time.UTC))
	cubetest.Must(t, os.Remove(filepath.Join(folder, "LC08_B6.TIF")))
	refusedProduct(t, folder, `lacks "LC08_B6.TIF"`)
	cubetest.File(t, folder, "LC08_MTL.txt", strings.Replace(mtl, "LC08_B1", "../LC08_B1", 1))
	refusedProduct(t, folder, "outside the product")
}

func TestHyperion(t *testing.T) {
	folder := t.TempDir()
	band := content(t, paint(t, filepath.Join(t.TempDir(), "b.tif"), cubetest.Shape(2, 1, 1, stream.Int16), func(x, _, _ int) float64 { return float64(x) }))
	for b := 2; b <= 242; b++ {
		cubetest.File(t, folder, fmt.Sprintf("EO1H01_B%03d_L1T.TIF", b), band)
	}
	paint(t, filepath.Join(folder, "EO1H01_B100_L1T.TIF"), cubetest.Shape(2, 1, 1, stream.Int16), func(_, _, _ int) float64 { return 0 })
	cubetest.File(t, folder, "EO1H01_MTL_L1T.TXT", "SENSOR_ID = \"HYPERION\"\nSTART_TIME = \"2004 245 16:20:07\"\nSCALING_FACTOR_SWIR = 80\n")
	swir, vnir := openProduct(t, folder)
	s, v := swir.Info(), vnir.Info()
	equal(t, "the bands", []int{v.Bands, s.Bands}, []int{69, 172})
	equal(t, "bands 8, 57 and 224 as USGS lists them", fmt.Sprintf("%.0f %.0f %.0f", v.Wavelengths[6], v.Wavelengths[55], s.Wavelengths[153]), "427 925 2395")
	equal(t, "the bad bands", cube.ListBands(s.BandsWhere(func(b int) bool { return s.Bad[b] })), "1-6,155-172")
	equal(t, "the gains", []float64{v.Gains[0], s.Gains[0]}, []float64{0.025, 0.0125})
	equal(t, "the time", s.Start, time.Date(2004, 9, 1, 16, 20, 7, 0, time.UTC))
	equal(t, "fill, and a measured zero", []float64{valueAt(t, swir, 0, 0, 29), valueAt(t, swir, 1, 0, 29)}, []float64{s.NoData, 0})
	equal(t, "no-data", s.NoData, -32768)
	cubetest.Must(t, os.Remove(filepath.Join(folder, "EO1H01_B008_L1T.TIF")))
	refusedProduct(t, folder, "band 8")
}

func TestSentinel(t *testing.T) {
	folder := t.TempDir()
	for name, metres := range map[string]int{"B02_10m": 10, "B8A_20m": 20, "B11_20m": 20} {
		info := cubetest.Shape(80/metres, 40/metres, 1, stream.Uint16)
		info.Map = &cube.Map{Transform: [6]float64{0, float64(metres), 0, 0, 0, -float64(metres)}, System: cube.System{EPSG: 32633}}
		path := paint(t, filepath.Join(folder, "GRANULE", "T_"+name+".tif"), info, patternFrom(info, 0))
		cubetest.Must(t, os.Rename(path, strings.TrimSuffix(path, "tif")+"jp2"))
	}
	cubetest.File(t, folder, "MTD_MSIL2A.xml", cubetest.SentinelMetadata)
	swir, vnir := openProduct(t, folder)
	v := vnir.Info()
	equal(t, "the widths", []int{v.Samples, swir.Info().Samples}, []int{8, 4})
	equal(t, "VNIR's bands", [][]float64{v.Wavelengths, v.FWHM, v.Gains, v.Offsets}, [][]float64{{492.4, 864.7}, {3, 3}, {1e-4, 1e-4}, {-0.1, 0}})
	equal(t, "a pixel of 20 m", valueAt(t, vnir, 5, 3, 1), cubetest.Value(stream.Uint16, 2, 1, 0))
	cubetest.Refused(t, cubetest.Drain(Open(folder)), "#vnir or #swir")
}

// record writes a camera's cube of two bands from a wavelength on, with more entries in its header.
func record(t *testing.T, path string, lines int, wavelength float64, entries string) string {
	info := cubetest.Shape(6, lines, 2, stream.Uint16)
	info.Wavelengths = []float64{wavelength, wavelength + 500}
	paint(t, path, info, patternFrom(info, 0))
	return cubetest.File(t, filepath.Dir(path), filepath.Base(path), string(content(t, path))+entries)
}

func TestCaptureFolders(t *testing.T) {
	t.Chdir(t.TempDir())
	const fenix = "vimg1 = {1, 1}\nvimg2 = {2, 2}\nacquisition date = DATE(yyyy-mm-dd): 2019-01-29\nStart Time = UTC TIME: 14:46:16\nfps = 29.5\n"
	for _, name := range []string{"dark_soil", "DARKREF_dark_soil", "WHITEREF_dark_soil"} {
		record(t, "fenix/capture/"+name+".hdr", 3, 800, fenix)
	}
	record(t, "fenix/results/REFLECTANCE.hdr", 3, 800, fenix)
	swir, _ := openProduct(t, "fenix")
	s := swir.Info()
	equal(t, "Specim's references", []string{s.Dark, s.White}, []string{"fenix/capture/DARKREF_dark_soil.hdr", "fenix/capture/WHITEREF_dark_soil.hdr"})
	equal(t, "its SWIR", []float64{s.Wavelengths[0], s.LineRate, float64(s.Start.Hour())}, []float64{1300, 29.5, 14})

	for camera, wavelength := range map[string]float64{"a": 400, "b": 1500} {
		for _, name := range []string{"raw_0", "raw_3", "darkReference", "whiteReference"} {
			record(t, "headwall/"+camera+"/"+name+".hdr", 3, wavelength, "")
		}
		record(t, "resonon/"+camera+".bil.hdr", 3, wavelength, "")
		record(t, "resonon/"+camera+"_dark.bil.hdr", 1, wavelength, "")
	}
	swir, vnir := openProduct(t, "headwall")
	equal(t, "Headwall's references", []string{vnir.Info().Dark, swir.Info().White}, []string{"headwall/a/darkReference.hdr", "headwall/b/whiteReference.hdr"})
	equal(t, "a line of its second piece", valueAt(t, swir, 1, 4, 1), cubetest.Value(stream.Uint16, 1, 1, 1))
	equal(t, "one camera's folder", open(t, "headwall/a").Info().Dark, "headwall/a/darkReference.hdr")
	refusedProduct(t, "headwall/a", "no SWIR scene")
	record(t, "headwall/a/raw_9.hdr", 3, 400, "")
	refusedProduct(t, "headwall", "lacks raw_6")

	swir, _ = openProduct(t, "resonon")
	equal(t, "Resonon's references", []string{swir.Info().Dark, swir.Info().White}, []string{"resonon/b_dark.bil.hdr", ""})
	record(t, "resonon/c.bil.hdr", 3, 400, "")
	refusedProduct(t, "resonon", "2 scenes of one detector")

	record(t, "plain/cube.hdr", 3, 400, "")
	equal(t, "what is no product", []bool{IsProduct("plain"), IsProduct("plain/cube.hdr"), IsProduct("none.zip")}, []bool{false, false, false})
}

func TestHySpexHasItsDarkFrameInItsFile(t *testing.T) {
	folder, dark := t.TempDir(), cubetest.Shape(5, 1, 3, stream.Float64)
	header := append(make([]byte, 2181+2*3*8+dark.LineBytes()), cubetest.Line(dark, 0)...)
	copy(header, "HYSPEX")
	for at, v := range map[int]int{8: len(header), 1961: 3, 1965: 5} {
		binary.LittleEndian.PutUint32(header[at:], uint32(v))
	}
	for _, name := range []string{"s_VNIR_1800_raw", "s_SWIR_384_raw_rad"} {
		cubetest.File(t, folder, name+".hyspex", append(header, make([]byte, 60)...))
		cubetest.File(t, folder, name+".hdr", plainHeader+fmt.Sprintf("header offset = %d\ndescription = {\nFrameperiod = 4000\n}\n", len(header)))
	}
	swir, vnir := openProduct(t, folder)
	reread(t, vnir.Info().Dark, dark)
	equal(t, "the dark frame of radiance", swir.Info().Dark, "")
	equal(t, "the line rate", swir.Info().LineRate, 250)
}
