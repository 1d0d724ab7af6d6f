package reference

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// even writes a reference that has one count everywhere.
func even(t *testing.T, path string, info *cube.Info, count float64) {
	write(t, path, info, func(int, int) float64 { return count })
}

func with(info *cube.Info, keys cube.Keys) *cube.Info {
	info.Keys = keys
	return info
}

func TestExposuresAreAllowedFor(t *testing.T) {
	for name, c := range map[string]struct {
		scene, white cube.Keys
		want         [2]float32 // white - dark in the first and the last band
	}{
		"alike":            {cube.Keys{"tint": "8.0"}, cube.Keys{"tint": "8"}, [2]float32{1000, 1000}},
		"longer":           {cube.Keys{"tint": "8"}, cube.Keys{"tint": "4"}, [2]float32{2000, 2000}},
		"with a unit":      {cube.Keys{"exposure time": "2,5 ms"}, cube.Keys{"exposure time": "5 ms"}, [2]float32{500, 500}},
		"in other units":   {cube.Keys{"exposure time": "2500 us"}, cube.Keys{"exposure time": "5 ms"}, [2]float32{500, 500}},
		"each detector's":  {cube.Keys{"tint1": "30", "tint2": "2", "tint": "30"}, cube.Keys{"tint1": "10", "tint2": "4", "tint": "10"}, [2]float32{3000, 500}},
		"each band's":      {cube.Keys{"integration time": "1, 1, 1, 1, 1, 4"}, cube.Keys{"integration time": "2"}, [2]float32{500, 2000}},
		"stated only once": {cube.Keys{"tint": "8"}, cube.Keys{"shutter": "4"}, [2]float32{1000, 1000}},
	} {
		t.Chdir(t.TempDir())
		even(t, "dark.hdr", with(shape(6, 2), c.scene), 100)
		even(t, "white.hdr", with(shape(6, 2), c.white), 1100)
		scene := with(shape(6, 1), c.scene)
		scene.Detectors = strings.Fields("vnir vnir vnir swir swir swir")
		refs, s, err := Files{Dark: "dark.hdr", White: "white.hdr"}.Read(scene)
		cubetest.Must(t, err)
		if got := [2]float32{refs.White[0] - 100, refs.White[5*samples] - 100}; got != c.want || s.Warnings != nil {
			t.Errorf("%s: white - dark is %v, want %v; warnings %q", name, got, c.want, s.Warnings)
		}
	}
}

func TestEachDarkReferenceServesItsOwnExposure(t *testing.T) {
	t.Chdir(t.TempDir())
	long, short := cube.Keys{"tint": "8"}, cube.Keys{"tint": "4"}
	even(t, "DARKREF_a.hdr", with(shape(1, 2), long), 140)
	even(t, "WHITEDARKREF_a.hdr", with(shape(1, 2), short), 120)
	even(t, "WHITEREF_a.hdr", with(shape(1, 2), short), 1120)
	refs, s, err := Files{Dark: "DARKREF_a.hdr", White: "WHITEREF_a.hdr"}.Read(with(shape(1, 1), long))
	if err != nil || refs.White[0] != 2140 || s.Exposure != 2 || s.Warnings != nil {
		t.Errorf("%v, %+v, %v", refs, s, err)
	}
	_, s, err = Files{Dark: "WHITEDARKREF_a.hdr"}.Read(with(shape(1, 1), long))
	if err != nil || len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "2 times the exposure of its dark") {
		t.Errorf("%+v, %v", s, err)
	}
}

func TestReferencesAreBinnedAsTheSceneIs(t *testing.T) {
	t.Chdir(t.TempDir())
	fine := shape(4, 2)
	fine.Wavelengths = []float64{500, 540, 580, 620}
	write(t, "white.hdr", fine, func(i, _ int) float64 { return float64(3000 + 100*(i/samples) + i%samples) })
	scene := shape(2, 1)
	scene.Samples, scene.Wavelengths = samples/3, []float64{520, 600}
	refs, s, err := Files{White: "white.hdr"}.Read(scene)
	cubetest.Must(t, err)
	if got := refs.White[scene.Samples+2]; math.Abs(float64(got)-3257) > 0.01 || len(refs.White) != 20 || !strings.Contains(s.Warnings[0], "mean of 6") {
		t.Errorf("band 2 of sample 3 is %g; warnings %q", got, s.Warnings)
	}
	scene.Wavelengths = nil
	_, _, err = Files{White: "white.hdr"}.Read(scene)
	cubetest.Refused(t, err, "but its detector has")
}

func TestOnlyAPanelsEdgeEndsTheSlit(t *testing.T) {
	const n = 400
	ramp := func(x, from, over float64) float64 { return min(max((x-from)/over, 0), 1) }
	for name, c := range map[string]struct {
		light    func(x float64) float64
		from, to int
	}{
		"even":          {func(float64) float64 { return 1 }, 0, n},
		"a wide lens":   {func(x float64) float64 { return math.Pow(math.Cos(math.Atan(x/200-1)), 4) }, 0, n},
		"one lamp":      {func(x float64) float64 { return math.Exp(-x / 200) }, 0, n},
		"dust":          {func(x float64) float64 { return 1 - 0.6*ramp(x, 90, 1) + 0.6*ramp(x, 110, 1) }, 0, n},
		"a dead end":    {func(x float64) float64 { return ramp(x, 0, 1) }, 0, n},
		"both sides":    {func(x float64) float64 { return 0.3 + 0.7*ramp(x, 59, 1) - 0.7*ramp(x, 339, 1) }, 60, 340},
		"a light bench": {func(x float64) float64 { return 1 - 0.3*ramp(x, 99, 1) }, 0, 100},
		"out of focus":  {func(x float64) float64 { return 0.2 + 0.8*ramp(x, 50, 30) }, 79, n},
	} {
		response := make([]float32, 2*n)
		for i := range response {
			response[i] = float32(3000 * c.light(float64(i%n)))
		}
		if from, to := litSamples(response, n); from != c.from || to != c.to {
			t.Errorf("%s: samples [%d, %d) are lit, want [%d, %d)", name, from, to, c.from, c.to)
		}
	}
	t.Chdir(t.TempDir())
	write(t, "white.hdr", shape(1, 2), func(x, _ int) float64 { return map[bool]float64{true: 3000, false: 900}[x < 26] })
	refs, s, err := Files{White: "white.hdr"}.Read(shape(1, 1))
	if err != nil || !slices.Equal(faulty(refs), []int{26, 27, 28, 29}) || !strings.Contains(s.Warnings[0], "samples 1 to 26 of 30") {
		t.Errorf("%v, %+v, %v", faulty(refs), s, err)
	}
	if refs, _, err = (Files{Flat: "white.hdr"}).Read(shape(1, 1)); err != nil || faulty(refs) != nil {
		t.Errorf("as a flat field it leaves out %v (%v)", faulty(refs), err)
	}
}

func TestAPanelsCurveIsReadHoweverItIsSaved(t *testing.T) {
	t.Chdir(t.TempDir())
	even(t, "white.hdr", shape(2, 2), 900)
	scene := shape(2, 1)
	scene.Wavelengths = []float64{700, 2510}
	read := func(table string) ([]float32, error) {
		refs, _, err := Files{White: "white.hdr", Panel: cubetest.File(t, ".", "panel.txt", table)}.Read(scene)
		if err != nil {
			return nil, err
		}
		return []float32{refs.White[0], refs.White[samples]}, nil
	}
	for _, table := range []string{
		"400,0.6\n1000,0.4\n2500,0.9\n",
		"\ufeff99% panel, serial 1234\r\nnm, R\r\n\r\n400, 60\r\n1000, 40\r\n2500, 90",
		"2.5 .9 # the last\n1.0   .4\n0.4 .6\n",
		"µm;R\n0,400;60,0 %;\n1,000;40,0 %;\n2,500;90,0 %;\n;;\n",
		"\"400\",\"0,6\"\n\"1000\",\"0,4\"\n\"2500\",\"0,9\"\n",
		"0,400\t60,000\tas new\n1,000\t40,000\n2,500\t90,000\n",
		"4e2\t6E-1\n1e3\t4E-1\n2.5e3\t9E-1\n",
	} {
		if got, err := read(table); err != nil || math.Abs(float64(got[0])-1800) > 0.01 || math.Abs(float64(got[1])-1000) > 0.01 {
			t.Errorf("%q gives the whites %v (%v), want 1800 and 1000", table, got, err)
		}
	}
	for table, cause := range map[string]string{
		"":                                 "two or more rows",
		"400,0.6\n1000,0.4\n":              "band 2 is at 2510 nm",
		"400,0.6,0.01\n2500,0.9,0.01\n":    "line 1",
		"400,0.6\n1000,n/a\n2500,0.9\n":    "line 2",
		"400,0.6\n1000,40\n2500,0.9\n":     "all percent",
		"400,0.6\n1000,0\n2500,0.9\n":      "reflectance at 1000",
		"0.6,400\n0.7,1000\n0.9,2500\n":    "second column",
		"400;0,6\n1.000;0,4\n2.500;0,9\n":  "out of order",
		strings.Repeat("#\n", maxCurve):    "larger than",
		"400,0.6\n400,0.7\n2500,0.9\n":     "out of order",
		"400,0.6\n1,000,0.4\n2,500,0.9\n ": "line 2",
	} {
		_, err := read(table)
		cubetest.Refused(t, err, cause)
	}
}

func FuzzCurve(f *testing.F) {
	f.Add([]byte("nm,R\n400,0.6\n2500,0.9\n"))
	f.Add([]byte("2,5;\"90 %\"\n0,4;60 %\n"))
	f.Fuzz(func(t *testing.T, content []byte) {
		c, err := parseCurve(content)
		if err != nil {
			return
		}
		found, err := c.at(c.wavelengths[:1])
		if err != nil || !(found[0] > 0 && found[0] < 1.21) {
			t.Errorf("%+v gives %v (%v)", c, found, err)
		}
	})
}
