package calib_test

import (
	"math"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
)

// recording holds one detector's lines of a simulated pass.
type recording struct {
	samples int
	lines   [][]byte
}

func (r *recording) Has(line int) bool {
	return line >= 0 && line < len(r.lines) && r.lines[line] != nil
}

func (r *recording) Band(dst []float32, line, band int) {
	vec.DecodeUint16(dst[:r.samples], r.lines[line][2*band*r.samples:], 0, math.MaxUint16)
}

// pass is a simulated pass, ready to be registered.
type pass struct {
	*sim.Pass
	geometry      calib.Geometry
	fixed, moving *recording
	name          string // or none
}

// small is EnMAP with few samples and bands, and no keystone.
func small(changes ...func(*sim.Config)) *pass {
	c, _ := sim.Preset("enmap")
	in := &c.Instrument
	c.Lines, in.SWIR.Samples, in.VNIR.Samples, in.SWIR.Bands, in.VNIR.Bands = 144, 160, 160, 16, 12
	in.SWIR.Keystone, in.VNIR.Keystone, in.Lag = 0, 0, 6.4
	return simulate(c, changes...)
}

func simulate(c sim.Config, changes ...func(*sim.Config)) *pass {
	for _, change := range changes {
		change(&c)
	}
	simulated, err := sim.New(c)
	if err != nil {
		panic(err)
	}
	p := &pass{Pass: simulated, geometry: simulated.Geometry()}
	p.fixed, p.moving = p.record(stream.SWIR, &p.geometry.Fixed), p.record(stream.VNIR, &p.geometry.Moving)
	return p
}

func seed(n int) func(*sim.Config) { return func(c *sim.Config) { c.Seed = uint64(n) } }

func lines(n int) func(*sim.Config) { return func(c *sim.Config) { c.Lines = n } }

func (p *pass) record(d stream.Detector, detector *calib.Detector) *recording {
	reader := p.Open(d)
	info := reader.Info()
	detector.Wavelengths = info.Wavelengths
	r := &recording{info.Samples, make([][]byte, info.Lines)}
	for line := range r.lines {
		if pixels := make([]byte, info.LineBytes()); reader.ReadLine(pixels, line) == nil {
			r.lines[line] = pixels
		}
	}
	return r
}

var shortTiles = calib.Options{TileLines: 144}

// register runs the pass from a calibration, which it updates, and returns each tile's result.
func (p *pass) register(c *calib.Calibration, o calib.Options) []*calib.Result {
	team := kernel.NewTeam(2)
	defer team.Close()
	return p.track(calib.NewTracker(&p.geometry, o, team), c, o)
}

func (p *pass) track(tracker *calib.Tracker, c *calib.Calibration, o calib.Options) (results []*calib.Result) {
	carry := calib.Carry{Calibration: *c}
	if p.name != "" {
		carry.Pass = calib.PassOf(p.name)
	}
	tracker.Begin(&carry)
	tiling, total := calib.NewTiling(&p.geometry, o), len(p.fixed.lines)
	for first := 0; first == 0 || first+tiling.Overlap < total; first += tiling.Step() {
		r := new(calib.Result)
		tracker.Register(r, p.fixed, p.moving, first, min(tiling.Lines, total-first))
		c.Fuse(&r.Evidence)
		results = append(results, r)
	}
	return results
}

// score is a field's mean error, its mean standard error, and the share of it within the stated bound, where both
// detectors saw the ground.
type score struct{ miss, sigma, covered float64 }

func (p *pass) score(results []*calib.Result) (s score) {
	var n float64
	p.eachPixel(results, func(_, x int, got, want *calib.Row) {
		miss := math.Hypot(float64(got.DX[x]-want.DX[x]), float64(got.DY[x]-want.DY[x]))
		s.sigma += float64(got.Sigma[x])
		if n, s.miss = n+1, s.miss+miss; miss <= calib.Bound95*float64(got.Sigma[x]) {
			s.covered++
		}
	})
	return score{s.miss / n, s.sigma / n, s.covered / n}
}

func (p *pass) eachPixel(results []*calib.Result, visit func(y, x int, got, want *calib.Row)) {
	got, want := calib.NewRow(p.fixed.samples), calib.NewRow(p.fixed.samples)
	for y := range p.fixed.lines {
		var prev, next *calib.Tile
		for _, r := range results {
			if r.Tile.Holds(y) {
				prev, next = next, &r.Tile
			}
		}
		calib.Blend(got, prev, next, y)
		p.Truth(want, y)
		for x := range got.DX {
			sample, line := p.geometry.Position(float64(x), float64(y), float64(want.DX[x]), float64(want.DY[x]), false)
			inside := sample >= 0 && sample <= float64(p.moving.samples-1) && line >= 0 && line <= float64(len(p.moving.lines)-1)
			if inside && want.Sources[x] == calib.Measured {
				visit(y, x, got, want)
			}
		}
	}
}

// apart returns the RMS distance between two slits.
func apart(a, b calib.Slit) float64 {
	var sum float64
	for i := range 100 {
		p, _ := a.At((float64(i) - 49.5) / 50)
		q, _ := b.At((float64(i) - 49.5) / 50)
		sum += (p[0]-q[0])*(p[0]-q[0]) + (p[1]-q[1])*(p[1]-q[1])
	}
	return math.Sqrt(sum / 100)
}

func atMost(t *testing.T, what string, got, limit float64) {
	t.Helper()
	if t.Logf("%s: %.4f", what, got); !(got <= limit) {
		t.Errorf("%s is %.4f, above %g", what, got, limit)
	}
}

// keystoneError returns the RMS and the largest error of any band, at the end of the slit where it is greater.
func (p *pass) keystoneError(c *calib.Calibration) (rms, worst float64) {
	got := slices.Concat(c.FixedKeystone, c.MovingKeystone)
	for band, want := range slices.Concat(p.Keystone(stream.SWIR), p.Keystone(stream.VNIR)) {
		across := math.Abs(float64(got[band].DX-want.DX)) + math.Abs(float64(got[band].Slope-want.Slope))
		miss := math.Hypot(across, float64(got[band].DY-want.DY))
		rms, worst = rms+miss*miss/float64(len(got)), max(worst, miss)
	}
	return math.Sqrt(rms), worst
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates several passes")
	}
}
