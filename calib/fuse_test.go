package calib_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hsregd/hsregd/calib"
)

// evidence is a tile that measured dy, and every term with the same standard error.
func evidence(dy, sigma float64) *calib.Evidence {
	e := &calib.Evidence{Valid: true}
	e.Slit.Terms[1][0] = dy
	for axis := range 2 {
		for k := range calib.SlitTerms {
			e.Slit.Covariance[axis][k*(calib.SlitTerms+1)] = sigma * sigma
		}
	}
	return e
}

func TestFuseWeighsByInformation(t *testing.T) {
	const n = calib.SlitTerms
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() (s calib.Slit, information *mat.Dense) {
		root := mat.NewDense(n, n, nil)
		root.Apply(func(i, j int, _ float64) float64 { return 0.1*random.NormFloat64() + float64(max(1-(i-j)*(i-j), 0)) }, root)
		covariance := mat.NewDense(n, n, s.Covariance[0][:])
		covariance.Mul(root, root.T())
		information = new(mat.Dense)
		if err := information.Inverse(covariance); err != nil {
			t.Fatal(err)
		}
		for k := range n {
			s.Terms[0][k] = random.NormFloat64()
		}
		s.Covariance[1] = s.Covariance[0]
		return s, information
	}
	a, ofA := draw()
	b, ofB := draw()
	var total mat.Dense
	var want, pullA, pullB mat.VecDense
	total.Add(ofA, ofB)
	pullA.MulVec(ofA, mat.NewVecDense(n, a.Terms[0][:]))
	pullB.MulVec(ofB, mat.NewVecDense(n, b.Terms[0][:]))
	pullA.AddVec(&pullA, &pullB)
	if err := want.SolveVec(&total, &pullA); err != nil {
		t.Fatal(err)
	}
	c := calib.Calibration{Version: 1, Tiles: 1, Slit: a}
	c.Fuse(&calib.Evidence{Valid: true, Slit: b})
	var identity mat.Dense
	identity.Mul(&total, mat.NewDense(n, n, c.Slit.Covariance[0][:]))
	if !mat.EqualApprox(&want, mat.NewVecDense(n, c.Slit.Terms[0][:]), 1e-5) || !mat.EqualApprox(&identity, mat.NewDiagDense(n, []float64{1, 1, 1, 1, 1}), 1e-5) {
		t.Errorf("fused to %v, want %v", c.Slit.Terms[0], want.RawVector().Data)
	}
}

func TestFuseAveragesASteadyInstrumentAndFollowsADriftingOne(t *testing.T) {
	for perTile, limit := range map[float64]float64{0: 0.008, 0.0005: 0.035, 0.004: 0.07} {
		random := rand.New(rand.NewPCG(3, 4))
		var c calib.Calibration
		var squares float64
		for tile := range 1000 {
			truth := perTile * float64(tile)
			c.Fuse(evidence(truth+0.05*random.NormFloat64(), 0.05))
			if miss := c.Slit.Terms[1][0] - truth; tile >= 200 {
				squares += miss * miss / 800
			}
		}
		atMost(t, "RMS error", math.Sqrt(squares), limit)
		if c.Version != 1 {
			t.Errorf("a drift of %g px for each tile began version %d", perTile, c.Version)
		}
	}
}

func TestFuseTellsBadTilesFromAStep(t *testing.T) {
	var c calib.Calibration
	for i, step := range []struct {
		measured float64
		want     calib.Outcome
		dy       float64
		version  int
	}{
		{5, calib.Fused, 5, 1}, {5, calib.Fused, 5, 1},
		{9, calib.Rejected, 5, 1}, {9, calib.Rejected, 5, 1}, {5, calib.Fused, 5, 1}, // two bad tiles
		{9, calib.Rejected, 5, 1}, {1, calib.Rejected, 5, 1}, {7, calib.Rejected, 5, 1}, // three that disagree
		{5.5, calib.Rejected, 5, 1}, {5.52, calib.Rejected, 5, 1}, {5.48, calib.Stepped, 5.5, 2}, {5.5, calib.Fused, 5.5, 2},
	} {
		got := c.Fuse(evidence(step.measured, 0.03))
		if got != step.want || math.Abs(c.Slit.Terms[1][0]-step.dy) > 1e-3 || c.Version != step.version {
			t.Fatalf("tile %d: outcome %d, dy %g, version %d", i, got, c.Slit.Terms[1][0], c.Version)
		}
	}
	// Tiles as unsure as OMEGA's: a shift of four standard errors in one term is a step too.
	for _, want := range []calib.Outcome{calib.Rejected, calib.Rejected, calib.Stepped} {
		if got := c.Fuse(evidence(6, 0.12)); got != want {
			t.Fatalf("outcome %d, want %d", got, want)
		}
	}
	c.Pinned = true
	if tiles := c.Tiles; c.Fuse(evidence(6, 0.03)) != calib.Ignored || c.Tiles != tiles {
		t.Error("a pinned calibration took a tile")
	}
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	g := &calib.Geometry{Fixed: calib.Detector{Bands: 2}, Moving: calib.Detector{Bands: 3}}
	for want, spoil := range map[string]func(*calib.Calibration){
		"":                  func(*calib.Calibration) {},
		"negative version":  func(c *calib.Calibration) { c.Tiles = -1 },
		"scatter":           func(c *calib.Calibration) { c.Scatter = math.Inf(1) },
		"habit":             func(c *calib.Calibration) { c.Habit.Noise = -1 },
		"drift":             func(c *calib.Calibration) { c.Drift[1][2] = math.NaN() },
		"term of dy":        func(c *calib.Calibration) { c.Slit.Terms[1][4] = 1e9 },
		"covariance of dx":  func(c *calib.Calibration) { c.Slit.Covariance[0][6] = -1 },
		"covariance of dy":  func(c *calib.Calibration) { c.Slit.Covariance[1][1] = 1 },
		"candidate":         func(c *calib.Calibration) { c.Candidate.Slit.Terms[0][0] = math.NaN() },
		"for 3 fixed bands": func(c *calib.Calibration) { c.FixedKeystone = make([]calib.Keystone, 3) },
		"moving band 3":     func(c *calib.Calibration) { c.Gauged[1] = []calib.Keystone{{}, {}, {DY: 99}} },
	} {
		var c calib.Calibration
		c.Fuse(evidence(1, 0.1))
		spoil(&c)
		if err := c.Check(g); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestIngredientsByName(t *testing.T) {
	var set calib.Ingredients
	if err := set.UnmarshalText([]byte("screening, edges")); err != nil || set != calib.Edges|calib.Screening || set.String() != "edges,screening" {
		t.Errorf("read %v, %v", set, err)
	}
	if err := set.UnmarshalText([]byte("edge")); err == nil || !strings.Contains(err.Error(), "edges") {
		t.Errorf("a misspelt name gave %v", err)
	}
}
