package survey

import (
	"context"
	"math"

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
	for side, s := range sources {
		in.Detectors = append(in.Detectors, s.spectrum(in, side))
	}
	return in, readErrors(sources)
}
