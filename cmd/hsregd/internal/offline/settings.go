package offline

import (
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/reference"
	"github.com/hsregd/hsregd/stream/register"
)

// Settings are the user's choices that bear on a pair's result. `register` and `batch` take them from the same flags, and
// a batch hands them to its workers as JSON.
type Settings struct {
	Options calib.Options
	Product stream.Product
	Split   formats.Split `json:",omitzero"`
	// Scale is moving pixels for each fixed one, across and along track. Zero leaves it to be found.
	Scale, Offset [2]float64
	IgnoreMaps    bool
	// Grid, unless empty, names the detector that is to be the fixed one.
	Grid string
	// References are those of the cube that is named first, which is SWIR's in a batch, and of the other.
	References [2]reference.Files
}

// Pair returns two cubes with these settings. The first is the fixed one, unless Grid names the other.
func (s *Settings) Pair(first, second cube.Reader) register.Pair {
	p := register.Pair{Fixed: first, Moving: second, References: s.References, IgnoreMaps: s.IgnoreMaps, Config: stream.Config{
		Fixed: register.FixedDetector(first.Info(), second.Info()), Options: s.Options, Product: s.Product,
		ScaleX: s.Scale[0], ScaleY: s.Scale[1], OffsetX: s.Offset[0], OffsetY: s.Offset[1],
	}}
	if other := p.Config.Fixed.Other(); s.Grid == other.String() {
		p.Fixed, p.Moving, p.Config.Fixed = second, first, other
		slices.Reverse(p.References[:])
	}
	return p
}
