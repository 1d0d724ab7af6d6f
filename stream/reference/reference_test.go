package reference

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

const samples = 30

func shape(bands, lines int) *cube.Info {
	return &cube.Info{Format: stream.Format{Samples: samples, Bands: bands, Type: stream.Uint16}, Lines: lines}
}

// write makes a cube in the current folder, from a function of the element and the line.
func write(t *testing.T, path string, info *cube.Info, value func(element, line int) float64) {
	t.Helper()
	w, err := formats.Create(path, info, cube.Options{})
	cubetest.Must(t, err)
	for line := range info.Lines {
		var pixels []byte
		for i := range samples * info.Bands {
			pixels = info.Type.Append(pixels, math.Round(value(i, line)))
		}
		cubetest.Must(t, w.WriteLines(pixels))
	}
	cubetest.Must(t, errors.Join(w.Commit(), w.Close()))
}

// camera writes the references of two bands, in which element 3 is hot, 4 flickers, 35 is dead, 36 lies
// behind dust and 40 saturates.
func camera(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(1, 2))
	dark := func(i, line int) float64 {
		return 200 + float64(i%7) + 2*rng.NormFloat64() + map[int]float64{3: 900, 4: float64(100 * (line%2*2 - 1))}[i]
	}
	write(t, "dark.hdr", shape(2, 20), dark)
	write(t, "white.hdr", shape(2, 20), func(i, line int) float64 {
		return min(dark(i, line)+2500+map[int]float64{35: -2450, 36: -1000, 40: 2000}[i], 4095)
	})
}

func faulty(refs *stream.References) (elements []int) {
	for i, bad := range refs.Faulty {
		if bad {
			elements = append(elements, i)
		}
	}
	return elements
}

func TestFaultsAreFoundOrGiven(t *testing.T) {
	camera(t)
	write(t, "line.hdr", shape(2, 1), func(i, _ int) float64 { return float64(i / 59) })
	write(t, "plane.hdr", shape(1, 2), func(x, band int) float64 { return float64(x / 29 * band) })
	for _, given := range []string{"line.hdr", "plane.hdr"} {
		refs, s, err := Files{Dark: "dark.hdr", White: "white.hdr", Faulty: given}.Read(shape(2, 1))
		cubetest.Must(t, err)
		if got := faulty(refs); len(got) != 5 || [5]int(got) != [5]int{3, 4, 35, 40, 59} || [4]int{s.Given, s.Dead, s.Hot, s.Saturated} != [4]int{1, 1, 2, 1} {
			t.Errorf("%s: the faulty elements are %v, counted as %+v", given, got, s)
		}
		if refs.FullScale != 4095 || math.Abs(float64(refs.White[9]-refs.Dark[9])-2500) > 3 {
			t.Errorf("the full scale is %g, and element 9 runs from %g to %g", refs.FullScale, refs.Dark[9], refs.White[9])
		}
	}
}

func TestASceneWithSomeBandsTakesThoseOfItsReferences(t *testing.T) {
	camera(t)
	scene, err := formats.Open("white.hdr#bands=2")
	cubetest.Must(t, err)
	refs, _, err := Files{Dark: "dark.hdr", White: "white.hdr"}.Read(scene.Info())
	cubetest.Must(t, errors.Join(err, scene.Close()))
	if got := faulty(refs); len(got) != 2 || got[0] != 5 || got[1] != 10 {
		t.Errorf("the faulty elements are %v", got)
	}
}

func TestWrongReferencesAreRefused(t *testing.T) {
	camera(t)
	scene, other := shape(2, 1), shape(2, 1)
	scene.Wavelengths, other.Wavelengths = []float64{500, 600}, []float64{1500, 1600}
	write(t, "other.hdr", other, func(_, _ int) float64 { return 1 })
	write(t, "wide.hdr", shape(3, 1), func(_, _ int) float64 { return 1 })
	for files, want := range map[Files]string{
		{Dark: "white.hdr", White: "dark.hdr"}:  "swapped",
		{White: "white.hdr", Flat: "white.hdr"}: "not both",
		{Dark: "wide.hdr"}:                      "3 bands",
		{Dark: "other.hdr"}:                     "1500 nm",
		{Flat: "none.hdr"}:                      "the flat reference none.hdr",
	} {
		if _, _, err := files.Read(scene); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", files, err, want)
		}
	}
}
