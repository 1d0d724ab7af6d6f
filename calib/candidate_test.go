package calib_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/hsregd/hsregd/calib"
)

// teach fuses five tiles of a pass that measures a shift across track and a lag.
func teach(c *calib.Calibration, pass string, dx, dy float64) {
	for range 5 {
		e := evidence(dy, 0.02)
		e.Pass, e.Slit.Terms[0][0] = calib.PassOf(pass), dx
		c.Fuse(e)
	}
}

// established returns a calibration that two passes have built, with keystone.
func established() *calib.Calibration {
	c := new(calib.Calibration)
	teach(c, "a", 1, -3)
	teach(c, "b", 1, -3)
	c.MovingKeystone = []calib.Keystone{{DX: 0.3, Sigma: 0.01}}
	return c
}

func wantCalibration(t *testing.T, c *calib.Calibration, version int, dx float64, waiting bool) {
	t.Helper()
	if got := c.Slit.Terms[0][0]; c.Version != version || math.Abs(got-dx) > 0.01 || c.Waiting() != waiting {
		t.Errorf("version %d has dx %g, waiting: %t; want version %d, dx %g, waiting: %t", c.Version, got, c.Waiting(), version, dx, waiting)
	}
}

func TestAChangeWaitsForASecondPass(t *testing.T) {
	c := established()
	teach(c, "odd", 4, -3)
	teach(c, "odd", 4, -3)
	wantCalibration(t, c, 1, 1, true)
	teach(c, "next", 4, -9) // whatever its lag
	wantCalibration(t, c, 2, 4, false)
	if len(c.MovingKeystone) != 0 {
		t.Errorf("the old geometry's keystone has outlived it: %v", c.MovingKeystone)
	}
}

func TestAPassThatAgreesWithTheCalibrationDropsTheCandidate(t *testing.T) {
	c := established()
	teach(c, "odd", 4, -3)
	teach(c, "usual", 1, -3)
	wantCalibration(t, c, 1, 1, false)
	if c.Accept() {
		t.Error("there was still a candidate to accept")
	}
}

func TestTwoDifferentChangesDoNotConfirmEachOther(t *testing.T) {
	c := established()
	teach(c, "odd", 4, -3)
	teach(c, "odder", -2, -3)
	wantCalibration(t, c, 1, 1, true)
	if !c.Accept() {
		t.Error("there was no candidate to accept")
	}
	wantCalibration(t, c, 2, -2, false)
}

func TestAPassMayCorrectWhatItBegan(t *testing.T) {
	c := new(calib.Calibration)
	teach(c, "a", 1, -3)
	teach(c, "a", 4, -3)
	wantCalibration(t, c, 2, 4, false)
}

func TestOnePassKeepsItsLagToItself(t *testing.T) {
	c := established()
	teach(c, "late", 1, -8)
	wantCalibration(t, c, 1, 1, false)
	if lag := c.Slit.Terms[1][0]; math.Abs(lag+3) > 0.01 || c.LagScatter() < 1 {
		t.Errorf("the calibration's dy is %g, with a scatter of %g", lag, c.LagScatter())
	}
}

func TestLagScatterIsThatOfThePasses(t *testing.T) {
	for _, scatter := range []float64{0, 0.5, 2} {
		random := rand.New(rand.NewPCG(5, 6))
		c := established()
		var variance float64
		for pass := range 200 {
			teach(c, strconv.Itoa(pass), 1, -3+scatter*random.NormFloat64())
			variance += c.LagScatter() * c.LagScatter() / 200
		}
		// The calibration's lag may be a single pass's, which makes the scatter about it up to √2 times as large.
		if got := math.Sqrt(variance); got < 0.7*scatter || got > 1.6*scatter+0.01 {
			t.Errorf("lags that scatter by %g are said to by %g", scatter, got)
		}
	}
}
