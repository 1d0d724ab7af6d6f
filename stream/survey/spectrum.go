package survey

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/reduce"
)

// Spectrum describes one detector's bands, from a sample of its pixels.
type Spectrum struct {
	Sampled    int         `json:"pixels_sampled"`
	Bands      []BandWorth `json:"bands"`
	Reductions []Reduction `json:"reductions"`
	// All has the bounds of all usable bands together.
	All Bounds `json:"all_bands"`
}

// Bounds are Cramér-Rao bounds under each [reduce.NoiseModel].
type Bounds struct {
	Autoregressive Bound `json:"autoregressive"`
	Sensor         Bound `json:"sensor"`
}

// Bound is the least standard error for the whole cube, in its pixels. Kept is the share of all bands'
// registrability that is left: the ratio of the squared bounds. Both are zero for an image without texture.
type Bound struct {
	Pixels float64 `json:"bound_px"`
	Kept   float64 `json:"kept"`
}

// BandWorth has the figures of a [reduce.Band].
type BandWorth struct {
	Band
	State   reduce.State `json:"state"`
	Mean    float64      `json:"mean"`
	Spread  float64      `json:"standard_deviation"`
	Noise   float64      `json:"noise"`
	SNR     float64      `json:"snr"`
	Entropy float64      `json:"entropy_bits"`
}

// Reduction is what one reduction makes of a detector.
type Reduction struct {
	Name reduce.Spec `json:"name"`
	// Band is set if it chooses one. Weights has one for every band.
	Band    *Band     `json:"band,omitempty"`
	Weights []float32 `json:"weights"`
	Bounds
}

func (s *source) spectrum(in *Inspection, side int) Spectrum {
	out := Spectrum{Sampled: s.sample.Pixels()}
	for i, b := range s.sample.Bands {
		out.Bands = append(out.Bands, BandWorth{s.band(i), b.State, b.Mean, b.Spread, b.Noise, b.SNR(), b.Entropy})
	}
	var mixes []reduce.Mix
	add := func(spec reduce.Spec, m reduce.Mix) {
		r := Reduction{Name: spec, Weights: make([]float32, s.detector.Bands)}
		for i, band := range m.Used {
			r.Weights[band] = m.Weights[i]
		}
		if len(m.Used) == 1 {
			r.Band = new(s.band(m.Used[0]))
		}
		out.Reductions, mixes = append(out.Reductions, r), append(mixes, reduce.Mix{Used: slices.Clone(m.Used), Weights: slices.Clone(m.Weights)})
	}
	if p := in.Chosen; p != nil {
		add(reduce.Spec{Kind: reduce.MIPair}, s.sample.Single([2]Band{p.Fixed, p.Moving}[side].Number-1))
	}
	for _, spec := range reduce.Separate(in.Model) {
		add(spec, s.sample.Mix(spec))
	}
	size := math.Sqrt(float64(s.detector.Samples) * float64(s.Info().Lines))
	bound := func(own, all float64) Bound {
		if !(own+all < math.Inf(1)) {
			return Bound{}
		}
		return Bound{own / size, all * all / (own * own)}
	}
	paper, paperAll := s.sample.Bounds(in.Model, reduce.Autoregressive, mixes)
	sensor, sensorAll := s.sample.Bounds(in.Model, reduce.Sensor, mixes)
	for i := range mixes {
		out.Reductions[i].Bounds = Bounds{bound(paper[i], paperAll), bound(sensor[i], sensorAll)}
	}
	out.All = Bounds{bound(paperAll, paperAll), bound(sensorAll, sensorAll)}
	return out
}
