package envi

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

const tidy = `ENVI
description = {plain}
samples = 2
lines = 2
bands = 3
data type = 2
interleave = bil
byte order = 0
band names = {grün, b, c}
wavelength units = Nanometers
wavelength = {460, 2409.5, 900}
bbl = {1, 0, 1}
data ignore value = -9999
`

func wide(s string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

// spellings returns the tidy header as vendors and editors write it.
func spellings() map[string]string {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(tidy) }
	const list, micrometres = "{460, 2409.5, 900}", "{0.46, 2.4095, 0.9}"
	return map[string]string{
		"tidy": tidy, "CRLF": with("\n", "\r\n"), "CR": with("\n", "\r"), "no last line feed": strings.TrimSpace(tidy),
		"upper case": strings.ToUpper(tidy), "BOM": "\ufeff" + tidy, "Latin-1": with("ü", "\xfc"),
		"UTF-16": wide("\ufeff"+tidy, binary.LittleEndian), "UTF-16BE": wide("\ufeff"+tidy, binary.BigEndian),
		"UTF-16 unmarked":   wide(tidy, binary.LittleEndian),
		"comments":          "; by an editor\n" + with("bands = 3", "; bands = 9\nbands = 3 ; three", "460,", "460,\n; the rest\n"),
		"= inside braces":   with("{plain}", "{\nsamples = 99\n lines = 7}"),
		"nested braces":     with("{plain}", "{a {b}\nbands = 4}"),
		"stray close":       with("lines = 2", "}\nlines = 2", "{plain}", "{plain}}"),
		"stray open":        with("{plain}", "{pl{ain}"),
		"never closed":      with("{plain}", "{plain"),
		"brace on new line": with(list, "\n"+list),
		"leading commas":    with(list, "{\n460\n,2409.5\n,900\n}", "{1,", "{,1,"),
		"trailing commas":   with(list, "{460, 2409.5, 900,}", "c}", "c,\n}"),
		"quoted":            with(list, `{"460", '2409.5', "900"}`, "grün, b", `"grün", "b, too"`),
		"tight":             with(" = ", "=", ", ", ","), "tabs": with(" = ", "\t=\t"),
		"no byte order": with("byte order = 0\n", ""),
		"micrometres":   with(list, micrometres, "Nanometers", "Micrometers"),
		"µm in Latin-1": with(list, micrometres, "Nanometers", "\xb5m", "ü", "\xfc"),
		"no unit":       with("wavelength units = Nanometers\n", ""),
		"no unit, µm":   with(list, micrometres, "Nanometers", "Unknown"),
		"wrong unit":    with("Nanometers", "Micrometers"),
	}
}

func described(t *testing.T, header string) *cube.Info {
	t.Helper()
	folder := t.TempDir()
	r, err := Open(cubetest.File(t, folder, "x.hdr", header), cubetest.File(t, folder, "x.img", make([]byte, 24)))
	cubetest.Must(t, err)
	cubetest.Must(t, r.Close())
	return r.Info()
}

func TestSpellingsReadAlike(t *testing.T) {
	for name, header := range spellings() {
		t.Run(name, func(t *testing.T) {
			c := described(t, header)
			if c.Bytes() != 24 || c.Storage != "bil" || !slices.Equal(c.Wavelengths, []float64{460, 2409.5, 900}) || c.NoData != -9999 ||
				!slices.Equal(c.Bad, []bool{false, true, false}) || len(c.BandNames) != 3 || !strings.EqualFold(c.BandNames[0], "grün") {
				t.Errorf("read as %+v", c)
			}
		})
	}
}

func TestDoubtfulListsAreWarnings(t *testing.T) {
	for list, warning := range map[string]string{"{460, 900}": "2 values for 3 bands", "{460, n/a, 900}": "not a number", "{0, 0, 0}": "not positive"} {
		c := described(t, tidy+"wavelength = "+list)
		if c.Wavelengths != nil || len(c.Warnings) != 1 || !strings.Contains(c.Warnings[0], warning) {
			t.Errorf("%s gives %v, with warnings %q", list, c.Wavelengths, c.Warnings)
		}
	}
}

func TestFenixNamesItsDetectors(t *testing.T) {
	for second, want := range map[string][]string{"{2, 3}": {"vnir", "swir", "swir"}, "{2, 624}": nil} {
		if got := described(t, tidy+"vimg1 = {1, 1}\nvimg2 = "+second).Detectors; !slices.Equal(got, want) {
			t.Errorf("%s gives %q", second, got)
		}
	}
}

func TestMapInfo(t *testing.T) {
	for _, test := range []struct {
		entry     string
		epsg      int
		transform [6]float64
	}{
		{"UTM, 1, 1, 1000, 9000, 30, 20, 33, North, WGS-84, units=Meters", 32633, [6]float64{1000, 30, 0, 9000, 0, -20}},
		{"UTM, 1.5, 3, 1000, 9000, 30, 20, 34, South, WGS-84", 32734, [6]float64{985, 30, 0, 9040, 0, -20}},
		{"UTM, 1, 1, 1000, 9000, 2, 2, 11, North, North America 1983, rotation=90", 26911, [6]float64{1000, 0, 2, 9000, 2, 0}},
		{"UTM, 1, 1, 1000, 9000, 2, 2, 11, North, WGS-84, units=Feet", 0, [6]float64{1000, 2, 0, 9000, 0, -2}},
		{"Geographic Lat/Lon, 1, 1, -3, 42, 0.5, 0.5, WGS-84", 4326, [6]float64{-3, 0.5, 0, 42, 0, -0.5}},
	} {
		m := described(t, tidy+"map info = {"+test.entry+"}").Map
		if m.System.EPSG != test.epsg || !slices.EqualFunc(m.Transform[:], test.transform[:], func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("%s is read as %+v", test.entry, m)
		}
	}
	if c := described(t, tidy+"map info = {UTM, 1, 1, 0, 0, 0, 0}"); c.Map != nil || len(c.Warnings) != 1 {
		t.Errorf("pixels of no size give %+v, with warnings %q", c.Map, c.Warnings)
	}
}
