package survey

import (
	"context"
	"math"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// Inspection says what the bands of one or two detectors are worth for registration.
type Inspection struct {
	Model     reduce.Model `json:"model"`
	Detectors []Spectrum   `json:"detectors"`
	// Information has a row for each fixed band, with its mutual information in bits with each moving
	// band, or with each fixed band if there is one cube. It is nil where either band is not usable.
	Information [][]*float32 `json:"information_bits"`
	// Chosen is the pair of Liao's Algorithm 1, and Best that of all bands. They need two cubes.
	Chosen *BandPair `json:"chosen_pair,omitempty"`
	Best   *BandPair `json:"best_pair,omitempty"`
	// Alignment is how the moving cube was laid on the fixed one to compare them.
	Alignment *Alignment `json:"alignment,omitempty"`
}

// Alignment is one displacement for a whole cube, in fixed pixels.
type Alignment struct {
	DX       float64 `json:"dx"`
	DY       float64 `json:"dy"`
	Mirrored bool    `json:"mirrored"`
	// Measured is false if the cubes could not be registered, and were compared as they lie.
	Measured bool `json:"measured"`
}

// BandPair is a band of each detector, found among Percent of their bands.
type BandPair struct {
	Fixed   Band    `json:"fixed"`
	Moving  Band    `json:"moving"`
	Bits    float64 `json:"information_bits"`
	Percent float64 `json:"percent_kept"`
}

// Inspect samples the cubes. The bounds are for a model of misalignment, and the pair is chosen among a
// percentage of the bands.
func (c *Cubes) Inspect(ctx context.Context, model reduce.Model, percent float64) (*Inspection, error) {
	sources, err := c.open()
	if err != nil {
		return nil, err
	}
	in, fixed, moving := &Inspection{Model: model}, sources[0], sources[len(sources)-1]
	var pairing *reduce.Pairing
	if c.Moving == nil {
		pairing = reduce.NewPairing(fixed.sample, fixed.sample)
		pairing.Take(fixed, reduce.Alignment{ScaleX: 1, ScaleY: 1})
	} else {
		team := kernel.NewTeam(1)
		defer team.Close()
		f, err := newFollower(c, sources, team)
		if err != nil {
			return nil, err
		}
		pairing, in.Alignment = f.pair(ctx)
		best := func(percent float64) *BandPair {
			p := pairing.Best(percent)
			return &BandPair{fixed.band(p.Fixed), moving.band(p.Moving), p.Bits, percent}
		}
		in.Chosen, in.Best = best(percent), best(100)
	}
	for f := range fixed.detector.Bands {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		row := make([]*float32, moving.detector.Bands)
		for m := range row {
			if bits := pairing.Information(f, m); !math.IsNaN(bits) {
				row[m] = new(float32(bits))
			}
		}
		in.Information = append(in.Information, row)
	}
	in.Detectors = lists.Make(len(sources), func(side int) Spectrum { return sources[side].spectrum(in, side) })
	return in, readErrors(sources)
}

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
