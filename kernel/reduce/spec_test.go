package reduce

import (
	"strings"
	"testing"
)

func TestParseAndResolve(t *testing.T) {
	fixed := Detector{Bands: 2, Wavelengths: []float64{1648, 2206}}
	moving := Detector{Bands: 4}
	for text, want := range map[string]string{
		"canonical": "canonical", " CRLB:Rigid": "crlb:rigid", "crlb:translation": "crlb", "mi-pair:25": "mi-pair:25%",
		"crlb:sensor": "crlb:sensor", "crlb:skew:sensor": "crlb:skew:sensor", "crlb:": "unknown model",
		"bands:2,4": "bands:2,4", "2.2um, 3": "bands:2,3", "bands:1650 nm,1": "bands:1,1",
		"": "unknown reduction", "ica": "unknown reduction", "crlb:shear": "unknown model", "pca:2": "takes nothing",
		"mi-pair:0": "from 1%", "mi-pair:nan": "from 1%", "bands": "needs a fixed and a moving", "12": "needs a fixed and a moving",
		"0,1": "names no band", "1,2,3": "names no band", "1650,1": "write 1650nm", "1,5": "moving detector has no band 5",
		"860nm,1": "nearest is at 1648", "1,860nm": "gives no wavelengths",
	} {
		s, err := Parse(text)
		if err == nil {
			s, err = s.Resolve(fixed, moving)
		}
		if err == nil && s.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %s, %v; want %q", text, s, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"crlb:affine", "mi-pair:12.5%", "bands:3,1.65µm", "7,860nm"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse(text); err == nil {
			if again, err := Parse(s.String()); err != nil || again != s {
				t.Errorf("%q reads as %s, and that as %s, %v", text, s, again, err)
			}
		}
	})
}
