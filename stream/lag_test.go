package stream

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/calib"
)

// large has lines so long that the search's are worth saving. Most of VNIR's bands are bad, to be quick.
func large() Config {
	const bands = 520
	bad := slices.Repeat([]bool{true}, bands)
	clear(bad[:2])
	return Config{
		Formats: [2]Format{{Samples: 96, Bands: 3, Type: Uint16}, {Samples: 96, Bands: bands, Type: Uint16, Bad: bad}},
		Options: calib.Options{TileLines: 96},
	}
}

// rough is ground without a period, which VNIR sees so many lines further on.
func rough(lag func(y int) int) scene {
	return func(d Detector, x, y, band int) float64 {
		if band > 2 {
			return 1
		}
		if d == VNIR {
			y -= lag(y)
		}
		var sum float64
		for k := 1.0; k < 40; k++ {
			sum += math.Sin((float64(x)*math.Cos(k*k)+float64(y)*math.Sin(k*k))*k/30 + k*k*k)
		}
		noise := math.Sin(float64((x*x*31 + y*y*17 + x*y + band + 5) * (3 + int(d))))
		return math.Round(9000 + 200*sum + 30*noise)
	}
}

func TestRingsHoldOnlyTheLinesAroundAKnownLag(t *testing.T) {
	c, lines := large(), [2]int{300, 310}
	p, r := open(t, c), newRecorder(&c)
	pass := p.Begin(shift(0, 5), r)
	pass.ahead = 8 // as for lines that are longer still
	must(t, send(t, pass, rough(func(int) int { return 5 }), [2]int{}, lines))
	from, to := pass.Moving(0, pass.Lines)
	if held := pass.Stats().Detectors[VNIR].HighWater; held > pass.Lines+40 {
		t.Errorf("the ring held %d lines for a tile of %d, whose search has %d", held, pass.Lines, to-from)
	}
}

func TestALagThatLeavesTheLinesHeldIsFollowed(t *testing.T) {
	lines := [2]int{300, 360}
	for name, lag := range map[string]func(y int) int{
		"later than calibrated":   func(int) int { return 50 },
		"earlier than calibrated": func(int) int { return -30 },
		"growing within the pass": func(y int) int { return 5 + 30*min(y/170, 1) },
		"falling within the pass": func(y int) int { return 5 - 25*min(y/170, 1) },
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "growing within the pass" {
				t.Skip("one case is enough for the race detector")
			}
			c, ground := large(), rough(lag)
			start := shift(0, 5)
			start.Pinned = false
			whole := product(t, c, start, ground, lines)
			for y := 40; y < lines[SWIR]; y++ {
				if nearJump := lag(0) != lag(y+100) && y > 120 && y < 230; nearJump {
					continue
				}
				got, want := whole.at(48, y, 0), ground(SWIR, 48, y, 0)
				if !(math.Abs(got-want) < 150) {
					t.Fatalf("line %d of VNIR is %g, and the ground is %g", y, got, want)
				}
			}
			c.Workers = 1
			p := open(t, c)
			for _, at := range whole.saved[1:3] {
				rest := newRecorder(&c)
				rest.cube = slices.Clone(whole.cube[:at.Lines*rest.format.LineBytes()])
				next := [2]int{at.Detectors[SWIR].Next, at.Detectors[VNIR].Next}
				must(t, send(t, p.Resume(at.Progress, at.tile, &at.carry, rest), ground, next, lines))
				if !bytes.Equal(rest.cube, whole.cube) || rest.last() != whole.last() {
					t.Fatalf("the pass differs when resumed at line %d", at.Lines)
				}
			}
		})
	}
}
