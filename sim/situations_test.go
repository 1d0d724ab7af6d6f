package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
)

// twins has two detectors that differ only in where they look: one band, no noise, and blur enough to interpolate.
func twins() Config {
	d := Detector{Samples: 96, Bands: 1, From: 850, To: 850, Bits: 16, Blur: 1}
	return Config{Instrument: Instrument{SWIR: d, VNIR: d, Shift: 1.3, Lag: 2.6}, Seed: 1, Lines: 300, Scene: Land}
}

// unlike returns the RMS difference between SWIR and VNIR as delivered, when VNIR is read where a truth says, as a
// share of the standard deviation of SWIR. It takes the pixels whose dy is within a range.
func unlike(t *testing.T, c Config, truth *Pass, lowDY, highDY float64) float64 {
	t.Helper()
	swir := images(t, c, stream.SWIR)[0]
	vnir := slices.Collect(slices.Chunk(images(t, c, stream.VNIR)[0], c.Instrument.VNIR.Samples))
	if truth.config.Reversed {
		slices.Reverse(vnir)
	}
	g, row := truth.Geometry(), calib.NewRow(c.Instrument.SWIR.Samples)
	own := mustNew(t, c)
	var n, sum, squares, misses float64
	for y := range c.Lines {
		own.Truth(row, y)
		chosen := slices.Clone(row.DY)
		truth.Truth(row, y)
		for x, want := range swir[y*len(row.DX):][:len(row.DX)] {
			sample, line := g.Position(float64(x), float64(y), float64(row.DX[x]), float64(row.DY[x]), false)
			got, inside := bicubic(vnir, sample, line)
			if inside && row.Sources[x] == calib.Measured && float64(chosen[x]) >= lowDY && float64(chosen[x]) <= highDY {
				n++
				sum += want
				squares += want * want
				misses += (got - want) * (got - want)
			}
		}
	}
	return math.Sqrt(misses / (squares - sum*sum/n))
}

// These settings act outside the optics, so the images themselves must bear the truth out.
func TestTruthHoldsForDeliveredLines(t *testing.T) {
	for name, test := range map[string]struct {
		change        func(*Config)
		lowDY, highDY float64
		limit         float64
	}{
		"reversed":         {func(c *Config) { c.Reversed = true }, -99, 99, 0.01},
		"dropped":          {func(c *Config) { c.DroppedLines = 20 }, -99, 99, 0.05},
		"dropped reversed": {func(c *Config) { c.DroppedLines, c.Reversed = 7, true }, -99, 99, 0.05},
		"roofs":            {func(c *Config) { c.Blocks, c.Scene = 6, Ocean }, 0, 99, 0.03},
		"modules":          {func(c *Config) { c.Instrument.Modules, c.Instrument.ModuleStep = 4, 16 }, -99, 99, 0.01},
		"stagger":          {func(c *Config) { c.Instrument.SWIR.Stagger = 5.5 }, -99, 99, 0.01},
		"alternation":      {func(c *Config) { c.Instrument.Alternation = 7.5 }, -99, 99, 0.01},
		"slip":             {func(c *Config) { c.Slip, c.Lines = -30, 200 }, -99, 99, 0.01},
		"mixed": {func(c *Config) {
			in := &c.Instrument
			in.Modules, in.ModuleStep, in.SWIR.Stagger, in.Alternation, in.Rotation = 5, -9, 3, 1.5, 2
			c.Slip, c.Jitter, c.Relief, c.Reversed = 30, 0.3, 0.5, true
		}, -99, 99, 0.01},
		"roofs on land": {func(c *Config) { c.Blocks = 6 }, 0, 99, 0.15},
	} {
		t.Run(name, func(t *testing.T) {
			c := twins()
			test.change(&c)
			right := unlike(t, c, mustNew(t, c), test.lowDY, test.highDY)
			wrong := unlike(t, c, mustNew(t, twins()), test.lowDY, test.highDY)
			if !(right < test.limit && wrong > 0.5) {
				t.Errorf("the images differ by %.3f under the truth, and by %.3f under that without the setting", right, wrong)
			}
		})
	}
}

// With whole displacements, the truth names the very element of a staggered VNIR that saw each pixel's ground.
func TestTruthOfAStaggeredVNIRIsItsNearestElements(t *testing.T) {
	for _, mirrored := range []bool{false, true} {
		c := twins()
		in := &c.Instrument
		in.Shift, in.Lag, in.VNIR.Stagger, in.Mirrored, c.Lines = 3, 1, 6, mirrored, 24
		p, row := mustNew(t, c), calib.NewRow(96)
		swir, vnir := images(t, c, stream.SWIR)[0], images(t, c, stream.VNIR)[0]
		p.Truth(row, 12)
		for x := range 90 {
			sample, line := p.geometry.Position(float64(x), 12, float64(row.DX[x]), float64(row.DY[x]), mirrored)
			near(t, "VNIR's value", vnir[int(line)*96+int(sample)], swir[12*96+x], 10)
		}
		near(t, "the stagger", math.Abs(float64(row.DY[1]-row.DY[0])), 6, 1e-6)
	}
}

func TestWildValuesAreFewAndChangeFromLineToLine(t *testing.T) {
	c := twins()
	calm := images(t, c, stream.VNIR)[0]
	c.WildValues = 0.01
	wild, columns := 0.0, map[int]bool{}
	for i, v := range images(t, c, stream.VNIR)[0] {
		if v != calm[i] {
			wild++
			columns[i%96] = true
			near(t, "a wild value", v, 65535*7/8, 65536/8)
		}
	}
	near(t, "the share of wild values", wild/float64(len(calm)), 0.01, 0.002)
	near(t, "the columns that have one", float64(len(columns)), 96, 12)
}

func TestEmptyLinesAndTheBeltArePlain(t *testing.T) {
	c := twins()
	c.Scene, c.EmptyLines, c.Lines = Belt, 100, 300
	image := images(t, c, stream.SWIR)[0]
	first := slices.IndexFunc(image, func(v float64) bool { return v > 1.5*image[0] })
	if line := first / 96; line < c.EmptyLines {
		t.Errorf("an object begins in line %d", line)
	}
	object := slices.DeleteFunc(slices.Clone(image), func(v float64) bool { return v < 2*image[0] })
	near(t, "the object's area", float64(len(object)), math.Pi*20*20, 150)
}

func TestThinCloudLetsItsShareThrough(t *testing.T) {
	c := twins()
	c.Lines = 40
	ground := images(t, c, stream.SWIR)[0]
	c.Clouds = 1
	cloud := images(t, c, stream.SWIR)[0]
	c.CloudTransmission = 0.6
	const dark = 1024
	for i, got := range images(t, c, stream.SWIR)[0] {
		// The ground also lies in the cloud's shadow.
		want := dark + 0.4*(cloud[i]-dark) + 0.6*(1-0.65*0.4)*(ground[i]-dark)
		if math.Abs(got-want) > 2 {
			t.Fatalf("pixel %d is %g, want %g", i, got, want)
		}
	}
}

func TestSnowIsBrightOnlyInVNIR(t *testing.T) {
	snow := winter()[crop]
	if blue, swir := snow.at(480), snow.at(1600); blue < 0.9 || swir > 0.15 {
		t.Errorf("snow reflects %.2f at 480 nm and %.2f at 1600 nm", blue, swir)
	}
}
