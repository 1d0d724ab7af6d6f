package scene

import (
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel/vec"
)

// A cosmic ray or a flipped bit gives one value that is far from all around it. A few of them would choose the
// components, and each would spoil a window, so they are taken for missing and bridged.

const (
	// A value is wild if it lies wildRatio times a band's usual change beyond both its neighbours.
	wildRatio = 8
	// wildKurtosis is that of a band's changes from which wild values are looked for. A normal variable has 3.
	wildKurtosis = 20
)

// wildLimit returns how far a value may lie from its neighbours, given a sample of a band's changes, and whether the
// sample's tails are heavy enough to hold any that does. The usual change is an M-estimate of scale (Huber 1964):
// the RMS, with each change x counted as x/√(1 + x²/limit²). scratch holds two samples.
func wildLimit(changes, scratch []float32) (limit float32, heavy bool) {
	n := float32(len(changes))
	squares, bounded := scratch[:len(changes)], scratch[len(changes):][:len(changes)]
	power := vec.Dot(changes, changes)/n + 1e-30
	vec.Affine(squares, 1/stat.Sqrt(power), changes, 0)
	vec.Mul(squares, squares, squares)
	heavy = vec.Dot(squares, squares) > wildKurtosis*n
	usual := float32(1) // as a share of power
	for i := 0; i < 8 && heavy; i++ {
		vec.Affine(bounded, 1/(wildRatio*wildRatio*usual), squares, 1)
		vec.Div(bounded, squares, bounded)
		usual = stat.Mean(bounded) + 1e-12
	}
	return wildRatio * stat.Sqrt(usual*power), heavy
}

// tame marks a row's wild values as missing, and reports whether it had any. A peak on a steep slope is the ground's.
func tame(row []float32, limit float32) (found bool) {
	for x := 1; x < len(row)-1; x++ {
		rise := row[x] - row[x-1]
		if rise < limit && rise > -limit {
			continue
		}
		fall := row[x] - row[x+1]
		if rise*fall > 0 && min(stat.Abs(rise), stat.Abs(fall)) > limit+2*stat.Abs(rise-fall) {
			row[x], found = stat.NaN, true
		}
	}
	return found
}
