package calib_test

import (
	"bytes"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/internal/scene/scenetest"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/sim"
)

// judge returns the verdict on a pass.
func judge(results []*calib.Result) verdict.Summary {
	var p verdict.Pass
	for _, r := range results {
		p.Checks.Add(&r.Tile.Quality, r.Tile.First, r.Tile.Lines)
	}
	return p.Judge()
}

// troubles are what real passes have, several at once.
var troubles = map[string]func(c *sim.Config){
	"modules":     func(c *sim.Config) { c.Instrument.Modules, c.Instrument.ModuleStep = 3, 2 },
	"far modules": func(c *sim.Config) { c.Instrument.Modules, c.Instrument.ModuleStep = 3, 14 },
	"stagger":     func(c *sim.Config) { c.Instrument.SWIR.Stagger = 0.7 },
	"far stagger": func(c *sim.Config) { c.Instrument.SWIR.Stagger = 6 },
	"alternation": func(c *sim.Config) { c.Instrument.Alternation = 2.5 },
	"wild values": func(c *sim.Config) { c.WildValues = 0.001 },
	"rough":       func(c *sim.Config) { c.Relief, c.ReliefWidth = 0.5, 8 },
	"blocks":      func(c *sim.Config) { c.Blocks = 1.5 },
	"blur":        func(c *sim.Config) { c.Instrument.SWIR.Blur = 1 },
	"noise":       func(c *sim.Config) { c.Instrument.SWIR.SNR, c.Instrument.VNIR.SNR = 25, 25 },
	"stripes":     func(c *sim.Config) { c.Instrument.VNIR.Striping = 0.05 },
	"cloud":       func(c *sim.Config) { c.Clouds, c.CloudParallax = 0.25, 4 },
	"tilt":        func(c *sim.Config) { c.Instrument.Rotation = 2 },
}

func TestEachTroubleOfASlitIsFollowed(t *testing.T) {
	skipIfShort(t)
	for _, name := range []string{"modules", "far modules", "stagger", "far stagger", "alternation", "wild values"} {
		p := small(troubles[name])
		results := p.register(new(calib.Calibration), shortTiles)
		atMost(t, name+": the error", p.score(results).miss, 0.15)
		if v := judge(results); v.Verdict != verdict.Good {
			t.Errorf("%s: %s", name, v.Warning())
		}
	}
}

func TestMixturesOfTroublesMisleadNobody(t *testing.T) {
	skipIfShort(t)
	const cases = 24
	names, random := slices.Sorted(maps.Keys(troubles)), rand.New(rand.NewPCG(25, 1))
	var logs float64
	for n := range cases {
		drawn := random.Perm(len(names))[:2+n%2]
		changes, what := []func(*sim.Config){seed(100 + n)}, ""
		for _, i := range drawn {
			changes, what = append(changes, troubles[names[i]]), what+names[i]+", "
		}
		p := small(changes...)
		results := p.register(new(calib.Calibration), shortTiles)
		s, v := p.score(results), judge(results).Verdict
		logs += math.Log(s.miss) / cases
		if t.Logf("%s%s %+v", what, v, s); v == verdict.Good && s.miss > 0.2 && s.covered < 0.7 {
			t.Errorf("%sis called good: %+v", what, s)
		}
	}
	atMost(t, "the geometric mean of the errors", math.Exp(logs), 0.13)
}

func TestAStaggeredMovingDetectorIsAFault(t *testing.T) {
	for _, lines := range []float64{1, 5} {
		var c calib.Calibration
		v := judge(small(func(c *sim.Config) { c.Instrument.VNIR.Stagger = lines }).register(&c, shortTiles))
		if !slices.Contains(v.Faults, calib.Staggered) || !strings.Contains(v.Warning(), "--grid") || c.Known() {
			t.Errorf("a stagger of %g lines: %+v", lines, v)
		}
	}
}

// Its field is measured, and used, but most of its texture disagrees.
func TestAFaultyTileTeachesNothing(t *testing.T) {
	half := func(x, y float64, band int) float64 {
		if x > 32 && y > 4 {
			x, y = y+1000, x
		}
		return scenetest.Ground(x, y, band)
	}
	r := registerFormulas(scenetest.Ground, half, 1)
	if q := r.Tile.Quality; q.Verdict != calib.Measured || q.Fault != calib.Disagreement || r.Evidence.Valid || r.Carry.Calibration.Known() {
		t.Errorf("the evidence is valid: %t, of %+v", r.Evidence.Valid, q)
	}
}

// A bright layer lies 4 lines off the ground. Snow on a plateau is dark in the infrared, and cloud is not.
func TestSnowIsNotTakenForCloud(t *testing.T) {
	for infrared, wantCloud := range map[float64]bool{-70: false, 200: true} {
		view := func(lines float64) *table {
			return formula(func(x, y float64, band int) float64 {
				if x < 56 {
					return waves(x, y, band)
				}
				return waves(x, y+lines*min((x-56)/12, 1), band) + [2]float64{500, infrared}[band]
			}).table(96)
		}
		d := calib.Detector{Samples: 96, Bands: 2, Wavelengths: []float64{470, 1610}}
		var r calib.Result
		calib.NewTracker(&calib.Geometry{Fixed: d, Moving: d, ScaleX: 1, ScaleY: 1}, calib.Options{}, kernel.NewTeam(1)).Register(&r, view(4), view(0), 0, 96)
		if q := r.Tile.Quality; q.Verdict != calib.Measured || q.Cloud > 0.2 != wantCloud {
			t.Errorf("infrared %g: %+v", infrared, q)
		}
	}
}

// The instrument has two modules, warms and cools, and is knocked half way.
func TestAHistoryCarriesPoorPasses(t *testing.T) {
	skipIfShort(t)
	kinds := map[string]func(*sim.Config){
		"clear":    func(*sim.Config) {},
		"dim":      func(c *sim.Config) { c.Instrument.SWIR.SNR, c.Instrument.VNIR.SNR = 6, 6 },
		"cloud":    func(c *sim.Config) { c.Clouds, c.CloudParallax = 0.4, 4 },
		"overcast": func(c *sim.Config) { c.Clouds, c.CloudParallax = 1, 5 },
		"night":    func(c *sim.Config) { c.Scene = sim.Night },
	}
	half := strings.Fields("clear clear overcast overcast clear night dim cloud clear night overcast dim clear")
	var c calib.Calibration
	var tracker *calib.Tracker
	var errors []float64
	var before calib.Calibration
	for n, kind := range append(half, half...) {
		p := small(seed(n+1), lines(256), troubles["modules"], kinds[kind], func(c *sim.Config) {
			c.Jitter, c.Relief = 0.02, 0
			c.Instrument.Shift += 0.1*math.Sin(float64(n)/5) + 0.7*float64(n/len(half))
			c.Instrument.Lag += 0.1 * math.Cos(float64(n)/5)
		})
		if tracker == nil {
			tracker = calib.NewTracker(&p.geometry, shortTiles, kernel.NewTeam(1))
		}
		p.name = strconv.Itoa(n)
		results := p.track(tracker, &c, shortTiles)
		s, v := p.score(results), judge(results)
		errors = append(errors, s.miss)
		if n == len(half)-1 {
			before.CopyFrom(&c)
		}
		if s.miss > 0.5 || s.covered < 0.8 || v.Verdict != verdict.Good {
			t.Errorf("pass %d, %s: %+v, %s", n, kind, s, v.Warning())
		}
	}
	slices.Sort(errors)
	atMost(t, "the error of nine passes in ten", errors[len(errors)*9/10], 0.1)
	if c.Version != before.Version+1 || c.LagScatter() > 0.1 {
		t.Errorf("the calibration is version %d, with a lag that scatters by %g", c.Version, c.LagScatter())
	}
}

func TestTheErrorGrowsWithEachPassThatMeasuresNothing(t *testing.T) {
	var c calib.Calibration
	for n := range 12 {
		teach(&c, strconv.Itoa(n), 1+0.03*float64(n), -3)
	}
	g := &calib.Geometry{Fixed: calib.Detector{Samples: 64, Bands: 1}, Moving: calib.Detector{Samples: 64, Bands: 1}, ScaleX: 1, ScaleY: 1}
	tracker := calib.NewTracker(g, calib.Options{ApplyOnly: true}, nil)
	var r calib.Result
	var variances []float64
	for n := range 17 {
		tracker.Begin(&calib.Carry{Calibration: c, Pass: calib.PassOf("night " + strconv.Itoa(n))})
		for first := range 3 { // a pass counts once
			tracker.Assume(&r, 64*first, 64, "night")
			c.Fuse(&r.Evidence)
		}
		variances = append(variances, float64(r.Tile.Quality.Sigma*r.Tile.Quality.Sigma))
	}
	// A walk of 0.03/1.15 px for each pass along one axis, and the least of 0.01 along the other.
	if growth, want := (variances[16]-variances[0])/16, (0.03*0.03/(1.15*1.15)+0.01*0.01)/2; math.Abs(growth/want-1) > 0.1 {
		t.Errorf("the variance grows by %g for each pass, want %g", growth, want)
	}
}

func TestABadDayIsForgotten(t *testing.T) {
	c := established()
	for n := range 8 {
		teach(c, strconv.Itoa(n), 1, -3)
	}
	teach(c, "odd", 1, 4)
	for n := range 3 {
		teach(c, "later "+strconv.Itoa(n), 1, -3)
	}
	atMost(t, "the lag's scatter", c.LagScatter(), 0.02)
}

// Its field lies on waves in one part and on land in another, and its slit in between.
func TestATileOfTwoLayersTeachesNoLag(t *testing.T) {
	for scatter, wantIgnored := range map[float64]bool{1.2: true, 0.05: false} {
		c := established()
		c.Scatter = 0.05
		e := evidence(-1.7, 0.02)
		e.Pass, e.Slit.Terms[0][0], e.Scatter = calib.PassOf("coast"), 1, scatter
		e.Slit.Terms[1][1] += scatter // the waves lie to one side
		if outcome := c.Fuse(e); outcome == calib.Ignored != wantIgnored || c.LagScatter() < 0.1 != wantIgnored {
			t.Errorf("a scatter of %g is %v, and the lag then scatters by %g", scatter, outcome, c.LagScatter())
		}
	}
}

func TestADimPassIsBetterForAHistory(t *testing.T) {
	skipIfShort(t)
	steady := func(c *sim.Config) { c.Jitter, c.Relief = 0.02, 0 }
	var c calib.Calibration
	for n := range 4 {
		p := small(seed(n+1), steady)
		p.name = strconv.Itoa(n)
		p.register(&c, shortTiles)
	}
	dim := small(seed(9), steady, func(c *sim.Config) { c.Instrument.SWIR.SNR, c.Instrument.VNIR.SNR = 4, 4 })
	dim.name = "dim"
	alone := dim.score(dim.register(new(calib.Calibration), shortTiles)).miss
	atMost(t, "the error with a history", dim.score(dim.register(&c, shortTiles)).miss, 0.6*alone)
}

// The bands that match between clouds lie 0.2 px from those that match on clear ground.
func TestAWeakTileWithOtherBandsLeavesTheSlit(t *testing.T) {
	c := established()
	e := evidence(c.Slit.Terms[1][0], 0.3)
	e.Pass, e.Slit.Terms[0][0], e.Skew = calib.PassOf("overcast"), c.Slit.Terms[0][0]-0.2, calib.Skew{DX: 0.2, Sigma: 0.14}
	before := c.Slit.Terms[0][0]
	if outcome := c.Fuse(e); outcome != calib.Fused {
		t.Fatal(outcome)
	}
	atMost(t, "the slit's change", math.Abs(c.Slit.Terms[0][0]-before), 0.005)
}

// Cloud, 9 lines off the ground, hides most of the view, and no band tells that it is bright. A veil of it matches over a
// part of the ground too.
func TestGroundUnderAVeilIsNotSilentlyWrong(t *testing.T) {
	view := func(lines float64) formula {
		return func(x, y float64, band int) float64 {
			veil := 0.0
			if x < 56 {
				veil = 1
			} else if y+lines < 48 {
				veil = 0.47
			}
			return veil*scenetest.Ground(x+500, y+lines, 0) + (1-veil)*scenetest.Ground(x, y, 1)
		}
	}
	r, row := registerFormulas(view(9), view(0), 1), calib.NewRow(96)
	var silent float64
	for y := range 32 {
		calib.Blend(row, nil, &r.Tile, y)
		for x := 64; x < 96; x++ {
			if max(row.DY[x], -row.DY[x]) > 1+calib.Bound95*row.Sigma[x] && row.Flags[x] == 0 {
				silent += 1.0 / (32 * 32)
			}
		}
	}
	atMost(t, "the share under the veil that is silently wrong", silent, 0.15)
}

func TestALineBetweenTilesHasTheFlagsOfBoth(t *testing.T) {
	g := &calib.Geometry{Fixed: calib.Detector{Samples: 64, Bands: 1}, Moving: calib.Detector{Samples: 64, Bands: 1}, ScaleX: 1, ScaleY: 1}
	tracker := calib.NewTracker(g, calib.Options{ApplyOnly: true}, nil)
	tracker.Begin(&calib.Carry{Calibration: *established()})
	var tiles [2]calib.Result
	for i, flag := range []calib.Flags{calib.Mismatched, calib.Clouded} {
		tracker.Assume(&tiles[i], 32*i, 64, "night")
		tiles[i].Tile.Flags = bytes.Repeat([]byte{byte(flag)}, len(tiles[i].Tile.Sources))
	}
	row, both := calib.NewRow(64), calib.Mismatched|calib.Clouded
	for line, want := range map[int]calib.Flags{31: calib.Mismatched, 40: both, 56: both, 64: calib.Clouded} {
		if calib.Blend(row, &tiles[0].Tile, &tiles[1].Tile, line); row.Flags[20] != want {
			t.Errorf("line %d has the flags %d, want %d", line, row.Flags[20], want)
		}
	}
}
