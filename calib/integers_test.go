package calib_test

import (
	"encoding/binary"
	"math"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/sim"
)

// stored is a recording that also gives its lines as they are stored.
type stored struct {
	*recording
	given atomic.Int64
}

func (s *stored) Integers(line int) (pixels []byte, signed bool) {
	low, high := vec.Bounds16(s.lines[line], false)
	if low == 0 || high == math.MaxUint16 {
		return nil, false
	}
	s.given.Add(1)
	return s.lines[line], false
}

func TestStoredIntegersGiveTheSameResult(t *testing.T) {
	for _, bands := range []int{3, 21} {
		p := small(func(c *sim.Config) { c.LostLines, c.Instrument.SWIR.Bands = 0.03, bands })
		p.geometry.Moving.Bad = make([]bool, p.geometry.Moving.Bands)
		p.geometry.Moving.Bad[5] = true
		for line, pixels := range p.moving.lines { // some fill that no header declares
			for i := 0; i < len(pixels) && line%9 == 0; i += 2 * p.moving.samples {
				binary.LittleEndian.PutUint16(pixels[i+2*(line%p.moving.samples):], 777)
			}
		}
		fixed, moving := &stored{recording: p.fixed}, &stored{recording: p.moving}
		var got, want calib.Result
		calib.NewTracker(&p.geometry, shortTiles, kernel.NewTeam(1)).Register(&got, fixed, moving, 0, 144)
		calib.NewTracker(&p.geometry, shortTiles, kernel.NewTeam(1)).Register(&want, p.fixed, p.moving, 0, 144)
		if min(fixed.given.Load(), moving.given.Load()) < 100 || got.Tile.Quality.Verdict != calib.Measured {
			t.Fatalf("%d bands: %d and %d lines were read as stored, and the tile is %v", bands, fixed.given.Load(), moving.given.Load(), got.Tile.Quality.Verdict)
		}
		if !cmp.Equal(&got, &want, cmpopts.IgnoreFields(calib.Result{}, "Reduce", "Solve")) {
			t.Errorf("%d bands: the results differ", bands)
		}
	}
}
