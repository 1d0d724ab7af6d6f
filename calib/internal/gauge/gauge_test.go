package gauge_test

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene/scenetest"
	"github.com/hsregd/hsregd/kernel"
)

// One material, so that the two bands differ only in their offset.
func plain(x, y float64, _ int) float64 { return scenetest.Ground(x, y, 0) }

func newGauge(fixed, moving scenetest.View) *gauge.Gauge {
	s, plan, arena := scenetest.New(fixed, moving)
	return gauge.New(plan, s.Images, arena, kernel.NewTeam(1))
}

func TestKeystoneOfAnOffsetBand(t *testing.T) {
	const offset = 0.3
	shifted := func(x, y float64, band int) float64 { return plain(x-offset*float64(band), y, band) }
	moving := newGauge(plain, shifted).Keystone()[1]
	if len(moving) != 2 || math.Abs(float64(moving[1].DX-moving[0].DX)-offset) > 0.05 || math.Abs(float64(moving[1].DY)) > 0.02 {
		t.Errorf("the keystone is %+v", moving)
	}
}

func TestBandsThatLieApartAreGathered(t *testing.T) {
	apart := func(x, y float64, band int) float64 { return plain(x, y-6*float64(band), band) }
	sources := [2]record.Source{{Lines: scenetest.View(plain), To: scenetest.Side}, {Lines: scenetest.View(apart), To: scenetest.Side}}
	gathered := newGauge(plain, apart).Gather(sources, [2][]record.Keystone{}, true, true)[1]
	var bands [2][scenetest.Side]float32
	for band := range bands {
		gathered.Band(bands[band][:], 40, band)
	}
	for x := 8; x < scenetest.Side-8; x++ {
		if math.Abs(float64(bands[0][x]-bands[1][x])) > 1 { // the ground varies by 3.5
			t.Fatalf("at sample %d the bands have %g and %g", x, bands[0][x], bands[1][x])
		}
	}
}

func TestBiasIsTheKeystoneOfTheBandsThatWereCompared(t *testing.T) {
	solution := &record.Solution{}
	pair := &solution.Mixes.Pairs[0]
	pair.Fixed[0], pair.Moving[0], solution.Mixes.Weights[0] = 1, 1, 1
	all := func(k record.Keystone) []record.Keystone { return []record.Keystone{k, k} }
	bias := newGauge(scenetest.Ground, scenetest.Ground).Bias(solution, [2][]record.Keystone{all(record.Keystone{DX: 0.2}), all(record.Keystone{DY: 0.1})})
	if math.Abs(float64(bias.DX)-0.2) > 1e-4 || math.Abs(float64(bias.DY)+0.1) > 1e-4 {
		t.Errorf("the bias is %+v", bias)
	}
}

func TestKeystoneThatIsAppliedBringsItsError(t *testing.T) {
	measured := record.Keystone{DX: 0.3, Sigma: 0.1}
	if left := gauge.Unapplied(measured, measured); left.DX != 0 || math.Abs(float64(left.Sigma)-0.1) > 1e-4 {
		t.Errorf("%+v is left", left)
	}
}
