package formats

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// finding is what another program found in a cube.
type finding struct {
	stream.Format
	Values    []float64
	Transform [6]float64
	EPSG      int
}

// openWith has a program open a cube of each type under each name, and compares its findings with the
// values and with what else expect adds.
func openWith(t *testing.T, program string, names []string, expect func(*cube.Info) finding) {
	command := []string{cubetest.Python, "testdata/describe.py", program}
	var want, got []finding
	for i, sampleType := range cubetest.Types {
		if program == "gdal" && (sampleType == stream.Int8 || sampleType == stream.Int64 || sampleType == stream.Uint64) {
			continue // not in every driver of GDAL 3.6
		}
		for _, name := range names {
			info := cubetest.Described(sampleType)
			info.Map = places[i%len(places)]
			command = append(command, write(t, filepath.Join(t.TempDir(), name), info))
			f := expect(info)
			for n := range info.Lines * info.Bands * info.Samples {
				f.Values = append(f.Values, cubetest.Value(sampleType, n%info.Samples, n/info.Samples/info.Bands, n/info.Samples%info.Bands))
			}
			want = append(want, f)
		}
	}
	cubetest.Must(t, json.Unmarshal(cubetest.Run(t, command...), &got))
	if diff := cmp.Diff(want, got, alike); diff != "" {
		t.Error(diff)
	}
}

func TestGDALOpensOurCubes(t *testing.T) {
	cubetest.Need(t, cubetest.Python, "-c", "import osgeo.gdal_array")
	openWith(t, "gdal", []string{"x.hdr", "x.tif"}, func(c *cube.Info) finding {
		return finding{
			Format:    stream.Format{Wavelengths: c.Wavelengths, BandNames: c.BandNames, Gains: c.Gains, NoData: c.NoData},
			Transform: c.Map.Transform, EPSG: c.Map.System.EPSG,
		}
	})
}

func TestSpectralPythonOpensOurCubes(t *testing.T) {
	cubetest.Need(t, cubetest.Python, "-c", "import spectral")
	openWith(t, "spectral", []string{"x.hdr"}, func(c *cube.Info) finding {
		return finding{Format: stream.Format{Wavelengths: c.Wavelengths, FWHM: c.FWHM, BandNames: c.BandNames, Bad: c.Bad, ReflectanceScale: c.ReflectanceScale}}
	})
}

func TestWeOpenGDALsCubes(t *testing.T) {
	cubetest.Need(t, cubetest.Python, "-c", "import osgeo.gdal")
	folder, info := t.TempDir(), cubetest.Described(stream.Int16)
	info.Samples, info.Lines = 190, 170
	ways := []string{
		"-co COMPRESS=LZW -co BLOCKYSIZE=170", "-co COMPRESS=LZW -co PREDICTOR=2 -co ENDIANNESS=BIG -co INTERLEAVE=BAND",
		"-co COMPRESS=DEFLATE -co PREDICTOR=3 -ot Float64 -co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=48",
		"-co COMPRESS=PACKBITS -co BIGTIFF=YES -ot Int32", "-mo AREA_OR_POINT=Point", "-of COG -co BLOCKSIZE=128",
		"-of ENVI -co INTERLEAVE=BIP", "-of ENVI -co SUFFIX=ADD -ot Float32",
	}
	command := []string{cubetest.Python, "testdata/translate.py", write(t, filepath.Join(folder, "ours.tif"), info)}
	for i, way := range ways {
		ext := map[bool]string{true: "img", false: "tif"}[strings.Contains(way, "ENVI")]
		command = append(command, filepath.Join(folder, fmt.Sprint(i, ".", ext)), way)
	}
	cubetest.Run(t, command...)
	for target := range slices.Chunk(command[3:], 2) {
		got := reread(t, target[0], info)
		if !cmp.Equal(got.Map, info.Map, alike) || got.NoData != info.NoData || got.Kind != "ENVI" && !cmp.Equal(got.Wavelengths, info.Wavelengths) {
			t.Errorf("%s is read as %+v at %+v", target[1], got, got.Map)
		}
	}
}

func TestTheSuggestedCommandMendsAPair(t *testing.T) {
	cubetest.Need(t, "gdalwarp", "--version")
	const albers = "+proj=aea +lat_1=40 +lat_2=45 +lon_0=-2 +datum=WGS84"
	for _, way := range [][3]string{{"EPSG:4326", "GTiff", "fixed.tif"}, {albers, "ENVI", "fixed.img"}, {albers, "GTiff", "fixed.tif"}} {
		t.Chdir(t.TempDir())
		cubetest.Run(t, "gdalwarp", "-t_srs", way[0], "-of", way[1], write(t, "it's.tif", cubetest.Described(stream.Int16)), way[2])
		align := func(moving string) (bool, error) {
			var infos []*cube.Info
			for _, name := range []string{way[2], moving} {
				r, err := Open(name)
				cubetest.Must(t, cubetest.Drain(r, err))
				infos = append(infos, r.Info())
			}
			return cube.Align(new(calib.Geometry), infos[0], infos[1])
		}
		_, err := align("it's.tif")
		_, command, _ := strings.Cut(fmt.Sprint(err), "with: ")
		cubetest.Run(t, "sh", "-c", command)
		if placed, err := align("moving-warped" + filepath.Ext(way[2])); !placed {
			t.Errorf("after %s: %v", command, err)
		}
	}
}
