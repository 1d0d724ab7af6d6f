package formats

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func TestAHeaderDoesNotMakeAnotherFormatPlain(t *testing.T) {
	withoutGDAL(t)
	info := cubetest.Shape(5, 4, 3, stream.Uint8)
	pixels := string(cubetest.Storage{Interleave: "bsq"}.Bytes(info))
	for name, c := range map[string]struct{ start, cause string }{
		"x.h5": {"\x89HDF\r\n\x1a\n", "HDF5 or netCDF-4 format: install"}, "x.nc": {"CDF\x01", "gdal-bin"}, "x.mat": {"MATLAB 5.0", "MATLAB"},
		"x.cub": {"Object = IsisCube\n", "ISIS 3"}, "x.hdf": {"\x0e\x03\x13\x01", "HDF4"}, "x.jp2": {"\x00\x00\x00\x0cjP", "JPEG 2000"},
		"x.dat": {strings.Repeat(" ", 512) + "\x89HDF\r\n", "HDF5"}, "x.vrt": {"<VRTDataset>", "VRT"}, "x.other": {"unheard of", "describes"},
	} {
		folder := t.TempDir()
		header, plain := cubetest.File(t, folder, "x.hdr", plainHeader), cubetest.File(t, folder, "x.img", pixels)
		cubetest.Refused(t, cubetest.Drain(Open(cubetest.File(t, folder, name, c.start+pixels))), c.cause)
		reread(t, header, info)
		cubetest.Must(t, os.Remove(plain))
		if name == "x.dat" {
			cubetest.Refused(t, cubetest.Drain(Open(header)), "not the plain values")
		}
	}
	// Plain values may start as any format does, and a header may lead past a format's own.
	folder := t.TempDir()
	cubetest.File(t, folder, "x.hdr", plainHeader)
	equal(t, "the first value", valueAt(t, open(t, cubetest.File(t, folder, "x.img", "CDF\x01"+pixels[4:])), 0, 0, 0), 'C')
	cubetest.File(t, folder, "y.hdr", plainHeader+"header offset = 9\n")
	reread(t, cubetest.File(t, folder, "y.fits", "SIMPLE  ="+pixels), info)
}

func numpy(descr, fortran, shape string, values []byte) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, fortran, shape)
	return "\x93NUMPY\x01\x00" + string([]byte{byte(len(header)), 0}) + header + string(values)
}

func TestNumPy(t *testing.T) {
	folder, info := t.TempDir(), cubetest.Shape(20, 19, 3, stream.Int16)
	cubetest.File(t, folder, "x.hdr", plainHeader)
	stored := func(interleave string, bigEndian bool) []byte {
		return cubetest.Storage{Interleave: interleave, BigEndian: bigEndian}.Bytes(info)
	}
	var fortran []byte
	for i := range 19 * 20 * 3 {
		fortran = info.Type.Append(fortran, cubetest.Value(info.Type, i/19%20, i%19, i/19/20))
	}
	for _, file := range []string{
		numpy("<i2", "False", "19, 20, 3", stored("bip", false)), numpy(">i2", "False", "3, 19, 20", stored("bsq", true)),
		numpy("<i2", "True", "19, 20, 3", fortran),
	} {
		warns(t, reread(t, cubetest.File(t, folder, "x.npy", file), info), "does not name its axes")
	}
	path := cubetest.File(t, folder, "x.npy", numpy("<i2", "False", "19, 3, 20", stored("bil", false)))
	equal(t, "warnings", reread(t, path+"#interleave=bil", info).Warnings, nil)
	for cause, file := range map[string]string{
		"cut short": numpy("<i2", "False", "9, 9", nil), "c8": numpy("<c8", "False", "1, 1", nil), "4 axes": numpy("<i2", "False", "1, 1, 1, 1", nil),
	} {
		cubetest.Refused(t, cubetest.Drain(Open(cubetest.File(t, folder, "x.npy", file))), cause)
	}
}

func TestFilesBesideARaster(t *testing.T) {
	withoutGDAL(t)
	folder, info := t.TempDir(), cubetest.Shape(5, 4, 2, stream.Uint16)
	path := write(t, filepath.Join(folder, "x.tif"), info)
	cubetest.File(t, folder, "x.TFW", "30,0\r\n0\r\n0\r\n-30\r\n400015\r\n5802865\r\n")
	cubetest.File(t, folder, "x.prj", cube.Datums[0].WKT(33))
	got := reread(t, path, info)
	equal(t, "the world file's grid", got.Map.Transform, [6]float64{400000, 30, 0, 5802880, 0, -30})
	equal(t, "its system", got.Map.System.EPSG, 32633)

	band := `<PAMRasterBand band="%d"><NoDataValue>7E+00</NoDataValue><Scale>0.5</Scale><Metadata><MDI key="wavelength">%g</MDI></Metadata></PAMRasterBand>`
	cubetest.File(t, folder, "x.tif.aux.xml", "<PAMDataset><GeoTransform>1, 2, 0, 3, 0, -2</GeoTransform>"+fmt.Sprintf(band+band, 1, 0.45, 2, 0.55)+"</PAMDataset>")
	got = reread(t, path, info)
	equal(t, "the .aux.xml", []float64{got.NoData, got.Wavelengths[1], got.Gains[0], got.Map.Transform[3]}, []float64{7, 550, 0.5, 3})

	// All of them go with the raster that they describe.
	cubetest.File(t, folder, "x.tif.ovr", "old")
	paint(t, path, info, patternFrom(info, 0))
	t.Chdir(folder)
	equal(t, "the files after --force", listing(t), []string{"x.prj", "x.tif"})

	for cause, aux := range map[string]string{"malformed": "<PAMDataset>", "belongs to another": "<PAMDataset>" + fmt.Sprintf(band, 3, 1.0) + "</PAMDataset>"} {
		cubetest.File(t, folder, "x.tif.aux.xml", aux)
		warns(t, reread(t, path, info), cause)
	}
}

func TestAMaskFileHidesPixels(t *testing.T) {
	for sampleType, want := range map[stream.SampleType]float64{stream.Uint8: -32768, stream.Uint16: 65535, stream.Int32: math.MinInt32, stream.Float32: math.NaN()} {
		folder, info := t.TempDir(), cubetest.Shape(5, 4, 2, sampleType)
		mask := paint(t, filepath.Join(folder, "m.tif"), cubetest.Shape(5, 4, 1, stream.Uint8), func(x, y, _ int) float64 { return float64(min(x+y, 1) * 255) })
		path := write(t, filepath.Join(folder, "x.tif"), info)
		cubetest.Must(t, os.Rename(mask, path+".msk"))
		r := open(t, path+"#bands=2")
		equal(t, "a hidden pixel", valueAt(t, r, 0, 0, 0), want)
		equal(t, "whether it is declared", r.Info().HasNoData && r.Info().NoData == want, sampleType != stream.Float32)
		equal(t, "its neighbour", valueAt(t, r, 1, 0, 0), cubetest.Value(sampleType, 1, 0, 1))
		cube.Unmask(r)
		equal(t, "its stored value", valueAt(t, r, 0, 0, 0), cubetest.Value(sampleType, 0, 0, 1))
	}
}

func TestHeadersAsOtherProgramsWriteThem(t *testing.T) {
	withoutGDAL(t)
	folder := t.TempDir()
	cubetest.File(t, folder, "x.img", make([]byte, 60))
	with := func(entry string) *cube.Info {
		return open(t, cubetest.File(t, folder, "x.hdr", plainHeader+entry)).Info()
	}
	for _, entry := range []string{
		"band names = {blue (450.5 Nanometers), b (550 Nanometers), c (650 Nanometers)}", "band names = {0.4505 Micrometers, 0.55 Micrometers, 0.65 Micrometers}",
		"wavelength = {450,5; 550,0; 650}", "wavelength = {4.505D+02, 550., 650}",
	} {
		equal(t, entry, with(entry).Wavelengths, []float64{450.5, 550, 650})
	}
	equal(t, "names without wavelengths", with("band names = {a, 5 nm, c}").Wavelengths, nil)
	m := with("map info = {Geographic Lat/Lon, 1, 1, 36000, 180000, 36, 36, WGS-84, units=Seconds}").Map
	equal(t, "a grid in seconds", m.Transform, [6]float64{10, 0.01, 0, 50, 0, -0.01})
	warns(t, with("map info = {UTM, 1, 1, 0, 0, 10, 30, 33, North, WGS-84, rotation=30}"), "sheared")
}

func TestAFileForEachBand(t *testing.T) {
	t.Chdir(t.TempDir())
	one := cubetest.Shape(6, 4, 1, stream.Int16)
	for band := range 11 {
		paint(t, fmt.Sprintf("b%d.hdr", band+1), one, patternFrom(one, band))
	}
	equal(t, "the last name", reread(t, "b*", cubetest.Shape(6, 4, 11, stream.Int16)).BandNames[10], "b11")
	reread(t, "b*.img#bands=1,2", cubetest.Shape(6, 4, 2, stream.Int16))
	reread(t, "b1.hdr,b[23].hdr", cubetest.Shape(6, 4, 3, stream.Int16))

	other := cubetest.Shape(6, 4, 1, stream.Uint8)
	other.SetNoData(9)
	paint(t, "other.tif", other, func(x, _, _ int) float64 { return float64(9 + x) })
	r := open(t, "b1.hdr,other.tif")
	equal(t, "mixed types", []float64{valueAt(t, r, 0, 0, 0), valueAt(t, r, 0, 0, 1), valueAt(t, r, 1, 0, 1)}, []float64{cubetest.Value(stream.Int16, 0, 0, 0), math.NaN(), 10})

	write(t, "small.tif", cubetest.Shape(3, 2, 1, stream.Int16))
	for i, name := range []string{"here.tif", "there.tif"} {
		one.Map = &cube.Map{Transform: [6]float64{float64(i), 1, 0, 0, 0, -1}}
		write(t, name, one)
	}
	for name, cause := range map[string]string{
		"b1.hdr,small.tif": "not the bands of one cube", "*here.tif": "different ground", "b1.hdr,none.tif": "none.tif: no such file", "c*": "no file matches",
	} {
		cubetest.Refused(t, cubetest.Drain(Open(name)), cause)
	}
}

func TestCompressedTIFFIsReadBack(t *testing.T) {
	for i, sampleType := range cubetest.Types {
		info := cubetest.Shape(260, 3, 2, sampleType)
		if i%3 == 0 {
			info = cubetest.Shape(3, 260, 2, sampleType)
		}
		info.Keys.Set("sun elevation", "41.2")
		path := filepath.Join(t.TempDir(), "x.tif")
		w, err := Create(path, info, cube.Options{Compression: []cube.Compression{cube.Deflate, cube.Zstandard}[i%2]})
		cubetest.Must(t, err)
		cubetest.Fill(t, w, info)
		got := reread(t, path, info)
		equal(t, "the keys", got.Keys, info.Keys)
		if !strings.Contains(got.Storage, "tiles, planar, "+[]string{"deflate", "Zstandard"}[i%2]) {
			t.Errorf("%s is stored in %s", sampleType, got.Storage)
		}
	}
}
