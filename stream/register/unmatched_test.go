package register_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/register"
)

var unmatchedPairs = flag.Int("unmatched", 12, "how many pairs that cannot be matched to register")

// painted returns a cube whose pixels are a function of their place, plus normal noise.
func painted(w, h int, noise float64, random *rand.Rand, value func(x, y float64, band int) float64) *register.Cube {
	values := make([]float32, 0, w*h*bands)
	for y := range h {
		for band := range bands {
			for x := range w {
				values = append(values, float32(value(float64(x), float64(y), band)+noise*random.NormFloat64()))
			}
		}
	}
	return register.NewCube(w, h, bands, values)
}

// unrelatedScenes are two passes of one instrument over different ground of the same kind.
func unrelatedScenes(t *testing.T, w, h int, random *rand.Rand) register.Pair {
	config, err := sim.Preset("enmap")
	must(t, err)
	scenes := []sim.Scene{sim.Land, sim.Mars, sim.Snow, sim.Crops, sim.Belt}
	config.Scene = scenes[random.IntN(len(scenes))]
	config.Lines = h
	for _, d := range []*sim.Detector{&config.Instrument.SWIR, &config.Instrument.VNIR} {
		d.Samples, d.Bands = w, 8
	}
	var passes [2]*sim.Pass
	for i := range passes {
		config.Seed = uint64(random.Uint32())
		passes[i], err = sim.New(config)
		must(t, err)
	}
	return register.Pair{Fixed: passes[0].Open(stream.SWIR), Moving: passes[1].Open(stream.VNIR)}
}

// darkFrames show only each element's own level, and dust that both detectors share because it lies on the slit.
func darkFrames(_ *testing.T, w, h int, random *rand.Rand) register.Pair {
	dust := make([]float64, w)
	for range w / 8 {
		dust[random.IntN(w)] = -20 * random.Float64()
	}
	noise := 0.1 + 3*random.Float64()
	frame := func() *register.Cube {
		levels := make([]float64, w*bands)
		for i := range levels {
			levels[i] = 100 + dust[i%w] + 2*random.NormFloat64()
		}
		return painted(w, h, noise, random, func(x, _ float64, band int) float64 { return levels[band*w+int(x)] })
	}
	return register.Pair{Fixed: frame(), Moving: frame()}
}

func pureNoise(_ *testing.T, w, h int, random *rand.Rand) register.Pair {
	level := func(_, _ float64, _ int) float64 { return 100 }
	return register.Pair{Fixed: painted(w, h, 5, random, level), Moving: painted(w, h, 5, random, level)}
}

// gratings match equally well at any shift along their crests, and at any whole number of periods across them.
func gratings(t *testing.T, w, h int, random *rand.Rand) register.Pair {
	angle := math.Pi * random.Float64()
	period := 3 * math.Pow(16, random.Float64())
	noise := 0.05 * math.Pow(40, random.Float64())
	t.Logf("the grating has an angle of %.1f°, a period of %.1f px and noise of %.2f", angle*180/math.Pi, period, noise)
	sin, cos := math.Sincos(angle)
	grating := func() *register.Cube {
		phase := random.Float64()
		return painted(w, h, noise, random, func(x, y float64, band int) float64 {
			return 100 + float64(10+5*band)*math.Sin(2*math.Pi*((x*cos+y*sin)/period+phase))
		})
	}
	return register.Pair{Fixed: grating(), Moving: grating()}
}

// A pair's number seeds it, so a longer run begins with the pairs of a shorter one.
func TestNoUnmatchablePairIsGood(t *testing.T) {
	kinds := []struct {
		name string
		pair func(t *testing.T, w, h int, random *rand.Rand) register.Pair
	}{{"unrelated", unrelatedScenes}, {"dark", darkFrames}, {"noise", pureNoise}, {"grating", gratings}}
	for number := range *unmatchedPairs {
		kind := kinds[number%len(kinds)]
		t.Run(fmt.Sprint(kind.name, number), func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(number), 1))
			w, h := 64+random.IntN(65), 64+random.IntN(65)
			pair := kind.pair(t, w, h, random)
			pair.Config.NoCube = true
			result, err := pair.Run(t.Context())
			if errors.Is(err, register.ErrUnmeasured) {
				t.Log("refused")
				return
			}
			must(t, err)
			t.Logf("graded %s: %s", result.Verdict, result.Why())
			if result.Verdict == verdict.Good {
				t.Errorf("a pair of %d by %d px is good: %+v", w, h, result.Tiles)
			}
		})
	}
}
