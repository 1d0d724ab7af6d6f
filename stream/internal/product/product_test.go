package product

import (
	"math"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func TestReferencesAreToldFromScenes(t *testing.T) {
	for want, names := range map[role][]string{
		dark:  {"DARKREF_white_wheat.hdr", "darkReference.hdr", "dark.hdr", "Dark Current.bil.hdr", "swir_dark_01.hdr", "dark_swir.hdr"},
		white: {"WHITEREF_dark.hdr", "whiteReference.hdr", "vnir-white.bil.hdr", "flat_field.hdr"},
		scene: {"dark_soil.hdr", "white_wheat.hdr", "raw_0.hdr", "offwhite.hdr"},
	} {
		for _, name := range names {
			if got := roleOf(name); got != want {
				t.Errorf("%s has role %d, want %d", name, got, want)
			}
		}
	}
}

// FuzzMetadata gives each document to every parser. A band that one returns has finite numbers.
func FuzzMetadata(f *testing.F) {
	f.Add([]byte(cubetest.EnMAPMetadata))
	f.Add([]byte(cubetest.SentinelMetadata))
	f.Add([]byte("SENSOR_ID = \"TM\"\nBAND1_FILE_NAME = a\nLMIN_BAND1 = 0\nLMAX_BAND1 = 9\nQCALMIN_BAND1 = 1\nQCALMAX_BAND1 = 255\nfps = 3\n"))
	f.Add(append([]byte("HYSPEX"), make([]byte, hyspexFixedEnd)...))
	f.Fuzz(func(t *testing.T, document []byte) {
		enmap, _ := parseEnMAP(document)
		sentinel, _, _ := parseSentinel(document)
		landsat, _ := parseMTL(document).landsatBands()
		for _, b := range slices.Concat(enmap[0].bands, enmap[1].bands, sentinel[0], sentinel[1], landsat[0], landsat[1]) {
			if math.IsNaN(b.wavelength) || math.IsNaN(b.gain) || math.IsNaN(b.offset) {
				t.Errorf("a band is %+v", b)
			}
		}
		if rate := captureAcquisition(string(document)).lineRate; !(rate >= 0) || math.IsInf(rate, 0) {
			t.Errorf("the line rate is %g", rate)
		}
		var dark cube.Info
		if _, err := hyspexDarkLayout(&dark, document); err == nil {
			cubetest.Must(t, dark.Check())
		}
	})
}
