package sim

import (
	"cmp"
	"math"
)

// The materials of the ground, by their role on Earth. Mars has minerals in the same roles.
const (
	water = iota
	forest
	crop
	straw
	soil
	basalt
	clay
	asphalt
	gypsum
	cloud
	materials
)

// spectrum is a reflectance: a level, plus smooth steps, times Gaussian absorptions.
type spectrum struct {
	level       float64
	steps, dips []feature
}

// feature is a step's rise or an absorption's depth, with its centre and width in nanometres.
type feature struct{ size, centre, width float64 }

func (s *spectrum) at(nm float64) float64 {
	value := s.level
	for _, f := range s.steps {
		value += f.size / (1 + math.Exp((f.centre-nm)/f.width))
	}
	for _, f := range s.dips {
		value *= 1 - f.size*bell(nm, f)
	}
	return value
}

func bell(nm float64, f feature) float64 {
	t := (nm - f.centre) / f.width
	return math.Exp(-t * t / 2)
}

// The spectra are drawn by formula after the look of such materials. They are not measurements.
var (
	basaltSpectrum = spectrum{0.07, []feature{{0.05, 560, 60}, {0.1, 1500, 200}}, []feature{{0.25, 1000, 130}, {0.2, 2100, 250}}}
	claySpectrum   = spectrum{0.16, []feature{{0.24, 560, 70}, {0.1, 1200, 200}, {-0.14, 2150, 120}}, []feature{{0.25, 1410, 25}, {0.35, 1910, 45}, {0.35, 2205, 25}}}
	gypsumSpectrum = spectrum{0.5, []feature{{0.12, 500, 60}, {-0.2, 1400, 60}, {-0.24, 1900, 80}}, []feature{{0.12, 1200, 40}, {0.4, 1480, 50}, {0.25, 1750, 25}, {0.6, 1950, 50}, {0.3, 2215, 35}}}
	cloudSpectrum  = spectrum{0.9, []feature{{-0.25, 1400, 120}, {-0.22, 1950, 100}}, []feature{{0.2, 1500, 60}, {0.3, 2000, 60}}}

	earth = [materials]spectrum{
		water:   {0.07, []feature{{-0.064, 630, 40}}, nil},
		forest:  {0.02, []feature{{0.03, 520, 12}, {0.27, 722, 14}, {-0.17, 1360, 50}, {-0.09, 1880, 50}}, []feature{{0.55, 670, 35}, {0.08, 975, 30}, {0.15, 1195, 45}, {0.5, 1450, 50}, {0.6, 1940, 60}}},
		crop:    {0.04, []feature{{0.07, 520, 12}, {0.44, 716, 13}, {-0.26, 1370, 50}, {-0.16, 1880, 50}}, []feature{{0.65, 672, 35}, {0.06, 970, 30}, {0.1, 1200, 45}, {0.5, 1450, 55}, {0.65, 1935, 65}}},
		straw:   {0.08, []feature{{0.2, 570, 55}, {0.16, 850, 130}, {-0.15, 1950, 120}}, []feature{{0.15, 1470, 60}, {0.1, 1730, 35}, {0.25, 2100, 55}, {0.18, 2300, 40}}},
		soil:    {0.05, []feature{{0.1, 590, 45}, {0.3, 1250, 230}}, []feature{{0.1, 900, 90}, {0.15, 1915, 45}, {0.1, 2205, 25}}},
		basalt:  basaltSpectrum,
		clay:    claySpectrum,
		asphalt: {0.1, []feature{{0.1, 1400, 400}}, []feature{{0.08, 1730, 25}, {0.15, 2320, 35}}},
		gypsum:  gypsumSpectrum,
		cloud:   cloudSpectrum,
	}
	mars = [materials]spectrum{
		water:   {0.35, []feature{{0.2, 560, 50}, {-0.3, 1400, 80}, {-0.14, 1900, 80}}, []feature{{0.1, 1250, 50}, {0.6, 1520, 70}, {0.8, 2020, 80}}}, // ice
		forest:  {0.06, []feature{{0.1, 540, 50}, {0.2, 1550, 120}}, []feature{{0.25, 860, 90}, {0.4, 1060, 110}, {0.25, 1270, 110}}},                 // olivine
		crop:    {0.05, []feature{{0.2, 570, 55}}, []feature{{0.4, 930, 90}, {0.4, 1900, 230}}},                                                       // pyroxene
		straw:   {0.04, []feature{{0.14, 590, 20}, {0.25, 1100, 90}}, []feature{{0.3, 870, 70}}},                                                      // hematite
		soil:    {0.05, []feature{{0.3, 590, 45}, {-0.06, 2300, 200}}, []feature{{0.05, 880, 90}}},                                                    // dust
		basalt:  basaltSpectrum,
		clay:    claySpectrum,
		asphalt: basaltSpectrum,
		gypsum:  gypsumSpectrum,
		cloud:   cloudSpectrum,
	}

	// airDepth holds the optical depths of oxygen, water vapour and carbon dioxide.
	airDepth = []feature{{0.7, 762, 5}, {0.2, 820, 12}, {1, 940, 22}, {1.1, 1130, 24}, {12, 1385, 27}, {14, 1875, 36}, {0.7, 2010, 10}, {0.3, 2060, 10}, {6, 2620, 70}}
)

// winter returns the Earth's materials with snow on crops and soil, and concrete for straw and asphalt.
func winter() *[materials]spectrum {
	palette := earth
	palette[crop] = spectrum{0.96, []feature{{-0.4, 1100, 130}, {-0.45, 1420, 35}}, []feature{{0.15, 1030, 40}, {0.7, 1520, 70}, {0.9, 2010, 90}}}
	palette[soil] = spectrum{0.85, []feature{{-0.5, 1030, 130}, {-0.3, 1400, 35}}, []feature{{0.25, 1030, 40}, {0.8, 1520, 80}, {0.9, 2010, 100}}}
	palette[straw] = spectrum{0.45, []feature{{0.15, 520, 70}, {-0.08, 2100, 150}}, []feature{{0.1, 1930, 50}, {0.1, 2330, 35}}}
	palette[asphalt] = palette[straw]
	return &palette
}

// indoors returns the Earth's materials with black rubber for water.
func indoors() *[materials]spectrum {
	palette := earth
	palette[water] = spectrum{level: 0.03}
	return &palette
}

// responses returns what each material adds to each band, and what haze adds, in units such that
// reflectance 1 gives white in the brightest band.
func responses(scene Scene, wavelengths []float64, air bool, white float64) (spectra [][materials]float32, haze []float32) {
	spectra, haze = make([][materials]float32, len(wavelengths)), make([]float32, len(wavelengths))
	if scene == Night {
		return spectra, haze
	}
	palette := cmp.Or(map[Scene]*[materials]spectrum{Mars: &mars, Snow: winter(), Belt: indoors()}[scene], &earth)
	brightest := brightestSunlight(wavelengths)
	for band, nm := range wavelengths {
		light := white * sunlight(nm) / brightest
		if air {
			for _, f := range airDepth {
				light *= math.Exp(-f.size * bell(nm, f))
			}
			haze[band] = float32(light * 0.03 * math.Pow(550/nm, 4))
		}
		for m := range palette {
			spectra[band][m] = float32(light * palette[m].at(nm))
		}
	}
	return spectra, haze
}

// sunlight is proportional to the photons from a black body at 5772 K.
func sunlight(nm float64) float64 { return math.Pow(nm, -4) / math.Expm1(1.4388e7/5772/nm) }
