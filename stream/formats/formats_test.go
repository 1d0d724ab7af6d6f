package formats

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func write(t testing.TB, path string, info *cube.Info) string {
	t.Helper()
	w, err := Create(path, info, cube.Options{})
	cubetest.Must(t, err)
	cubetest.Fill(t, w, info)
	return path
}

// reread checks a file's pixels, and returns its description.
func reread(t testing.TB, path string, want *cube.Info) *cube.Info {
	t.Helper()
	r, err := Open(path)
	cubetest.Must(t, err)
	cubetest.Expect(t, r, want)
	return r.Info()
}

// alike leaves out how a cube is stored, and the forms in which a format names an EPSG code.
var alike = cmp.Options{
	cmpopts.IgnoreFields(cube.Info{}, "Name", "Kind", "Storage", "Files"), cmpopts.EquateApprox(1e-12, 1e-12), cmpopts.EquateEmpty(),
	cmpopts.IgnoreFields(cube.System{}, "WKT", "ENVIName", "GeoKeys"),
}

var places = []*cube.Map{
	{Transform: [6]float64{605257.5, 30, 0, 4745823.25, 0, -20}, System: cube.System{EPSG: 32630}},
	{Transform: [6]float64{500000, 4, 3, 7000000, 3, -4}, System: cube.System{EPSG: 32734}},
	{Transform: [6]float64{-3.25, 0.001, 0, 42.5, 0, -0.001}, System: cube.System{EPSG: 4326, Geographic: true}},
	{Transform: [6]float64{400000, 2, 0, 5700000, 0, -2}, System: cube.System{EPSG: 25832}},
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	for i, sampleType := range cubetest.Types {
		for _, name := range []string{"x.hdr", "x.tif"} {
			info := cubetest.Described(sampleType)
			info.Map = places[i%len(places)]
			got := reread(t, write(t, filepath.Join(t.TempDir(), name), info), info)
			if sampleType == stream.Int8 && name == "x.hdr" {
				info.Type = stream.Int16
			}
			if diff := cmp.Diff(info, got, alike); diff != "" {
				t.Errorf("%s of %s: %s", name, sampleType, diff)
			}
		}
	}
}

func TestTextCannotChangeAHeader(t *testing.T) {
	const text = "a}\nbands = 9\n{<Item>,;\x00"
	for _, name := range []string{"x.hdr", "x.tif"} {
		info := cubetest.Described(stream.Uint8)
		info.Description, info.BandNames[1], info.Tags["flags"] = text, text, strings.Repeat(text+" ", 1000)
		if got := reread(t, write(t, filepath.Join(t.TempDir(), name), info), info); got.BandNames[2] != "third" || got.Warnings != nil {
			t.Errorf("%s has band names %q and warnings %q", name, got.BandNames, got.Warnings)
		}
	}
}

func TestUnnamedSystemIsAWarning(t *testing.T) {
	for name, system := range map[string]cube.System{"x.hdr": {EPSG: 27700}, "x.tif": {ENVIName: []string{"Albers"}}} {
		info, warnings := cubetest.Described(stream.Uint8), 0
		info.Map.System = system
		w, err := Create(filepath.Join(t.TempDir(), name), info, cube.Options{Warn: func(string) { warnings++ }})
		cubetest.Must(t, err)
		if cubetest.Must(t, w.Close()); warnings != 1 {
			t.Errorf("%s gives %d warnings", name, warnings)
		}
	}
}

const plainHeader = "ENVI\nsamples = 5\nlines = 4\nbands = 3\ndata type = 1\ninterleave = bsq\n"

func TestEitherFileOpensACube(t *testing.T) {
	info := cubetest.Shape(5, 4, 3, stream.Uint8)
	pixels := cubetest.Storage{Interleave: "bsq"}.Bytes(info)
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	_, err := z.Write(pixels)
	cubetest.Must(t, err)
	cubetest.Must(t, z.Close())
	for _, names := range [][2]string{
		{"x.hdr", "x.img"}, {"x.img.hdr", "x.img"}, {"X.HDR", "X.IMG"}, {"x.HDR", "X.dat"}, {"x.hdr", "x"}, {"x.v1.hdr", "x.v1"},
		{"x.hdr", "x.refl"}, {"x.hdr", "x.img.gz"}, {"a b#1.hdr", "a b#1.raw"}, {"x.lbl", "X.IMG"},
	} {
		folder, header, data := t.TempDir(), plainHeader, pixels
		if strings.HasSuffix(names[1], ".gz") {
			data = zipped.Bytes()
		}
		if names[0] == "x.lbl" {
			header = "^IMAGE = x.img\nOBJECT = IMAGE\nLINES = 4\nLINE_SAMPLES = 5\nBANDS = 3\nSAMPLE_BITS = 8\n" +
				"SAMPLE_TYPE = UNSIGNED_INTEGER\nBAND_STORAGE_TYPE = BAND_SEQUENTIAL\nEND_OBJECT\nEND\n"
		}
		for _, path := range []string{cubetest.File(t, folder, names[0], header), cubetest.File(t, folder, names[1], data)} {
			reread(t, path, info)
		}
	}
}

func TestHeaderAddsToATIFF(t *testing.T) {
	folder, info := t.TempDir(), cubetest.Shape(5, 4, 3, stream.Uint8)
	for _, path := range []string{
		write(t, filepath.Join(folder, "x.tif"), info), cubetest.File(t, folder, "x.hdr", "ENVI\nfile type = TIFF\nwavelength = {400, 500, 600}"),
	} {
		if got := reread(t, path, info); len(got.Wavelengths) != 3 {
			t.Errorf("%s has wavelengths %v", path, got.Wavelengths)
		}
	}
}

func TestOtherFilesAreNamed(t *testing.T) {
	folder := t.TempDir()
	for path, cause := range map[string]string{
		cubetest.File(t, folder, "a.h5", "\x89HDF\r\n"): "HDF5", cubetest.File(t, folder, "b.img", ""): "empty",
		cubetest.File(t, folder, "c.img", "pixels"): "no ENVI header", cubetest.File(t, folder, "d.tif", "<html>"): "does not start as",
		folder: "not a plain file", filepath.Join(folder, "none#1.hdr"): "none#1.hdr: no such file",
	} {
		cubetest.Refused(t, cubetest.Drain(Open(path)), cause)
	}
	for _, name := range []string{"x.png", "x.nc", "x.bsq", "folder/", ""} {
		_, err := Create(name, cubetest.Described(stream.Uint8), cube.Options{})
		cubetest.Refused(t, err, "name it NAME.hdr")
	}
}

func listing(t *testing.T) (names []string) {
	entries, err := os.ReadDir(".")
	cubetest.Must(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestOutputRules(t *testing.T) {
	for _, ext := range []string{".hdr", ".tif"} {
		t.Chdir(t.TempDir())
		old, fresh, name := cubetest.Shape(5, 4, 3, stream.Uint8), cubetest.Shape(6, 2, 1, stream.Int16), "x"+ext
		inputs := reread(t, write(t, name, old), old).Files
		cubetest.Must(t, os.Link(name, "hard"+ext))
		cubetest.Must(t, os.Symlink(name, "soft"+ext))
		before := listing(t)

		_, err := Create(name, fresh, cube.Options{})
		cubetest.Refused(t, err, "use --force")
		for _, alias := range []string{name, "./" + name, "hard" + ext, "soft" + ext} {
			_, err = Create(alias, fresh, cube.Options{Force: true, Inputs: inputs})
			cubetest.Refused(t, err, "is an input")
		}
		_, err = Create("no/"+name, fresh, cube.Options{})
		cubetest.Refused(t, err, "cannot write no/x.")

		w, err := Create(name, fresh, cube.Options{Force: true})
		cubetest.Must(t, err)
		cubetest.Must(t, w.WriteLines(cubetest.Line(fresh, 0)))
		cubetest.Refused(t, w.WriteLines(make([]byte, 24)), "do not fit")
		cubetest.Refused(t, w.Commit(), "only 1 of 2 lines")
		cubetest.Must(t, w.Close())
		if reread(t, name, old); !cmp.Equal(before, listing(t)) {
			t.Errorf("the folder holds %q", listing(t))
		}

		w, err = Create(name, fresh, cube.Options{Force: true})
		cubetest.Must(t, err)
		cubetest.Fill(t, w, fresh)
		reread(t, name, fresh)

		// A file that appears during the work is kept too.
		w, err = Create("late"+ext, fresh, cube.Options{})
		cubetest.Must(t, err)
		cubetest.Must(t, w.WriteLines(make([]byte, fresh.Bytes())))
		cubetest.File(t, ".", "late"+ext, "another's")
		cubetest.Refused(t, w.Commit(), "use --force")
		if cubetest.Must(t, w.Close()); len(listing(t)) != len(before)+1 {
			t.Errorf("the folder holds %q", listing(t))
		}
	}
}
