package envi

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func zipped(t testing.TB, content []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write(content)
	cubetest.Must(t, err)
	cubetest.Must(t, w.Close())
	return out.Bytes()
}

// fixture writes the pattern after a header offset of 3, and returns its header.
func fixture(t *testing.T, info *cube.Info, code int, s cubetest.Storage, compressed bool) string {
	digit := map[bool]int{true: 1}
	data, folder := append([]byte("abc"), s.Bytes(info)...), t.TempDir()
	if compressed {
		data = zipped(t, data)
	}
	cubetest.File(t, folder, "x.img", data)
	return cubetest.File(t, folder, "x.hdr", fmt.Sprintf(`ENVI
samples = %d
lines = %d
bands = %d
data type = %d
interleave = %s
byte order = %d
header offset = 3
file compression = %d
minor frame offsets = {%d, %d}
major frame offsets = {%d, %d}
`, info.Samples, info.Lines, info.Bands, code, s.Interleave, digit[s.BigEndian], digit[compressed], s.Run[0], s.Run[1], s.Plane[0], s.Plane[1]))
}

func TestEveryTypeAndByteOrder(t *testing.T) {
	for code, name := range map[int]string{
		1: "uint8", 2: "int16", 3: "int32", 4: "float32", 5: "float64", 12: "uint16", 13: "uint32", 14: "int64", 15: "uint64",
	} {
		sampleType, err := stream.ParseSampleType(name)
		cubetest.Must(t, err)
		for i := range 6 {
			info := cubetest.Shape(5, 4, 3, sampleType)
			r, err := Open(fixture(t, info, code, cubetest.Storage{Interleave: []string{"bil", "bip", "bsq"}[i%3], BigEndian: i < 3}, false), "")
			cubetest.Must(t, err)
			cubetest.Expect(t, r, info)
		}
	}
}

// The shapes give one block, several with a short last one, and lines that are read singly.
func TestEveryLayout(t *testing.T) {
	for _, shape := range [][3]int{{1, 1, 1}, {5, 7, 3}, {300, 230, 2}, {34000, 3, 2}} {
		for _, s := range []cubetest.Storage{{}, {Run: [2]int{1, 4}, Plane: [2]int{7, 2}}, {Run: [2]int{0, 5000}}} {
			for i := range 6 {
				if s.Interleave = []string{"bil", "bip", "bsq"}[i%3]; (s.Run[1] > 100 || testing.Short()) && shape[0] > 5 {
					continue
				}
				info := cubetest.Shape(shape[0], shape[1], shape[2], stream.Int16)
				r, err := Open(fixture(t, info, 2, s, i < 3), "")
				cubetest.Must(t, err)
				cubetest.Expect(t, r, info)
			}
		}
	}
}

func TestBadDataIsRefused(t *testing.T) {
	const shape = "samples = 10\nlines = 10\nbands = 2\n"
	damaged := zipped(t, make([]byte, 200))
	damaged[len(damaged)-6]++
	for _, test := range []struct {
		cause, entries string
		data           []byte
	}{
		{"expected 200 bytes, found 199", shape, make([]byte, 199)},
		{"expected 200 bytes, found 150", shape + "file compression = 1", zipped(t, make([]byte, 150))},
		{"checksum", shape + "file compression = 1", damaged},
		{"not a gzip file", shape + "file compression = 1", make([]byte, 200)},
		{"far more than the expected", shape + "file compression = 1", zipped(t, make([]byte, 2<<20))},
		{"cannot hold", "samples = 100000\nlines = 100000\nbands = 100\nfile compression = 1", zipped(t, make([]byte, 200))},
		{"compression bomb", "samples = 100000\nlines = 1\nbands = 1000\nfile compression = 1", make([]byte, 100_000)},
		{"a cube has 1 to", "samples = 4000000000\nlines = 1\nbands = 1", nil},
		{"a cube has 1 to", "samples = 1\nlines = 0\nbands = 1", nil},
		{"the limit is", "samples = 1000000\nlines = 1\nbands = 60000", nil},
		{"absurd size", shape + "header offset = 9000000000000000000", nil},
		{"not a usable whole number", "samples = -1\nlines = 1\nbands = 1", nil},
		{`does not give "bands"`, "samples = 1\nlines = 1", nil},
		{"given twice", shape + "lines = 11", nil},
		{"not bil, bip or bsq", shape + "interleave = tiles", nil},
		{"not 0 or 1", shape + "byte order = 2", nil},
		{"not a number", shape + "data ignore value = zero", nil},
		{"spectral library", shape + "file type = ENVI Spectral Library", nil},
	} {
		folder := t.TempDir()
		cubetest.File(t, folder, "x.img", test.data)
		header := cubetest.File(t, folder, "x.hdr", "ENVI\ndata type = 1\n"+test.entries)
		cubetest.Refused(t, cubetest.Drain(Open(header, "")), test.cause)
	}
	for content, cause := range map[string]string{
		"":                                       "empty",
		"BYTEORDER I\nNROWS 540\nNCOLS 510\n":    "ESRI",
		"dear diary":                             "not an ENVI header",
		"ENVI\ndata type = 6\n" + shape:          "complex",
		"ENVI\ndata type = 1\n" + shape:          "no data file beside the header: expected 200 bytes",
		"ENVI" + strings.Repeat("\n", maxHeader): "larger than",
	} {
		cubetest.Refused(t, cubetest.Drain(Open(cubetest.File(t, t.TempDir(), "x.hdr", content), "")), cause)
	}
}

func TestGrowingCubeKeepsOneWholeHeader(t *testing.T) {
	folder, info := t.TempDir(), cubetest.Shape(5, 4, 3, stream.Uint16)
	cubetest.File(t, folder, "cube.img", cubetest.Storage{Interleave: "bil"}.Bytes(info))
	path := filepath.Join(folder, "cube.hdr")
	for info.Lines = range 5 {
		cubetest.Must(t, WriteHeader(path, info))
	}
	r, err := Open(path, "")
	cubetest.Must(t, err)
	cubetest.Expect(t, r, info)
	if entries, err := os.ReadDir(folder); err != nil || len(entries) != 2 {
		t.Errorf("the folder holds %v (%v)", entries, err)
	}
}

func TestOutputNames(t *testing.T) {
	for name, want := range map[string][]string{
		"a.hdr": {"a.hdr", "a.img"}, "a.dat": {"a.hdr", "a.dat"}, "a.raw.hdr": {"a.raw.hdr", "a.raw"}, "a.v2": {"a.v2.hdr", "a.v2.img"},
	} {
		if header, data := outputNames(name); !slices.Equal([]string{header, data}, want) {
			t.Errorf("%s is written as %s and %s", name, header, data)
		}
	}
}

func FuzzOpen(f *testing.F) {
	described, err := Header(cubetest.Described(stream.Uint8))
	cubetest.Must(f, err)
	f.Add(described, make([]byte, 819))
	f.Add([]byte(tidy+"file compression = 1\nmajor frame offsets = {1, 2}\n"), zipped(f, make([]byte, 64)))
	for _, header := range spellings() {
		f.Add([]byte(header), make([]byte, 24))
	}
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, header, data []byte) {
		r, err := Open(cubetest.File(t, folder, "x.hdr", header), cubetest.File(t, folder, "x.img", data))
		if cubetest.Probe(t, r, err); err != nil {
			return
		}
		// Whatever text it held, the header that is written for it must describe the same pixels.
		info := r.Info()
		written, err := Header(info)
		if err != nil {
			return
		}
		h, _, err := parseHeader(written)
		cubetest.Must(t, err)
		var again cube.Info
		cubetest.Must(t, h.shape(&again))
		if again.Bytes() != info.Bytes() || h.word("interleave") != "bil" || h.word("file compression") != "" {
			t.Errorf("written as:\n%s", written)
		}
	})
}
