package reduce

import (
	"math"
	"math/rand/v2"
)

// cube is a detector's lines in memory.
type cube struct {
	w, h  int
	bands [][]float32
	lost  map[int]bool
}

func (c *cube) Has(line int) bool                  { return line >= 0 && line < c.h && !c.lost[line] }
func (c *cube) Band(dst []float32, line, band int) { copy(dst, c.bands[band][line*c.w:][:c.w]) }
func (c *cube) detector() Detector                 { return Detector{Samples: c.w, Bands: len(c.bands)} }
func (c *cube) view() View                         { return View{c, 0, c.h} }

func (c *cube) sample() *Sample {
	s := NewSample(c.detector(), c.w*c.h)
	if !s.Take(c.view()) {
		panic("no usable bands")
	}
	return s
}

// waves returns a random sum of waves of unit variance, with about the given angular frequency.
func waves(rng *rand.Rand, w, h int, frequency float64) []float64 {
	const count = 12
	image := make([]float64, w*h)
	for range count {
		fx, fy, phase := frequency*rng.NormFloat64(), frequency*rng.NormFloat64(), 7*rng.Float64()
		for i := range image {
			image[i] += math.Sqrt(2./count) * math.Sin(fx*float64(i%w)+fy*float64(i/w)+phase)
		}
	}
	return image
}

// noiseOf is the standard deviation of the noise that scene gives a band.
func noiseOf(band int) float64 { return 1 + float64(band*7%5) }

// scene mixes three textures of different grain into bands of different brightness and noise.
func scene(seed uint64, w, h, bands int) *cube {
	rng := rand.New(rand.NewPCG(seed, 1))
	sources := [][]float64{waves(rng, w, h, 0.1), waves(rng, w, h, 0.3), waves(rng, w, h, 0.6)}
	c := &cube{w: w, h: h, lost: map[int]bool{}}
	for b := range bands {
		band, mean := make([]float32, w*h), 500+500*rng.Float64()
		gains := [3]float64{20 + 40*rng.Float64(), 15 * rng.NormFloat64(), 8 * rng.NormFloat64()}
		for i := range band {
			band[i] = float32(mean + gains[0]*sources[0][i] + gains[1]*sources[1][i] + gains[2]*sources[2][i] + noiseOf(b)*rng.NormFloat64())
		}
		c.bands = append(c.bands, band)
	}
	return c
}

// dense returns a mix's weight for every band.
func dense(m Mix, bands int) []float64 {
	weights := make([]float64, bands)
	for i, band := range m.Used {
		weights[band] = float64(m.Weights[i])
	}
	return weights
}

var aligned = Alignment{ScaleX: 1, ScaleY: 1}

func everySpec() (specs []Spec) {
	for kind := MIPair; kind < Named; kind++ {
		specs = append(specs, Spec{Kind: kind})
	}
	for model := Rotation; model <= Affine; model++ {
		specs = append(specs, Spec{Kind: CRLB, Model: model})
	}
	return append(specs, Spec{Kind: CRLB, Noise: Sensor})
}
