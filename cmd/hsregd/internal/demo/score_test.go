package demo

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
)

func TestAKnownMistakeIsScoredAsSuch(t *testing.T) {
	_, pass, err := new(Demo).pass(1, 40)
	if err != nil {
		t.Fatal(err)
	}
	c, err := compare(pass, func(dst *calib.Row, line int) error {
		pass.Truth(dst, line)
		for x := range dst.DX {
			dst.DX[x], dst.DY[x] = dst.DX[x]+0.3, dst.DY[x]-0.4
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if got := summarise(c.residual); math.Abs(got.RMS-0.5) > 1e-5 || math.Abs(got.Largest-0.5) > 1e-5 {
		t.Errorf("got %+v, want 0.5 px everywhere", got)
	}
	if !math.IsNaN(float64(c.residual.At(samples/2, 0))) {
		t.Error("the first line is scored, although VNIR never saw its ground")
	}
}

func TestSummaryByHand(t *testing.T) {
	distances := kernel.Plane{Pix: []float32{10, 9, 8, 7, 6, float32(math.NaN()), 5, 4, 3, 2, 1}, W: 11, H: 1, Stride: 11}
	if got, want := summarise(distances), (Error{RMS: math.Sqrt(38.5), CE90: 9, Largest: 10}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
