package cubeinfo

import (
	"testing"

	"github.com/hsregd/hsregd/stream"
)

func TestAJumpAtTheWaterBandShowsBesideIt(t *testing.T) {
	for _, c := range []struct {
		ratio, windows float64
		jumps          bool
	}{{0.91, 0.69, false}, {1.82, 1.38, true}, {1.6, 0.75, false}, {1.02, 1.3, false}, {0.4, 0.3, true}, {1.82, 0, false}} {
		join := &stream.Join{From: 915, To: 973, Slope: 0.028, Ratio: c.ratio, Windows: c.windows}
		if warning := joinWarning(&stream.Config{}, join); (warning != "") != c.jumps {
			t.Errorf("%+v gives %q", c, warning)
		}
	}
}
