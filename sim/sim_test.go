package sim

import (
	"bytes"
	"errors"
	"flag"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// Properties are tried on the same cases each time. -rapid.seed=0 tries new ones.
func init() { _ = flag.Set("rapid.seed", "1") }

var detectors = []stream.Detector{stream.SWIR, stream.VNIR}

// images returns each band of a detector, line after line.
func images(t testing.TB, c Config, d stream.Detector) [][]float64 {
	t.Helper()
	r := mustNew(t, c).Open(d)
	info := r.Info()
	bands, pixels := make([][]float64, info.Bands), make([]byte, info.LineBytes())
	for line := range info.Lines {
		read(t, r, pixels, line)
		for i := range info.Bands * info.Samples {
			bands[i/info.Samples] = append(bands[i/info.Samples], info.Type.Value(pixels, i))
		}
	}
	return bands
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g within %.2g", name, got, want, tolerance)
	}
}

func TestALineDependsOnNeitherOrderNorLength(t *testing.T) {
	c := small(t, "enmap", 64, 150)
	c.Clouds, c.Instrument.Rotation = 0.2, 2
	long := c
	long.Lines = 1e7
	for _, d := range detectors {
		rising, jumping := mustNew(t, c).Open(d), mustNew(t, long).Open(d)
		want, got := make([]byte, rising.Info().LineBytes()), make([]byte, rising.Info().LineBytes())
		for line := range 60 {
			read(t, rising, want, line)
			read(t, jumping, got, 9_000_000-line*line)
			read(t, jumping, got, line)
			if !bytes.Equal(got, want) {
				t.Fatalf("%s line %d differs after a jump", d, line)
			}
		}
		line := 60
		if allocs := testing.AllocsPerRun(30, func() { read(t, rising, want, line); line++ }); allocs > 0 {
			t.Errorf("a %s line allocates %g times", d, allocs)
		}
	}
}

func TestPassesShareTheInstrumentAndNothingElse(t *testing.T) {
	a := small(t, "enmap", 64, 64)
	b, other := a, a
	b.Seed, other.Instrument.Seed = 2, 2
	pa, pb, po := mustNew(t, a), mustNew(t, b), mustNew(t, other)
	if pa.Slit() != pb.Slit() || !slices.Equal(pa.Keystone(stream.VNIR), pb.Keystone(stream.VNIR)) {
		t.Error("the pass's seed changed the instrument")
	}
	if pa.Slit() == po.Slit() || slices.Equal(pa.Keystone(stream.VNIR), po.Keystone(stream.VNIR)) {
		t.Error("the instrument's seed left it unchanged")
	}
	near(t, "the correlation between two seeds", stat.Correlation(images(t, a, stream.SWIR)[1], images(t, b, stream.SWIR)[1], nil), 0, 0.3)
}

func TestStaticTruthByHand(t *testing.T) {
	c := small(t, "enmap", 101, 101)
	in := &c.Instrument
	c.Jitter, c.Relief, in.Tolerance = 0, 0, 0
	in.Shift, in.Lag, in.ScaleError, in.Rotation, in.Curvature = 2, 20, 0.01, 1, 0.6
	p, row := mustNew(t, c), calib.NewRow(101)
	p.Truth(row, 7)
	near(t, "dx at the last sample", float64(row.DX[100]), 2.5, 1e-5)
	near(t, "dy in the middle", float64(row.DY[50]), -20.2, 1e-5)
	near(t, "dy at the last sample", float64(row.DY[100]), -19.6+0.872753, 1e-5)
}

func TestJitterAndReliefHaveTheirSizeAndNoMean(t *testing.T) {
	for _, size := range []struct{ jitter, relief, dx, dy float64 }{{0.3, 0, 0.3, 0.3}, {0, 0.4, 0.2, 0.4}} {
		c := small(t, "enmap", 128, 128)
		c.Jitter, c.Relief = size.jitter, size.relief
		p, row := mustNew(t, c), calib.NewRow(128)
		slit := p.Slit()
		var rest [2][]float64
		for line := 0; line < 16000; line += 4 {
			p.Truth(row, line)
			for x := 0; x < 128; x += 9 {
				static, _ := slit.At(calib.Across(float64(x), 128))
				rest[0], rest[1] = append(rest[0], float64(row.DX[x])-static[0]), append(rest[1], float64(row.DY[x])-static[1])
			}
		}
		for axis, want := range [2]float64{size.dx, size.dy} {
			mean, spread := stat.MeanStdDev(rest[axis], nil)
			near(t, "the mean", mean, 0, 0.003)
			near(t, "the RMS", spread, want, 0.06*want)
		}
	}
}

func TestKeystoneHasItsSizeAndZeroMedian(t *testing.T) {
	c, _ := Preset("enmap")
	c.Instrument.VNIR.Keystone = 0.3
	var terms [3][]float64
	largest := 0.0
	for _, k := range mustNew(t, c).Keystone(stream.VNIR) {
		for i, v := range [3]float32{k.DX, k.Slope, k.DY} {
			terms[i] = append(terms[i], float64(v))
		}
		largest = max(largest, float64(abs(k.DX)+abs(k.Slope)))
	}
	near(t, "the largest keystone", largest, 0.3, 1e-6)
	for _, term := range terms {
		slices.Sort(term)
		near(t, "the median", term[len(term)/2], 0, 1e-7)
	}
}

func TestNoiseAndFaultyBands(t *testing.T) {
	c := small(t, "enmap", 128, 128)
	swir := &c.Instrument.SWIR
	swir.From, swir.To, swir.SNR = 1000, 1385, 50
	swir.Dead, swir.Saturated, swir.Constant = []int{1}, []int{2}, []int{3}
	noisy := images(t, c, stream.SWIR)
	swir.SNR = 0
	clean := images(t, c, stream.SWIR)

	// The first band is the brightest: reflectance 0.3 gives 0.24 of the range, with noise of a fiftieth.
	const dark, reference = 256, 0.24 * 16383
	var scaled []float64
	for i, v := range clean[0] {
		scaled = append(scaled, (noisy[0][i]-v)/(reference/50)/math.Sqrt(0.2+0.8*(v-dark)/reference))
	}
	near(t, "the noise, in its own standard deviations,", stat.StdDev(scaled, nil), 1, 0.03)
	near(t, "the correlation of the noise between lines", stat.Correlation(scaled[128:], scaled[:len(scaled)-128], nil), 0, 0.03)
	near(t, "the dead band's noise", stat.StdDev(noisy[1], nil), reference/50*math.Sqrt(0.2), 1)
	near(t, "the dead band's signal", slices.Max(clean[1]), dark, 0)
	near(t, "the saturated band", slices.Min(noisy[2]), 16383, 0)
	near(t, "the constant band's spread", stat.StdDev(noisy[3], nil), 0, 0)
	near(t, "the signal at 1385 nm", slices.Max(clean[8]), dark, 1)

	swir.SNR = 0.2
	near(t, "the largest value of 14 bits", slices.Max(images(t, c, stream.SWIR)[0]), 16383, 0)
}

func TestFeaturelessScenesAndStriping(t *testing.T) {
	c := small(t, "enmap", 256, 256)
	c.Lines, c.Instrument.VNIR.SNR = 8, 0
	for _, c.Scene = range []Scene{Night, Ocean} {
		blue := images(t, c, stream.VNIR)[0]
		near(t, "the range of "+string(c.Scene), slices.Max(blue)-slices.Min(blue), 0, 1)
	}
	c.Instrument.VNIR.Striping, c.Instrument.VNIR.WaterAbsorption = 0.05, false
	blue := images(t, c, stream.VNIR)[0]
	mean, spread := stat.MeanStdDev(blue, nil)
	near(t, "striping", spread/(mean-256), 0.05, 0.008)
	near(t, "the correlation of stripes between lines", stat.Correlation(blue[:256], blue[7*256:], nil), 1, 0.001)
}

func TestCloudsCoverTheirShare(t *testing.T) {
	c := small(t, "enmap", 512, 512)
	c.Scene, c.Clouds, c.Lines = Ocean, 0.3, 1024
	c.Instrument.SWIR.Bands = 1
	image, cloudy := images(t, c, stream.SWIR)[0], 0.0
	half := 0.4 * slices.Max(image)
	for _, v := range image {
		if v > half {
			cloudy++
		}
	}
	near(t, "the cloud cover", cloudy/float64(len(image)), 0.3, 0.07)
}

func TestContrastReversesBetweenDetectors(t *testing.T) {
	for name, palette := range map[string]*[materials]spectrum{"earth": &earth, "mars": &mars} {
		reversed := 0
		for a := range palette {
			for b := range a {
				if (palette[a].at(800)-palette[b].at(800))*(palette[a].at(2100)-palette[b].at(2100)) < -1e-3 {
					reversed++
				}
			}
		}
		if reversed < 8 {
			t.Errorf("on %s only %d pairs of materials reverse", name, reversed)
		}
	}
}

func TestLostLines(t *testing.T) {
	c := small(t, "omega", 32, 32)
	c.Lines, c.LostLines = 4000, 0.1
	r, lost := mustNew(t, c).Open(stream.VNIR), 0.0
	pixels := make([]byte, r.Info().LineBytes())
	for line := range c.Lines {
		if errors.Is(r.ReadLine(pixels, line), cube.ErrGap) {
			lost++
		}
	}
	near(t, "the share of lost lines", lost/4000, 0.1, 0.02)
	if err := r.ReadLine(pixels, 4000); err == nil || errors.Is(err, cube.ErrGap) {
		t.Errorf("the line after the last gives %v", err)
	}
}

func TestCheckNamesTheSetting(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"lines is 0":        func(c *Config) { c.Lines = 0 },
		"jitter is NaN":     func(c *Config) { c.Jitter = math.NaN() },
		"VNIR samples is 0": func(c *Config) { c.Instrument.VNIR.Samples = 0 },
		"faulty SWIR band":  func(c *Config) { c.Instrument.SWIR.Dead = []int{113} },
		"unknown scene":     func(c *Config) { c.Scene = "moon" },
	} {
		c, _ := Preset("omega")
		change(&c)
		if _, err := New(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// Whatever Check allows, every sample must look at the lattice, and the field must have an inverse.
func TestExtremeSettingsStayOnTheGround(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		either := func(a, b float64) float64 { return rapid.SampledFrom([]float64{a, b}).Draw(rt, "") }
		samples := int(either(16, 100))
		c := small(t, "enmap", samples, int(either(17, 256)))
		in, width := &c.Instrument, float64(samples)
		c.Seed, in.Seed = rapid.Uint64().Draw(rt, "seed"), rapid.Uint64().Draw(rt, "instrument")
		c.Jitter, c.Relief, in.Mirrored = either(0, 1), either(0, 8), either(0, 1) > 0
		in.Shift, in.ScaleError, in.Rotation = either(0, -width), either(-0.1, 0.1), either(-15, 15)
		in.Zoom, in.ZoomAlong = either(0, either(0.6, 1.6)), either(0, either(0.6, 1.6))
		c.Roll, c.Twist = either(0, 32), either(0, width/16)
		c.ReliefWidth = either(0, max(3, 8*c.Relief))
		in.Curvature, in.Tolerance, in.VNIR.Keystone, in.VNIR.Blur = either(0, width/32), either(0, width/256), either(0, 1), either(0.45, 3)
		p, err := New(c)
		if err != nil {
			rt.Fatal(err)
		}
		o := newReader(p, stream.VNIR).optics
		y := float64(rapid.IntRange(0, 5000).Draw(rt, "line"))
		o.traceSamples(o.bandPlaces, y, 0)
		if low, high := slices.Min(o.bandPlaces), slices.Max(o.bandPlaces); int(low) < o.across.lead || int(high)+o.across.taps-o.across.lead > o.columns {
			rt.Fatalf("samples look at columns %g to %g of %d", low, high, o.columns)
		}
		gx, gy := p.field.solve(0, y, 0, y, false)
		if dx, dy := p.field.at(gx, gy); !(math.Hypot(gx+dx, gy+dy-y) < 2e-3) {
			rt.Fatalf("the inverse misses by (%g, %g)", gx+dx, gy+dy-y)
		}
	})
}
