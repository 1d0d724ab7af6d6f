package pds3

import (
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

const start = "PDS_VERSION_ID = PDS3\n/* a comment = \" */\nNOTE = \"two\nEND\nlines\"\nRECORD_BYTES = 512\n"

// attached returns a file whose label takes two records.
func attached(entries string, pixels []byte) []byte {
	return append(fmt.Appendf(nil, "%-1024s", strings.ReplaceAll(start+entries+"END\n", "\n", "\r\n")), pixels...)
}

func image(pointer, entries string) string {
	return "^IMAGE = " + pointer + "\nOBJECT = IMAGE\nLINES = 4\nLINE_SAMPLES = 5\nBANDS = 3\nBAND_STORAGE_TYPE = BAND_SEQUENTIAL\n" +
		"SAMPLE_TYPE = UNSIGNED_INTEGER\nSAMPLE_BITS = 8\n" + entries + "\nEND_OBJECT = IMAGE\n"
}

func qube(instrument, axes, core, suffix, itemType string) string {
	return fmt.Sprintf("INSTRUMENT_ID = %s\n^QUBE = 3\nOBJECT = QUBE\nAXIS_NAME = (%s)\nCORE_ITEMS = (%s)\nCORE_ITEM_BYTES = 2\n"+
		"CORE_ITEM_TYPE = %s\nSUFFIX_BYTES = 4\nSUFFIX_ITEMS = (%s)\nEND_OBJECT\n", instrument, axes, core, itemType, suffix)
}

func opened(t *testing.T, label string) cube.Reader {
	t.Helper()
	r, err := Open(label, "")
	cubetest.Must(t, err)
	return r
}

func TestImages(t *testing.T) {
	for _, test := range []struct {
		entries string
		stream.SampleType
		cubetest.Storage
	}{
		{"LINE_PREFIX_BYTES = 3\nLINE_SUFFIX_BYTES = 2", stream.Uint8, cubetest.Storage{Interleave: "bsq", Run: [2]int{3, 2}}},
		{"SAMPLE_TYPE = MSB_INTEGER\nSAMPLE_BITS = 16", stream.Int16, cubetest.Storage{Interleave: "bsq", BigEndian: true}},
		{"SAMPLE_TYPE = PC_REAL\nSAMPLE_BITS = 32\nBAND_STORAGE_TYPE = LINE_INTERLEAVED\nLINE_PREFIX_BYTES = 8", stream.Float32, cubetest.Storage{Interleave: "bil", Plane: [2]int{8, 0}}},
		{"SAMPLE_TYPE = IEEE_REAL\nSAMPLE_BITS = 64\nBAND_STORAGE_TYPE = SAMPLE_INTERLEAVED", stream.Float64, cubetest.Storage{Interleave: "bip", BigEndian: true}},
		{"SAMPLE_TYPE = \"LSB UNSIGNED INTEGER\"\nSAMPLE_BITS = 32", stream.Uint32, cubetest.Storage{Interleave: "bsq"}},
	} {
		folder, info := t.TempDir(), cubetest.Shape(5, 4, 3, test.SampleType)
		pixels := test.Bytes(info)
		cubetest.Expect(t, opened(t, cubetest.File(t, folder, "a.img", attached(image("3", test.entries), pixels))), info)
		for pointer, skipped := range map[string]int{`"X.IMG"`: 0, `x.img`: 0, `("x.img", 2)`: 512, `("x.img", 4 <BYTES>)`: 3} {
			cubetest.File(t, folder, "x.img", append(make([]byte, skipped), pixels...))
			cubetest.Expect(t, opened(t, cubetest.File(t, folder, "x.lbl", start+image(pointer, test.entries)+"END")), info)
		}
	}
}

func TestQubes(t *testing.T) {
	for _, test := range []struct {
		label string
		cubetest.Storage
		detectors map[int]string
	}{
		// Each row of 5 has one int32 after it, and each line 7 rows of 5 int32: no corners.
		{
			qube("OMEGA", "SAMPLE,BAND,LINE", "5,352,4", "1,7,0", "LSB_SIGNED_INTEGER"),
			cubetest.Storage{Interleave: "bil", Run: [2]int{0, 4}, Plane: [2]int{0, 7 * 5 * 4}},
			map[int]string{0: "swir-c", 127: "swir-c", 128: "swir-l", 255: "swir-l", 256: "vnir", 351: "vnir"},
		},
		{
			qube("VIMS", "SAMPLE, BAND, LINE", "5, 352, 4", "1, 4, 0", "SUN_INTEGER"),
			cubetest.Storage{Interleave: "bil", BigEndian: true, Run: [2]int{0, 4}, Plane: [2]int{0, 4 * 6 * 4}},
			map[int]string{95: "vnir", 96: "swir"},
		},
		{qube("X", "SAMPLE,LINE,BAND", "5,4,352", "0,0,9", "PC_INTEGER"), cubetest.Storage{Interleave: "bsq"}, nil},
		{qube("X", "BAND,SAMPLE,LINE", "352,5,4", "2,0,0", "PC_INTEGER"), cubetest.Storage{Interleave: "bip", Run: [2]int{0, 8}}, nil},
	} {
		info := cubetest.Shape(5, 4, 352, stream.Int16)
		r := opened(t, cubetest.File(t, t.TempDir(), "x.qub", attached(test.label, test.Bytes(info))))
		cubetest.Expect(t, r, info)
		for band, want := range test.detectors {
			if got := r.Info().Detectors[band]; got != want {
				t.Errorf("band %d is from %s, want %s", band, got, want)
			}
		}
	}
}

const bandBin = `SAMPLE_TYPE = VAX_REAL
SAMPLE_BITS = 32
CORE_NULL = 16#FFFFFFFF#
CORE_HIGH_INSTR_SATURATION = 1000
SCALING_FACTOR = 0.5
GROUP = BAND_BIN
  BAND_BIN_CENTER = (0.46, 1.2,
     2.409)
  BAND_BIN_UNIT = MICROMETER
END_GROUP`

func TestVAXValuesAndTheirDescription(t *testing.T) {
	// 1, -2.5 and the null value, by the VAX Architecture Reference Manual's F format.
	pixels := append([]byte{0x80, 0x40, 0, 0, 0x20, 0xc1, 0, 0, 0xff, 0xff, 0xff, 0xff}, make([]byte, 228)...)
	r := opened(t, cubetest.File(t, t.TempDir(), "x.img", attached(image("3", bandBin), pixels)))
	c, line := r.Info(), make([]byte, 60)
	cubetest.Must(t, r.ReadLine(line, 0))
	cubetest.Must(t, r.Close())
	if got := [3]float64{c.Type.Value(line, 0), c.Type.Value(line, 1), c.Type.Value(line, 2)}; got != [3]float64{1, -2.5, c.NoData} || c.NoData > -1.7e38 {
		t.Errorf("the values are %v, and no-data is %g", got, c.NoData)
	}
	if !slices.Equal(c.Wavelengths, []float64{460, 1200, 2409}) || !slices.Equal(c.Special, []float64{1000}) || !slices.Equal(c.Gains, []float64{0.5, 0.5, 0.5}) {
		t.Errorf("described as %+v", c)
	}
}

func TestCRISMTakesItsWavelengthsFromATable(t *testing.T) {
	folder := t.TempDir()
	cubetest.File(t, folder, "x.img", make([]byte, 240))
	cubetest.File(t, folder, "wv.tab", "1, 0, 410.5\r\n1, 1,65535.0\r\n0, 2,1023.25\r\n")
	r := opened(t, cubetest.File(t, folder, "x.lbl", start+"INSTRUMENT_ID = CRISM\nMRO:WAVELENGTH_FILE_NAME = \"WV.TAB\"\n"+
		image("x.img", "SAMPLE_TYPE = PC_REAL\nSAMPLE_BITS = 32")))
	cubetest.Must(t, r.Close())
	if c := r.Info(); !slices.Equal(c.Wavelengths, []float64{410.5, 410.5, 1023.25}) || !slices.Equal(c.Bad, []bool{false, true, false}) || c.NoData != 65535 {
		t.Errorf("described as %+v", c)
	}
}

// M3 has one label for several files, none of them named like it.
func TestDataFileChoosesAmongImages(t *testing.T) {
	folder, info := t.TempDir(), cubetest.Shape(5, 4, 3, stream.Uint8)
	named := func(name string) string {
		return strings.ReplaceAll(image("M3G_"+name+".IMG", ""), "IMAGE", name+"_IMAGE")
	}
	label := cubetest.File(t, folder, "M3G_L1B.LBL", start+named("RDN")+named("LOC")+"END\n")
	data := cubetest.File(t, folder, "M3G_LOC.IMG", cubetest.Storage{Interleave: "bsq"}.Bytes(info))
	r, err := Open(FindLabel(data), data)
	cubetest.Must(t, err)
	cubetest.Expect(t, r, info)
	cubetest.Refused(t, cubetest.Drain(Open(label, "")), `"M3G_RDN.IMG", which is not beside it`)
}

func TestBadLabelsAreRefused(t *testing.T) {
	outer := t.TempDir()
	folder, outside := filepath.Join(outer, "inner"), cubetest.File(t, outer, "other.img", make([]byte, 60))
	cubetest.Must(t, os.Mkdir(folder, 0o777))
	cubetest.Must(t, os.Symlink(outside, filepath.Join(folder, "link.img")))
	for entries, cause := range map[string]string{
		image(`"../other.img"`, ""):                                   "outside its own folder",
		image(`"`+outside+`"`, ""):                                    "outside its own folder",
		image(`"link.img"`, ""):                                       "outside its own folder",
		image(`"..\other.img"`, ""):                                   "outside its own folder",
		image("3", "LINES = 5"):                                       "expected 1099 bytes, found 1084",
		image("100 <BYTES>", ""):                                      "inside the label",
		image("0", ""):                                                "counted from 1",
		image("3", "LINE_SAMPLES = 2000000000"):                       "a cube has 1 to",
		image("3", "SAMPLE_BITS = 12"):                                "12 bits cannot be read",
		image("3", "ENCODING_TYPE = HUFFMAN"):                         "compressed",
		image("3", "LINES = many"):                                    "not a usable whole number",
		"OBJECT = TABLE\nEND_OBJECT\n":                                "no IMAGE or QUBE",
		"A = \"open\n":                                                "never closes",
		strings.Repeat("OBJECT = A\n", 70):                            "nested",
		qube("X", "LINE,BAND,SAMPLE", "1,1,1", "0,0,0", "PC_INTEGER"): "AXIS_NAME",
	} {
		cubetest.Refused(t, cubetest.Drain(Open(cubetest.File(t, folder, "x.img", attached(entries, make([]byte, 60))), "")), cause)
	}
}

func TestAlteredFileIsAWarning(t *testing.T) {
	for size, warnings := range map[int]int{512: 0, 1024: 0, 513: 1} {
		r := opened(t, cubetest.File(t, t.TempDir(), "x.img", attached("RECORD_TYPE = FIXED_LENGTH\nFILE_RECORDS = 3\n"+image("3", ""), make([]byte, size))))
		if cubetest.Must(t, r.Close()); len(r.Info().Warnings) != warnings {
			t.Errorf("%d bytes after the label give warnings %q", size, r.Info().Warnings)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(attached(image("3", bandBin), make([]byte, 240)))
	f.Add(attached(qube("OMEGA", "SAMPLE,BAND,LINE", "2,3,2", "1,7,0", "LSB_INTEGER"), make([]byte, 200)))
	f.Add([]byte(start + "MRO:WAVELENGTH_FILE_NAME = x.tab\n" + image(`("x.tab", 2 <BYTES>)`, "BAND_NAME = {'a', b-\n c, \"d\"}")))
	folder := f.TempDir()
	cubetest.File(f, folder, "x.tab", strings.Repeat("0, 1, 400.0000000000000000\n", 3))
	f.Fuzz(func(t *testing.T, content []byte) {
		r, err := Open(cubetest.File(t, folder, "x.lbl", content), "")
		cubetest.Probe(t, r, err)
	})
}
