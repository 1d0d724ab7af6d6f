package stream

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
)

// rawPair gives counts of even ground, whose reflectance is a quarter, through uneven elements. In band 0,
// sample 7 is faulty and sample 20 of line 12 is saturated.
func rawPair() (Config, scene) {
	dark := func(x, band int) float64 { return float64(100 + 7*x + band) }
	response := func(x int) float64 { return float64(2000 + 400*(x%2)) }
	c := applyOnly()
	for d, f := range c.Formats {
		r := &References{Saturation: 4000}
		for i := range f.Samples * f.Bands {
			x, band := i%f.Samples, i/f.Samples
			r.Dark, r.White = append(r.Dark, float32(dark(x, band))), append(r.White, float32(dark(x, band)+response(x)))
			r.Faulty = append(r.Faulty, i == 7)
		}
		c.References[d] = r
	}
	return c, func(_ Detector, x, y, band int) float64 {
		if band == 0 && (x == 7 || x == 20 && y == 12) {
			return 4095
		}
		return dark(x, band) + response(x)/4
	}
}

func TestReferencesGiveReflectanceAndSmearNothing(t *testing.T) {
	for method := range resample.Lanczos + 1 {
		c, counts := rawPair()
		c.Product.Resampling = method
		r := product(t, c, shift(2.3, 1.2), counts, [2]int{30, 30})
		for i := range 5 * 28 * 37 {
			x, y, band := i%37, i/37%28, i/37/28
			want := 0.25
			if band == 0 && (x == 5 || x == 18 && y == 11) || band == 2 && (x == 7 || x == 20 && y == 12) {
				want = math.NaN()
			}
			if got := r.at(x, y, band); !same(math.Round(got*1e5)/1e5, want) || r.format.Type != Float32 || r.format.ReflectanceScale != 1 {
				t.Fatalf("%s: (%d, %d) of band %d is %g, want %g", method, x, y, band, got, want)
			}
		}
	}
}

func TestFlatKeepsTheLevelAndDarkAloneThePattern(t *testing.T) {
	c, counts := rawPair()
	c.References[SWIR].Flat, c.References[VNIR].White = true, nil
	r := product(t, c, shift(0, 0), counts, [2]int{9, 9})
	if got := [4]float64{r.at(2, 4, 1), r.at(3, 4, 1), math.Round(r.at(2, 4, 3)), math.Round(r.at(3, 4, 3))}; got != [4]float64{500, 600, 550, 550} {
		t.Errorf("got %v", got)
	}
}

// defectRecorder keeps each line's defects too.
type defectRecorder struct {
	*recorder
	lines [][]Defect
}

func (r *defectRecorder) Commit(c *Checkpoint) error {
	for line := c.First; line < c.Lines; line++ {
		r.lines = append(r.lines, slices.Clone(c.Defects(line)))
	}
	return r.recorder.Commit(c)
}

func TestDefectsTellWhyEachPixelLacksABand(t *testing.T) {
	c, counts := rawPair()
	c.Defects = true
	r := &defectRecorder{recorder: newRecorder(&c)}
	must(t, send(t, open(t, c).Begin(shift(2.3, 1.2), r), counts, [2]int{}, [2]int{100, 100}, [2]int{int(VNIR), 70}, [2]int{int(SWIR), 40}))
	for at, want := range map[[2]int]Defect{
		{5, 3}: DefectFaulty, {7, 3}: DefectFaulty, {18, 11}: DefectSaturated, {20, 12}: DefectSaturated,
		{10, 69}: DefectGap, {10, 40}: DefectGap, {38, 3}: DefectOutside, {10, 99}: DefectOutside,
	} {
		if got := r.lines[at[1]][at[0]]; got != want {
			t.Errorf("pixel %v has %05b, want %05b", at, got, want)
		}
	}
	for i := range 100 * 40 {
		x, y := i%40, i/40
		sum := r.at(x, y, 0) + r.at(x, y, 1) + r.at(x, y, 2) + r.at(x, y, 3) + r.at(x, y, 4)
		if math.IsNaN(sum) && r.lines[y][x] == 0 {
			t.Fatalf("pixel (%d, %d) has the defects %05b, and its bands add up to %g", x, y, r.lines[y][x], sum)
		}
	}
}

// A pixel has a defect if, and all but only if, a saturated or missing value changes it.
func TestDefectsReachAsFarAsTheResampling(t *testing.T) {
	for name, p := range map[string]Product{
		"nearest": {Resampling: resample.Nearest}, "bilinear": {Resampling: resample.Bilinear}, "cubic": {},
		"lanczos": {Resampling: resample.Lanczos}, "keystone": {FixedKeystone: true}, "blur": {MatchPSF: true},
	} {
		c, start := applyOnly(), shift(2.3, 1.4)
		c.Defects, c.Product = true, p
		c.Formats[VNIR].HasNoData = true
		start.Blur = calib.Blur{Variance: [2]float32{0.9, -0.9}, Tiles: 1}
		start.FixedKeystone = []calib.Keystone{{DX: 0.3, DY: 0.4}, {}, {DX: -0.3}}
		spoilt := map[[3]int]float64{{int(VNIR), 20, 20}: 65535, {int(VNIR), 20, 50}: 0, {int(SWIR), 20, 80}: 65535}
		run := func(spoilt map[[3]int]float64) *defectRecorder {
			r := &defectRecorder{recorder: newRecorder(&c)}
			must(t, send(t, open(t, c).Begin(start, r), func(d Detector, x, y, band int) float64 {
				if v, ok := spoilt[[3]int{int(d), x, y}]; ok {
					return v
				}
				return terrain(d, x, y, band)
			}, [2]int{}, [2]int{100, 100}))
			return r
		}
		calm, r := run(nil), run(spoilt)
		changed, flagged := 0, 0
		for i := range 100 * 40 {
			x, y := i%40, i/40
			differs := slices.ContainsFunc([]int{0, 1, 2, 3, 4}, func(band int) bool { return !same(r.at(x, y, band), calm.at(x, y, band)) })
			if r.lines[y][x] != calm.lines[y][x] {
				flagged++
			} else if differs {
				t.Fatalf("%s: pixel (%d, %d) has changed, and has no flag", name, x, y)
			}
			if differs {
				changed++
			}
		}
		if changed < 3 || flagged > 2*changed {
			t.Errorf("%s: %d pixels have changed, and %d are flagged", name, changed, flagged)
		}
	}
}

func TestAJoinAtTheWaterBandIsMeasuredBesideItToo(t *testing.T) {
	c := applyOnly()
	c.Formats[VNIR].Wavelengths, c.Formats[SWIR].Wavelengths = []float64{860, 915}, []float64{975, 1035, 1500}
	c.Formats[SWIR].Gains = []float64{2, 2, 2}
	levels := [2][]float64{VNIR: {1, 0.5}, SWIR: {0.45, 0.7, 0.1}}
	ground := func(d Detector, x, y, band int) float64 { return math.Round(terrain(d, x, y, 0) * levels[d][band]) }
	r := &joinRecorder{recorder: newRecorder(&c)}
	must(t, send(t, open(t, c).Begin(shift(1.3, 4.6), r), ground, [2]int{}, [2]int{100, 100}))
	if math.Abs(r.join.Ratio-1.8) > 0.01 || math.Abs(r.join.Windows-1.4) > 0.01 {
		t.Errorf("the join is %+v", r.join)
	}
}

func TestUndeclaredFillDoesNotBleed(t *testing.T) {
	for _, test := range []struct {
		typ        SampleType
		bands      int
		fill, want float64
	}{
		{Uint16, 4, 0, 120}, {Uint16, 4, 65535, 120}, {Int16, 1, -9999, 120}, {Float64, 2, -1e300, 120},
		{Uint16, 3, 0, 90}, // black, in a photograph
	} {
		c := applyOnly()
		c.Formats[VNIR].Type, c.Formats[VNIR].Bands = test.typ, test.bands
		c.Product.Resampling = resample.Bilinear
		border := func(d Detector, x, _, _ int) float64 {
			if d == VNIR && x < 10 {
				return test.fill
			}
			return 120
		}
		r := product(t, c, shift(0.75, 0), border, [2]int{9, 9})
		if got := r.at(9, 4, 0); got != test.want || math.IsNaN(r.at(8, 4, 0)) != (test.want == 120) {
			t.Errorf("%+v: beside the fill is %g, and within it %g", test, got, r.at(8, 4, 0))
		}
	}
}

// joinRecorder sums up the join.
type joinRecorder struct {
	*recorder
	join Join
}

func (r *joinRecorder) Commit(c *Checkpoint) error {
	r.join.Add(c.Join)
	return r.recorder.Commit(c)
}

func TestJoinIsMeasuredLevelledAndGuarded(t *testing.T) {
	for _, test := range []struct {
		name                      string
		times, gain, level, first float64
		overlap                   Overlap
		want                      float64 // zero for a refusal
	}{
		{"a jump", 1.25, 1, 0, 950, Average, 1.25}, {"levelled", 1.25, 1, 1.25, 950, Average, 1},
		{"across a gap", 1.25, 1, 0, 1020, KeepBoth, 1.25}, {"other units, kept apart", 5, 1, 0, 950, KeepBoth, 5},
		{"other units", 5, 1, 0, 950, Average, 0}, {"other units, declared", 5, 5, 0, 950, Average, 1},
	} {
		c := applyOnly()
		c.Formats[SWIR].Wavelengths = []float64{test.first, 1200, 1500}
		c.Formats[VNIR].Wavelengths, c.Formats[VNIR].Gains = []float64{900, 1000}, []float64{test.gain, test.gain}
		c.Product = Product{Overlap: test.overlap, LevelJoin: test.level}
		ground := func(d Detector, x, y, _ int) float64 {
			return math.Round(terrain(d, x, y, 0) * [2]float64{test.times, 1}[d])
		}
		r := &joinRecorder{recorder: newRecorder(&c)}
		err := send(t, open(t, c).Begin(shift(1.3, 4.6), r), ground, [2]int{}, [2]int{100, 100})
		if errors.Is(err, ErrUnits) != (test.want == 0) || math.Abs(r.join.Ratio-test.want) > 0.005*test.want {
			t.Errorf("%s: the ratio is %g, want %g (%v)", test.name, r.join.Ratio, test.want, err)
		}
	}
}

// Each axis blurs whichever detector is the sharper along it, and tiles leave no seams.
func TestMatchPSFBlursTheSharperDetector(t *testing.T) {
	wave := func(_ Detector, x, y, _ int) float64 {
		return 1000 * (math.Cos(0.9*float64(x)) + math.Cos(0.7*float64(y)))
	}
	c, start := applyOnly(), shift(0, 0)
	c.Formats[SWIR].Type, c.Formats[VNIR].Type = Float32, Float32
	c.Product = Product{MatchPSF: true, Resampling: resample.Lanczos}
	start.Blur = calib.Blur{Variance: [2]float32{0.64, -1.44}, Tiles: 1}
	r := product(t, c, start, wave, [2]int{120, 120})
	for y := 10; y < 110; y++ {
		across, along := 1000*math.Cos(0.9*21), 1000*math.Cos(0.7*float64(y))
		moving, fixed := across*math.Exp(-0.64*0.81/2)+along, across+along*math.Exp(-1.44*0.49/2)
		if !(math.Abs(r.at(21, y, 0)-moving) < 10 && math.Abs(r.at(21, y, 2)-fixed) < 10) {
			t.Fatalf("line %d has %g and %g, want %g and %g", y, r.at(21, y, 0), r.at(21, y, 2), moving, fixed)
		}
	}
}

func TestBandsEightPixelsOffAreCorrected(t *testing.T) {
	c, start := applyOnly(), shift(0, 0)
	c.Product.FixedKeystone = true
	start.MovingKeystone = []calib.Keystone{{DX: 8, DY: 8}, {DX: -8, DY: -8}}
	start.FixedKeystone = []calib.Keystone{{DX: -8}, {DY: 8}, {DY: -8}}
	r := product(t, c, start, ramp, [2]int{100, 100})
	for y := 10; y < 90; y++ {
		for band, want := range [...]int{28, y - 8, 12, y + 8, y - 8} {
			if got := r.at(20, y, band); got != 100*float64(want) {
				t.Fatalf("band %d of line %d is %g, want %d", band, y, got, 100*want)
			}
		}
	}
}

// The first release kept fewer fixed lines for keystone, and so asked for fewer again.
func TestAPassWithTheReleasedHaloResumes(t *testing.T) {
	c, start := keystoned()
	lines := [2]int{130, 130}
	whole := product(t, c, start, terrain, lines)
	s := whole.saved[0]
	s.Detectors[SWIR].Next = s.Lines - releasedHalo
	r := newRecorder(&c)
	r.cube = slices.Clone(whole.cube[:s.Lines*r.format.LineBytes()])
	from := [2]int{s.Detectors[SWIR].Next, s.Detectors[VNIR].Next}
	must(t, send(t, open(t, c).Resume(s.Progress, s.tile, &s.carry, r), terrain, from, lines))
	if !bytes.Equal(r.cube, whole.cube) {
		t.Error("the cube differs")
	}
}
