package daemon

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

var oddPasses = flag.Int("odd-passes", 25, "how many passes TestOddGeometries sends")

// Whatever a hello may describe, and whatever bytes follow, the pass ends durable or is refused as invalid.
func TestOddGeometries(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.MaxMemory = 128 })
	for seed := range *oddPasses {
		source := rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)})
		random := rand.New(source)
		pick := func(choices ...float64) float64 { return choices[random.IntN(len(choices))] }
		var odd take
		for d := range odd {
			info := &odd[d].info
			info.Format = stream.Format{
				Samples: int(pick(1, 2, 7, 16, 17, 33, 100)), Bands: int(pick(1, 2, 3, 20)), Type: stream.Uint8 + stream.SampleType(random.IntN(10)),
				NoData: pick(0, -1, 0.5, 1e300), HasNoData: random.IntN(2) == 0,
			}
			info.Lines = int(pick(0, 1, 2, 31, 97, 300))
			for range int(pick(1, 50)) {
				line := make([]byte, info.LineBytes())
				_, _ = source.Read(line)
				odd[d].lines = append(odd[d].lines, line)
			}
		}
		s := r.sender(fmt.Sprintf("odd/%d", seed), odd)
		h := &s.Hello
		h.ScaleX, h.ScaleY, h.OffsetX, h.OffsetY = pick(0, 0, 0, 1, 1.0/32, 32), pick(0, 0, 1, 0.1, 7), pick(0, 0, 0, 5, -1e6, 1e6), pick(0, 0, 0, 40, -40, -1e6, 1e6)
		if h.Check() != nil {
			continue
		}
		err := send(s)
		if refusal, ok := errors.AsType[*wire.Refusal](err); err != nil && (!ok || refusal.Code != wire.Invalid) {
			t.Errorf("seed %d, %d and %d lines of %+v: %v", seed, odd[0].info.Lines, odd[1].info.Lines, h.Description, err)
		}
	}
}
