package calib_test

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/heaptest"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/sim"
)

func TestRegistersWithNoHint(t *testing.T) {
	skipIfShort(t)
	for name, c := range map[string]struct {
		change func(*sim.Config)
		limit  float64
	}{
		"plain":           {func(*sim.Config) {}, 0.03},
		"longest lag":     {func(c *sim.Config) { c.Instrument.Lag, c.Instrument.Shift = 63.5, 31.4 }, 0.04},
		"longest lead":    {func(c *sim.Config) { c.Instrument.Lag, c.Instrument.Shift = -63, -31.6 }, 0.04},
		"scaled, rotated": {func(c *sim.Config) { c.Instrument.ScaleError, c.Instrument.Rotation = -0.04, 2 }, 0.03},
		"mirrored":        {func(c *sim.Config) { c.Instrument.Mirrored, c.Instrument.Shift = true, 11.3 }, 0.03},
		"finer":           {func(c *sim.Config) { c.Instrument.VNIR.Samples, c.Instrument.LineRatio = 251, 1.3 }, 0.03},
		"coarser":         {func(c *sim.Config) { c.Instrument.VNIR.Samples = 70 }, 0.15},
		"narrow":          {func(c *sim.Config) { c.Instrument.SWIR.Samples, c.Instrument.VNIR.Samples = 32, 32 }, 0.07},
		"rugged":          {func(c *sim.Config) { c.Relief = 4 }, 0.05},
		"shaken":          {func(c *sim.Config) { c.Jitter = 1 }, 0.05},
		"lost lines":      {func(c *sim.Config) { c.LostLines = 0.1 }, 0.06},
		"noisy":           {func(c *sim.Config) { c.Instrument.SWIR.SNR, c.Instrument.VNIR.SNR = 10, 10 }, 0.12},
		"bad bands": {func(c *sim.Config) {
			c.Instrument.SWIR.Dead, c.Instrument.SWIR.Saturated, c.Instrument.VNIR.Constant = []int{0, 3}, []int{1}, []int{11}
		}, 0.03},
	} {
		t.Run(name, func(t *testing.T) {
			p := small(c.change)
			results := p.register(new(calib.Calibration), shortTiles)
			atMost(t, "error", p.score(results).miss, c.limit)
			q := results[0].Tile.Quality
			if q.Verdict != calib.Measured || q.MinJacobian <= 0 || q.MIAfter <= q.MIBefore || q.Iterations == 0 || q.Stop == "" {
				t.Errorf("quality %+v", q)
			}
			if got := results[0].Tile.Mirrored; got != p.Config().Instrument.Mirrored {
				t.Errorf("mirrored is %v", got)
			}
		})
	}
}

// formula is lines whose two bands are functions of the pixel.
type formula func(x, y float64, band int) float64

// table is a formula's first 192 lines, each worked out once.
type table [192][2][]float32

func (f formula) table(samples int) *table {
	t := new(table)
	for line := range t {
		for band := range t[line] {
			for x := range samples {
				t[line][band] = append(t[line][band], float32(f(float64(x), float64(line), band)))
			}
		}
	}
	return t
}

func (t *table) Has(line int) bool { return line >= 0 && line < len(t) }

func (t *table) Band(dst []float32, line, band int) { copy(dst, t[line][band]) }

var wavenumbers = func() (k [2][40][2]float64) {
	for i := range 80 {
		sin, cos := math.Sincos(2.4 * float64(i))
		length := 0.1 + 0.015*float64(i)
		k[i%2][i/2] = [2]float64{length * cos, length * sin}
	}
	return k
}()

func waves(x, y float64, band int) (sum float64) {
	for i, k := range &wavenumbers[band] {
		sum += math.Sin(k[0]*x + k[1]*y + float64(i*i))
	}
	return 100 + sum
}

func registerFormulas(fixed, moving formula, scale float64) *calib.Result {
	g := calib.Geometry{
		Fixed: calib.Detector{Samples: 96, Bands: 2}, Moving: calib.Detector{Samples: int(96 * scale), Bands: 2}, ScaleX: scale, ScaleY: scale,
	}
	var r calib.Result
	calib.NewTracker(&g, calib.Options{}, kernel.NewTeam(1)).Register(&r, fixed.table(96), moving.table(g.Moving.Samples), 0, 96)
	return &r
}

// The moving detector is twice as fine, and its pixel (i, j) shows the ground at ((i-4.5)/2, (j+2.5)/2). So
// fixed pixel (10, 20) shows what moving position (24.5, 37.5) does. By the convention, 24.5 = (10+dx+0.5)*2 - 0.5
// and 37.5 = (20+dy+0.5)*2 - 0.5, which gives dx = 2 and dy = -1.5.
func TestSignAndHalfPixelByHand(t *testing.T) {
	r := registerFormulas(waves, func(i, j float64, band int) float64 { return waves((i-4.5)/2, (j+2.5)/2, band) }, 2)
	row := calib.NewRow(96)
	calib.Blend(row, nil, &r.Tile, 20)
	atMost(t, "error", math.Hypot(float64(row.DX[10])-2, float64(row.DY[10])+1.5), 0.01)
	g := calib.Geometry{Moving: calib.Detector{Samples: 192}, ScaleX: 2, ScaleY: 2}
	for mirrored, want := range map[bool]float64{false: 24.5, true: 166.5} {
		if sample, line := g.Position(10, 20, 2, -1.5, mirrored); sample != want || line != 37.5 {
			t.Errorf("mirrored %v: position (%g, %g)", mirrored, sample, line)
		}
	}
}

func TestInventsNoField(t *testing.T) {
	skipIfShort(t)
	refused := func(name string, r *calib.Result) {
		if q := r.Tile.Quality; q.Verdict != calib.Unknown || q.Reason == "" || r.Evidence.Valid {
			t.Errorf("%s: %+v", name, q)
		}
	}
	for _, scene := range []sim.Scene{sim.Ocean, sim.Night} {
		p := small(func(c *sim.Config) {
			c.Scene, c.Instrument.SWIR.Striping, c.Instrument.VNIR.Striping = scene, 0.03, 0.03
		})
		refused(string(scene), p.register(new(calib.Calibration), shortTiles)[0])
	}
	for n := range 4 {
		p := small(seed(n))
		p.moving = small(seed(n + 10)).moving
		refused("unrelated", p.register(new(calib.Calibration), shortTiles)[0])
	}
	for n := range 8 {
		// Blurred and small, two unrelated images can be bent into a fair likeness.
		blurred := func(far float64) formula {
			return func(x, y float64, band int) float64 {
				if max(x, y) > 40 {
					return math.NaN()
				}
				return waves(x/2+far, y/2+far*float64(n), band)
			}
		}
		refused("blurred", registerFormulas(blurred(0), blurred(1000), 1))
	}
	ramp := func(x, y float64, band int) float64 { return 7 + 3*x + float64(5+band)*y }
	refused("ramps", registerFormulas(ramp, ramp, 1))
	refused("missing", registerFormulas(waves, func(_, _ float64, _ int) float64 { return math.NaN() }, 1))
	refused("constant", registerFormulas(func(_, _ float64, band int) float64 { return float64(band) }, waves, 1))
}

func TestOnlyTheOverlapIsCalledMeasured(t *testing.T) {
	r := registerFormulas(waves, func(x, y float64, band int) float64 {
		if x > 30 || y > 40 {
			return math.NaN()
		}
		return waves(x-1, y, band)
	}, 1)
	near, far := calib.NewRow(96), calib.NewRow(96)
	calib.Blend(near, nil, &r.Tile, 20)
	calib.Blend(far, nil, &r.Tile, 90)
	atMost(t, "error", math.Abs(float64(near.DX[15])-1), 0.02)
	if near.Sources[15] != calib.Measured || far.Sources[90] == calib.Measured || far.Sigma[90] < 3*near.Sigma[15] {
		t.Errorf("in the overlap %v with %g px, outside it %v with %g px", near.Sources[15], near.Sigma[15], far.Sources[90], far.Sigma[90])
	}
}

func TestScreeningLeavesOutCloudsAndStripes(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*sim.Config)
		share  float64
	}{
		"clouds":  {func(c *sim.Config) { c.Clouds, c.Instrument.SWIR.Samples, c.Instrument.VNIR.Samples = 0.3, 320, 320 }, 0.3},
		"stripes": {func(c *sim.Config) { c.Instrument.SWIR.Striping, c.Instrument.VNIR.Striping = 0.1, 0.1 }, 0.9},
	} {
		p := small(c.change)
		with := p.score(p.register(new(calib.Calibration), shortTiles))
		without := p.score(p.register(new(calib.Calibration), calib.Options{TileLines: 144, Without: calib.Screening}))
		atMost(t, name+": share of the error left", with.miss/without.miss, c.share)
	}
}

func TestCalibrationLearnsAndServes(t *testing.T) {
	skipIfShort(t)
	var c calib.Calibration
	var covered float64
	for n := 1; n <= 3; n++ {
		p := small(seed(n), lines(1040))
		s := p.score(p.register(&c, shortTiles))
		covered += s.covered / 3
		// Most of it allows for keystone, which this instrument happens not to have.
		atMost(t, "standard error over error", s.sigma/s.miss, 2.5)
	}
	atMost(t, "calibration's error", apart(c.Slit, small().Slit()), 0.04)
	if c.Version != 1 || covered < 0.9 {
		t.Errorf("version %d, and %.3f of the errors within their bound", c.Version, covered)
	}

	for reason, change := range map[string]func(*sim.Config){
		"no common texture": func(c *sim.Config) { c.Scene = sim.Ocean },
		"clouds":            func(c *sim.Config) { c.Clouds = 0.999 },
	} {
		p, before := small(change, func(c *sim.Config) { c.Jitter, c.Relief = 0, 0 }), c.Tiles
		results := p.register(&c, shortTiles)
		atMost(t, reason+": error", p.score(results).miss, 0.05)
		if q := results[0].Tile.Quality; q.Verdict != calib.Calibrated || !strings.Contains(q.Reason, reason) || c.Tiles != before {
			t.Errorf("%s: %+v", reason, q)
		}
	}

	p := small(seed(9))
	cold, warm := p.register(new(calib.Calibration), shortTiles)[0], p.register(&c, shortTiles)[0]
	atMost(t, "warm over cold iterations", float64(warm.Tile.Quality.Iterations)/float64(cold.Tile.Quality.Iterations), 0.5)

	p = small(lines(480), func(c *sim.Config) { c.Instrument.Shift, c.Instrument.Mirrored = -9, true })
	atMost(t, "error after a remount", p.score(p.register(&c, shortTiles)).miss, 0.03)
	if c.Version != 2 || !c.Mirrored {
		t.Errorf("after a remount: version %d, mirrored %v", c.Version, c.Mirrored)
	}
}

func TestKeystoneIsMeasuredAndLeavesTheField(t *testing.T) {
	skipIfShort(t)
	for _, mirrored := range []bool{false, true} {
		p := small(lines(704), func(c *sim.Config) {
			in := &c.Instrument
			in.SWIR.Keystone, in.VNIR.Keystone, in.SWIR.Bands, in.VNIR.Bands, in.Mirrored = 0.3, 0.3, 40, 40, mirrored
			in.SWIR.WaterAbsorption = false
		})
		var c calib.Calibration
		atMost(t, "field's error", p.score(p.register(&c, shortTiles)).miss, 0.04)
		_, worst := p.keystoneError(&c)
		atMost(t, "worst band", worst, 0.05)
	}
	var c calib.Calibration
	small().register(&c, shortTiles)
	for _, k := range append(c.FixedKeystone, c.MovingKeystone...) {
		if k.DX != 0 || k.Slope != 0 || k.DY != 0 {
			t.Fatalf("an instrument without keystone was given %+v", k)
		}
	}
}

func TestResultDependsOnlyOnLinesAndCarry(t *testing.T) {
	p := small(lines(300), func(c *sim.Config) { c.LostLines, c.Instrument.VNIR.Samples = 0.03, 251 })
	want := p.track(calib.NewTracker(&p.geometry, shortTiles, kernel.NewTeam(1)), new(calib.Calibration), shortTiles)

	team := kernel.NewTeam(3)
	defer team.Close()
	used := calib.NewTracker(&p.geometry, shortTiles, team)
	small(seed(5), lines(200), func(c *sim.Config) {
		c.Instrument.VNIR.Samples, c.Instrument.Mirrored, c.Relief, c.Clouds = 251, true, 4, 0.2
	}).track(used, new(calib.Calibration), shortTiles)
	same := []cmp.Option{cmpopts.IgnoreFields(calib.Result{}, "Reduce", "Solve"), cmpopts.EquateEmpty()}
	if !cmp.Equal(want, p.track(used, new(calib.Calibration), shortTiles), same...) {
		t.Error("a used tracker with three workers gave other results than a new one with one")
	}
	var resumed calib.Result
	used.Begin(&want[0].Carry)
	used.Register(&resumed, p.fixed, p.moving, want[1].Tile.First, want[1].Tile.Lines)
	if !cmp.Equal(want[1], &resumed, same...) {
		t.Error("a resumed pass went on differently")
	}
}

func TestTileAllocatesNothingOnceWarm(t *testing.T) {
	if testing.Short() {
		t.Skip("short runs are those of the race detector, which allocates")
	}
	p := small(func(c *sim.Config) { c.Clouds, c.Relief, c.Instrument.VNIR.Samples = 0.2, 3, 251 })
	team := kernel.NewTeam(2)
	defer team.Close()
	tracker := calib.NewTracker(&p.geometry, shortTiles, team)
	var r calib.Result
	var cold calib.Carry
	if n := heaptest.Least(func() {
		tracker.Begin(&cold)
		tracker.Register(&r, p.fixed, p.moving, 0, 144)
		tracker.Register(&r, p.fixed, p.moving, 0, 100)
	}).Objects; n != 0 || r.Tile.Quality.Verdict != calib.Measured {
		t.Errorf("%d allocations, verdict %v", n, r.Tile.Quality.Verdict)
	}
}

func TestMemoryIsWhatATrackerTakes(t *testing.T) {
	team := kernel.NewTeam(2)
	defer team.Close()
	for _, c := range []struct{ samples, bands, movingSamples, movingBands, lag int }{
		{1000, 133, 1000, 91, 0}, {32, 113, 32, 103, 0}, {384, 288, 1800, 186, 0}, {512, 2, 512, 4, 0},
		{4000, 1, 500, 30, 0}, {16, 1, 16, 1, 1}, {100, 1500, 3200, 3, 0}, {300, 8, 300, 8, 2000},
	} {
		scale := float64(c.movingSamples) / float64(c.samples)
		g := calib.Geometry{
			Fixed: calib.Detector{Samples: c.samples, Bands: c.bands}, Moving: calib.Detector{Samples: c.movingSamples, Bands: c.movingBands},
			ScaleX: scale, ScaleY: scale,
		}
		heap := heaptest.Least(func() { calib.NewTracker(&g, calib.Options{MaxLag: c.lag}, team) })
		taken, stated := heap.Bytes, calib.Memory(&g, calib.Options{MaxLag: c.lag}, 2)
		if stated < taken || stated > taken+taken/5+1<<19 {
			t.Errorf("%v: %d bytes stated, %d taken", c, stated, taken)
		}
	}
}

// Keystone this small is measured but not yet applied, which must hold for the field and the calibration alike.
func TestCalibrationOfOneTileRepeatsItsField(t *testing.T) {
	p := small(func(c *sim.Config) {
		in := &c.Instrument
		in.SWIR.Keystone, in.VNIR.Keystone, in.SWIR.Samples, in.VNIR.Samples, c.Jitter, c.Relief = 0.1, 0.1, 44, 44, 0, 0
		in.Mirrored = true // so that the two detectors' keystones add
	})
	var c calib.Calibration
	measured := p.register(&c, shortTiles)
	assumed := p.register(&c, calib.Options{TileLines: 144, ApplyOnly: true})[0].Tile.Quality
	q := measured[0].Tile.Quality
	if math.Hypot(float64(c.Skew.DX), float64(c.Skew.DY)) < 0.02 || assumed.Sigma < c.Skew.Sigma {
		t.Errorf("skew %+v, standard error %g", c.Skew, assumed.Sigma)
	}
	atMost(t, "calibration from field", math.Hypot(float64(assumed.MeanDX-q.MeanDX), float64(assumed.MeanDY-q.MeanDY)), 0.01)

	var sum float64
	row := calib.NewRow(44)
	for y := range 144 {
		calib.Blend(row, nil, &measured[0].Tile, y)
		for _, dx := range row.DX {
			sum += float64(dx) / (144 * 44)
		}
	}
	atMost(t, "recorded mean from the pixels'", math.Abs(sum-float64(q.MeanDX)), 1e-4)
}

// A twist is the flow of a gentle velocity, but as one step it would be far too steep.
func TestALargeTwistTakesSeveralTimeSteps(t *testing.T) {
	skipIfShort(t)
	twist := func(x, y float64) (u, v float64) {
		sin, cos := math.Sincos(0.7 * math.Exp(-((x-48)*(x-48)+(y-48)*(y-48))/(2*20*20)))
		return 48 + cos*(x-48) - sin*(y-48), 48 + sin*(x-48) + cos*(y-48)
	}
	ground := func(x, y float64, band int) float64 { return waves(x, y, band) + 2*waves(x/3, y/3, band) }
	g := calib.Geometry{Fixed: calib.Detector{Samples: 96, Bands: 2}, Moving: calib.Detector{Samples: 96, Bands: 2}, ScaleX: 1, ScaleY: 1}
	register := func(without calib.Ingredients) (miss float64, steps int) {
		var r calib.Result
		fixed := formula(func(x, y float64, band int) float64 {
			u, v := twist(x, y)
			return ground(u, v, band)
		})
		calib.NewTracker(&g, calib.Options{Without: without | calib.Detail}, kernel.NewTeam(1)).Register(&r, fixed.table(96), formula(ground).table(96), 0, 96)
		row := calib.NewRow(96)
		for y := range 96 {
			calib.Blend(row, nil, &r.Tile, y)
			for x := range 96 {
				u, v := twist(float64(x), float64(y))
				miss += math.Hypot(float64(x)+float64(row.DX[x])-u, float64(y)+float64(row.DY[x])-v) / (96 * 96)
			}
		}
		return miss, r.Tile.Quality.TimeSteps
	}
	miss, steps := register(0)
	atMost(t, "error", miss, 0.04)
	if _, forced := register(calib.TimeSteps); steps < 4 || forced != 1 {
		t.Errorf("%d time steps, and %d where one is forced", steps, forced)
	}
}

// The moving detector saturates over the bright squares of a chessboard, which makes them look larger.
func TestSaturatedEdgesDoNotBendTheField(t *testing.T) {
	board := func(x, y float64, _ int) float64 {
		return 100 + 2*(waves(x, y, 0)-100) + 60*math.Tanh(3*math.Sin(x/5+y/31)*math.Sin(y/5-x/31))
	}
	g := calib.Geometry{Fixed: calib.Detector{Samples: 192, Bands: 1}, Moving: calib.Detector{Samples: 192, Bands: 1}, ScaleX: 1, ScaleY: 1}
	moving := formula(func(x, y float64, band int) float64 { return min(2*board(x-1.3, y+0.6, band), 200) })
	var r calib.Result
	calib.NewTracker(&g, calib.Options{}, kernel.NewTeam(1)).Register(&r, formula(board).table(192), moving.table(192), 0, 192)
	var miss float64
	row := calib.NewRow(192)
	for y := 8; y < 88; y++ {
		calib.Blend(row, nil, &r.Tile, y)
		for x := 8; x < 88; x++ {
			miss += math.Hypot(float64(row.DX[x])-1.3, float64(row.DY[x])+0.6) / (80 * 80)
		}
	}
	atMost(t, "error", miss, 0.04)
}

// The period is longer than any one window is searched over, so only the other hypotheses can show it.
func TestGroundThatRepeatsIsAmbiguous(t *testing.T) {
	repeating := func(x, y float64, band int) float64 { return waves(x, math.Mod(y+240, 24), band) }
	if q := registerFormulas(repeating, repeating, 1).Tile.Quality; q.Fault != calib.Ambiguity {
		t.Errorf("the tile has %+v", q)
	}
}
