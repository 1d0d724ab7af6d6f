package sim

import (
	"math"
	"math/rand/v2"
	"sync"

	"github.com/hsregd/hsregd/internal/lists"
)

// dice gives random numbers by key rather than in sequence, so that any line can be made on its own.
type dice uint64

// The independent uses of a seed.
const (
	forGround = iota
	forJitter
	forRelief
	forNoise
	forLosses
	forSlit
	forKeystone
	forStriping
	forPattern
	forDark
	forWhite
	forBlocks
	forDrops
	forModules
	forSlips
)

// at returns the dice for a key. The mixing function is that of SplitMix64 (Steele et al. 2014).
func (d dice) at(key int) dice {
	z := (uint64(d)+0x9e3779b97f4a7c15)*0xd1342543de82ef95 + uint64(key)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return dice(z ^ z>>31)
}

// unit returns one of four independent numbers, i from 0 to 3, that are uniform between 0 and 1.
func (d dice) unit(i uint) float32 { return (float32(uint16(d>>(16*i))) + 0.5) / (1 << 16) }

// signed is like unit, between -1 and 1.
func (d dice) signed(i uint) float32 { return 2*d.unit(i) - 1 }

const normalPeriod = 1 << 16

// normals is a run of standard normal values, long enough to cut a line from at any offset below normalPeriod.
var normals = sync.OnceValue(func() []float32 {
	source := rand.New(rand.NewPCG(1, 2))
	return lists.Make(normalPeriod+8192, func(int) float32 { return float32(source.NormFloat64()) })
})

// normalRuns returns two runs of n values, whose sum times sqrt(1/2) is standard normal. With two, a
// pair of rows shares its noise once in 2^32 times rather than once in 2^16.
func (d dice) normalRuns(n int) (a, b []float32) {
	return normals()[uint16(d):][:n], normals()[uint16(d>>16):][:n]
}

func floor(v float64) int { return int(math.Floor(v)) }

// ramp rises from 0 at v = -1/2 to 1 at v = 1/2.
func ramp(v float32) float32 { return min(max(v+0.5, 0), 1) }
