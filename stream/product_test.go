package stream

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/sample"
)

// ramp shows where in a detector a value was taken: band 0 its sample, the others its line, times 100.
func ramp(_ Detector, x, y, band int) float64 {
	if band == 0 {
		return 100 * float64(x)
	}
	return 100 * float64(y)
}

func TestSignAndHalfPixelConvention(t *testing.T) {
	// Fixed pixel (10, 20), with dx = 1.25 and dy = -3.5, shows the same ground as these moving places.
	for _, test := range []struct {
		samples      int
		mirrored     bool
		method       resample.Method
		sample, line float64
	}{
		{40, false, resample.Cubic, 11.25, 16.5},
		{40, false, resample.Bilinear, 11.25, 16.5},
		{40, true, resample.Cubic, 27.75, 16.5},     // 39 - 11.25
		{80, false, resample.Cubic, 23, 33.5},       // (10+1.25+0.5)*2 - 0.5, (20-3.5+0.5)*2 - 0.5
		{160, true, resample.Bilinear, 112.5, 67.5}, // 159 - (11.75*4 - 0.5), 17*4 - 0.5
		{20, false, resample.Cubic, 5.375, 8},       // 11.75/2 - 0.5, 17/2 - 0.5
		{20, false, resample.Nearest, 5, 8},
		{20, true, resample.Nearest, 14, 8}, // 19 - 5.375, rounded
	} {
		for _, typ := range []SampleType{Uint16, Int32, Float32, Float64} {
			c, start := applyOnly(), shift(1.25, -3.5)
			c.Formats[VNIR].Samples, c.Formats[VNIR].Type = test.samples, typ
			c.Product.Resampling, start.Mirrored = test.method, test.mirrored
			r := product(t, c, start, ramp, [2]int{40, test.samples})
			if x, y := r.at(10, 20, 0)/100, r.at(10, 20, 1)/100; !(math.Hypot(x-test.sample, y-test.line) < 0.006) {
				t.Errorf("%+v, %s: the pixel comes from (%g, %g)", test, typ, x, y)
			}
			if r.at(10, 20, 2) != 1000 || r.at(10, 20, 3) != 2000 {
				t.Errorf("%+v, %s: the fixed values have changed", test, typ)
			}
		}
	}
}

func TestKeystoneIsCorrectedInTheSameResampling(t *testing.T) {
	c, start := applyOnly(), shift(1, 2)
	c.Formats[SWIR].Samples, c.Formats[VNIR].Samples = 41, 41
	start.MovingKeystone = []calib.Keystone{{DX: 0.25, Slope: 0.5}, {DY: -0.25}}
	start.FixedKeystone = []calib.Keystone{{DX: -0.5}, {DY: 0.75}, {}}
	for fixed, want := range map[bool][5]float64{ // Across(30) is 0.5
		false: {3050, 3375, 2900, 3200, 3200},
		true:  {3050, 3375, 2850, 3275, 3200},
	} {
		c.Product.FixedKeystone = fixed
		r := product(t, c, start, ramp, [2]int{100, 100})
		for band, value := range want {
			if got := r.at(29, 32, band); got != value {
				t.Errorf("with FixedKeystone %t, band %d is %g, want %g", fixed, band, got, value)
			}
		}
	}
}

func TestVNIRGrid(t *testing.T) {
	c := applyOnly()
	c.Fixed, c.Formats[VNIR].Samples = VNIR, 80
	r := product(t, c, shift(0, 0), ramp, [2]int{50, 100})
	if r.format.Samples != 80 || r.last().Lines != 100 || r.at(21, 9, 0) != 2100 || r.at(21, 9, 2) != 1025 || r.at(21, 9, 3) != 425 {
		t.Errorf("pixel (21, 9) has %g, %g and %g", r.at(21, 9, 0), r.at(21, 9, 2), r.at(21, 9, 3))
	}
}

func TestNoDataNeitherBleedsNorGrows(t *testing.T) {
	hole := func(x, y int) bool { return x == 7 || (x/5+y/3)%9 == 0 }
	flat := func(_ Detector, x, y, band int) float64 {
		if band == 0 && hole(x, y) {
			return math.NaN()
		}
		return 120
	}
	for _, typ := range []SampleType{Uint8, Int16, Uint16, Uint32, Float32, Float64} {
		for method := range resample.Lanczos + 1 {
			c := applyOnly()
			c.Product.Resampling = method
			for d := range c.Formats {
				c.Formats[d].Type, c.Formats[d].HasNoData, c.Formats[d].NoData = typ, true, 3
			}
			r := product(t, c, shift(2.3, -1.8), flat, [2]int{70, 70}, [2]int{int(VNIR), 33})
			for i := range 70 * 40 * 2 {
				x, y, band, want := i%40, i/40%70, i/40/70, 120.0
				if x+2 >= 40 || y < 2 || y-2 == 33 || band == 0 && hole(x+2, y-2) {
					want = math.NaN()
				}
				if got := r.at(x, y, band); !same(math.Round(got*1e4)/1e4, want) || r.format.Type != typ || r.format.NoData != 3 {
					t.Fatalf("%s, %s: (%d, %d) of band %d is %g, want %g", typ, method, x, y, band, got, want)
				}
			}
		}
	}
}

func TestOvershootClampsAndAvoidsNoData(t *testing.T) {
	edge := func(_ Detector, x, _, _ int) float64 { return []float64{1, 65535}[x/20] }
	c := applyOnly()
	c.Formats[SWIR].HasNoData, c.Formats[VNIR].HasNoData = true, true
	r := product(t, c, shift(0.5, 0), edge, [2]int{9, 9})
	if got := [3]float64{r.at(18, 4, 0), r.at(19, 4, 0), r.at(20, 4, 0)}; got != [3]float64{1, 32768, 65535} {
		t.Errorf("the edge became %v", got)
	}
}

func TestTypesAndNoDataArePromotedWithoutLoss(t *testing.T) {
	none := math.Inf(1)
	for _, test := range []struct {
		types  [3]SampleType // SWIR, VNIR, the cube
		noData [3]float64
	}{
		{[3]SampleType{Uint16, Uint16, Uint16}, [3]float64{none, none, 65535}},
		{[3]SampleType{Uint16, Uint16, Uint16}, [3]float64{0, none, 65535}},
		{[3]SampleType{Int16, Int16, Int16}, [3]float64{-9999, 0, -32768}},
		{[3]SampleType{Int16, Uint16, Int32}, [3]float64{-9999, 0, -9999}},
		{[3]SampleType{Uint8, Uint8, Int16}, [3]float64{none, none, -32768}},
		{[3]SampleType{Uint8, Int8, Int16}, [3]float64{255, none, 255}},
		{[3]SampleType{Uint16, Float32, Float32}, [3]float64{none, -3.4028235e38, -math.MaxFloat32}},
		{[3]SampleType{Float32, Int32, Float64}, [3]float64{none, 5, math.NaN()}},
		{[3]SampleType{Uint32, Int16, Int64}, [3]float64{none, none, math.MinInt64}},
		{[3]SampleType{Uint64, Uint64, Uint64}, [3]float64{none, 0, math.MaxUint64}},
	} {
		c := applyOnly()
		for d := range c.Formats {
			f := &c.Formats[d]
			f.Type, f.NoData, f.HasNoData = test.types[d], test.noData[d], test.noData[d] != none
		}
		values := func(d Detector, x, _, _ int) float64 {
			_, high := sample.Type(test.types[d]).Bounds()
			if v := []float64{0, 5, min(high-1, 1<<32-2), test.noData[d]}[x%4]; v != test.noData[d] || v == none {
				return sample.Type(test.types[d]).Stored(min(v, 1<<32-2, high-1))
			}
			return math.NaN()
		}
		r := product(t, c, shift(0, 0), values, [2]int{5, 5})
		if r.format.Type != test.types[2] || !same(r.format.NoData, test.noData[2]) {
			t.Errorf("%v gives %s with no-data %g", test, r.format.Type, r.format.NoData)
		}
		for x := range 8 {
			if swir, vnir := r.at(x, 2, 2), r.at(x, 2, 0); !same(swir, values(SWIR, x, 0, 0)) || !same(vnir, values(VNIR, x, 0, 0)) {
				t.Errorf("%v: sample %d has SWIR %g and VNIR %g", test, x, swir, vnir)
			}
		}
	}
}

func TestOverlapAndOrder(t *testing.T) {
	c := applyOnly()
	c.Formats[SWIR].Wavelengths = []float64{1200, 950, 910}
	c.Formats[VNIR].Bands, c.Formats[VNIR].Wavelengths, c.Formats[VNIR].Gains = 3, []float64{900, 940, 980}, []float64{1, 1, 2}
	levels := func(d Detector, _, _, band int) float64 { return [2][3]float64{{10, 20, 30}, {100, 200, 300}}[d][band] }
	for choice, want := range map[Product]string{
		{}:                       "[900 940 980 1200 950 910] [100 200 300 10 20 30] [vnir vnir vnir swir swir swir]",
		{Order: WavelengthOrder}: "[900 910 940 950 980 1200] [100 30 200 20 300 10] [vnir swir vnir swir vnir swir]",
		{Overlap: KeepVNIR}:      "[900 940 980 1200] [100 200 300 10] [vnir vnir vnir swir]",
		{Overlap: KeepSWIR}:      "[900 1200 950 910] [100 10 20 30] [vnir swir swir swir]",
		// VNIR has 125 at 910 nm, and 0.75*200 + 0.25*600 at 950 nm.
		{Overlap: Average, Order: WavelengthOrder}: "[900 910 950 1200] [100 78 160 10] [vnir both both swir]",
	} {
		c.Product = choice
		r := product(t, c, shift(0, 0), levels, [2]int{20, 20})
		var values []float64
		for band := range r.format.Bands {
			values = append(values, r.at(9, 9, band))
		}
		if _, origins := c.Cube(); fmt.Sprint(r.format.Wavelengths, values, origins) != want {
			t.Errorf("%+v gives %v %v %v", choice, r.format.Wavelengths, values, origins)
		}
	}
}

func TestEstimatorSeesOnlyMeasurements(t *testing.T) {
	for typ := Uint8; typ <= Float64; typ++ {
		f := Format{Samples: 10, Bands: 1, Type: typ, HasNoData: true, NoData: 2, Special: []float64{3}}
		_, extreme := sample.Type(typ).Bounds()
		if !sample.Type(typ).Integer() {
			extreme = math.Inf(-1)
		}
		w, got := ring.Window{Codec: f.codec(), Lines: [][]byte{make([]byte, f.LineBytes())}}, make([]float32, 10)
		for x := range 10 {
			sample.Type(typ).Put(w.Lines[0], x, []float64{0, 2, 3, extreme, 100}[x%5])
		}
		if w.Band(got, 0, 0); fmt.Sprint(got) != "[0 NaN NaN NaN 100 0 NaN NaN NaN 100]" || w.Has(-1) || w.Has(1) {
			t.Errorf("%s gives %v", typ, got)
		}
	}
}

func TestWarpRepeatsThePipelinesResampling(t *testing.T) {
	c, start := keystoned()
	c.Options.ApplyOnly, c.Formats[VNIR].Samples, c.Product.FixedKeystone = true, 100, false
	start.Slit.Terms[1][1] = 1.5
	r := product(t, c, start, terrain, [2]int{150, 375}, [2]int{int(VNIR), 200})
	w := Warp{
		Source: c.Formats[VNIR], SourceLines: 375, Samples: 40, Lines: 150, ScaleX: 2.5, ScaleY: 2.5, Keystone: start.MovingKeystone,
		ReadField: func(dst *calib.Row, line int) error {
			k := slices.IndexFunc(r.saved, func(s saved) bool { return s.Lines > line })
			calib.Blend(dst, r.saved[max(k-1, 0)].tile, r.saved[k].tile, line)
			return nil
		},
		ReadSource: func(dst []byte, line int) (bool, error) {
			copy(dst, scene(terrain).line(&c, VNIR, line).Pixels)
			return line != 200, nil
		},
	}
	var got, want []byte
	must(t, w.Run(t.Context(), func(pixels []byte) error { got = append(got, pixels...); return nil }))
	for line := range slices.Chunk(r.cube, r.format.LineBytes()) {
		want = append(want, line[:2*2*40]...)
	}
	if !bytes.Equal(got, want) {
		t.Error("Warp and the pipeline differ")
	}
}

// BenchmarkResample gives the cost of the cube at EnMAP's size on one core, off the fast path too.
func BenchmarkResample(b *testing.B) {
	clean := func(_ Detector, x, y, _ int) float64 { return float64(100 + (x*7+y*3)%50) }
	masked := func(missing func(x int) bool) scene {
		return func(d Detector, x, y, band int) float64 {
			if missing(x) {
				return math.NaN()
			}
			return clean(d, x, y, band)
		}
	}
	for _, test := range []struct {
		name   string
		typ    SampleType
		method resample.Method
		scene  scene
	}{
		{"cubic", Uint16, resample.Cubic, clean}, {"bilinear", Uint16, resample.Bilinear, clean}, {"nearest", Uint16, resample.Nearest, clean},
		{"lanczos", Uint16, resample.Lanczos, clean},
		{"dead-columns", Uint16, resample.Cubic, masked(func(x int) bool { return x%200 == 99 })},
		{"half-no-data", Uint16, resample.Cubic, masked(func(x int) bool { return x < 500 })},
		{"uint8", Uint8, resample.Cubic, clean}, {"float32", Float32, resample.Cubic, clean}, {"float64", Float64, resample.Cubic, clean},
	} {
		b.Run(test.name, func(b *testing.B) {
			const lines = 256
			c := Config{Options: calib.Options{ApplyOnly: true}, Product: Product{Resampling: test.method}, Workers: 1}
			var sample [2]Line
			for d, bands := range [2]int{133, 91} {
				c.Formats[d] = Format{Samples: benchSamples, Bands: bands, Type: test.typ, HasNoData: true}
				sample[d] = test.scene.line(&c, Detector(d), 0)
			}
			p, start, spent := open(b, c), shift(1.3, -0.4), 0.0
			start.Slit.Terms[1][1] = 0.7
			for b.Loop() {
				pass := p.Begin(start, discard{})
				must(b, patient(b, pass, Shared).PushAll([2]int{}, [2]int{lines, lines}, func(d Detector, y int) (Line, error) {
					return Line{Detector: d, Number: y, Pixels: sample[d].Pixels}, nil
				}))
				must(b, pass.Wait())
				spent += float64(pass.Stats().Stages.Resample)
			}
			b.ReportMetric(spent/float64(b.N*lines*benchSamples), "ns/px")
		})
	}
}
