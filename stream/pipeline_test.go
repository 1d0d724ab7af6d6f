package stream

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/heaptest"
)

func TestPassOfAnyLength(t *testing.T) {
	c := small()
	p := open(t, c)
	for lines, tiles := range map[int]int{0: 0, 1: 1, 2: 1, 32: 1, 33: 1, 64: 1, 65: 2, 96: 2, 97: 3, 200: 6} {
		for _, moving := range []int{0, lines, lines + 150} {
			r := newRecorder(&c)
			pass := p.Begin(nil, r)
			must(t, send(t, pass, terrain, [2]int{}, [2]int{lines, moving}))
			want := Progress{Lines: lines, Done: true, Detectors: [2]Tally{{Next: lines}, {Next: moving}}}
			if lines > 0 {
				want.Start, want.End = 1000, int64(999+lines)
			}
			for d, y := range c.Interleave([2]int{}, [2]int{lines, moving}) {
				want.Detectors[d].Digest.Add(y, Checksum(scene(terrain).line(&c, d, y).Pixels))
			}
			if r.last() != want || pass.Stats().Tiles != tiles || len(r.cube) != lines*r.format.LineBytes() || len(r.times) != lines {
				t.Fatalf("%d and %d lines: %d bytes, %d tiles, %+v; want %+v", lines, moving, len(r.cube), pass.Stats().Tiles, r.last(), want)
			}
			if !regexp.MustCompile(`^(w*sc)+$`).Match(r.calls) {
				t.Fatalf("the sink got %s: a commit must follow a sync of all that was written", r.calls)
			}
		}
	}
}

func TestNoCubeOnlyCommits(t *testing.T) {
	c := small()
	c.NoCube = true
	if r := product(t, c, nil, terrain, [2]int{100, 100}); string(r.calls) != "ccc" {
		t.Errorf("the sink got %s", r.calls)
	}
}

func keystoned() (Config, *calib.Calibration) {
	c, start := small(), shift(1.2, 4.5)
	c.Product.FixedKeystone, start.Pinned = true, false
	start.Slit.Covariance[0][0], start.Slit.Covariance[1][0] = 1, 1
	start.FixedKeystone = []calib.Keystone{{DY: -1.7, Sigma: 0.01}, {}, {DX: 0.2, DY: 1.9, Sigma: 0.01}}
	start.MovingKeystone = []calib.Keystone{{Slope: 0.3, DY: 0.2, Sigma: 0.01}, {}}
	return c, start
}

func TestResumeGivesTheSameBytes(t *testing.T) {
	c, start := keystoned()
	lines, lost := [2]int{190, 186}, [][2]int{{0, 3}, {0, 64}, {1, 30}, {1, 100}}
	whole := product(t, c, start, terrain, lines, lost...)
	if got := whole.last().Detectors; got[SWIR].Gaps != 2 || got[VNIR].Gaps != 2 {
		t.Errorf("gaps are tallied as %+v", got)
	}
	for k, s := range whole.saved {
		c.Workers = 1 + k%3
		r := newRecorder(&c)
		r.cube = slices.Clone(whole.cube[:s.Lines*r.format.LineBytes()])
		from := [2]int{s.Detectors[SWIR].Next, s.Detectors[VNIR].Next}
		must(t, send(t, open(t, c).Resume(s.Progress, s.tile, &s.carry, r), terrain, from, lines, lost...))
		if !bytes.Equal(r.cube, whole.cube) || !slices.EqualFunc(r.saved, whole.saved[k+1:], func(a, b saved) bool { return reflect.DeepEqual(a, b) }) {
			t.Errorf("resuming at line %d changes the output", s.Lines)
		}
	}
	c.Options.TileLines = 80
	s := whole.saved[1]
	if err := open(t, c).Resume(s.Progress, s.tile, &s.carry, newRecorder(&c)).Wait(); err == nil {
		t.Error("a pass was resumed with another tiling")
	}
}

func TestOutputIgnoresWorkersTimingAndOrder(t *testing.T) {
	c, start := keystoned()
	const lines = 300
	want := product(t, c, start, terrain, [2]int{lines, lines})
	for _, c.Workers = range []int{1, 2, 5} {
		r := newRecorder(&c)
		pass, results := open(t, c).Begin(start, r), make(chan error)
		for _, d := range []Detector{SWIR, VNIR} {
			go func() {
				rng, feed := rand.New(rand.NewPCG(uint64(c.Workers), uint64(d))), patient(t, pass, Separate)
				var err error
				for block := 0; block < lines; block += c.Reorder + 1 {
					for _, i := range append(rng.Perm(c.Reorder+1), 0) {
						err = errors.Join(err, feed.Push(scene(terrain).line(&c, d, block+i)))
					}
				}
				results <- errors.Join(err, pass.End(d, lines))
			}()
		}
		must(t, errors.Join(<-results, <-results))
		must(t, pass.Wait())
		if !bytes.Equal(r.cube, want.cube) || !reflect.DeepEqual(r.saved, want.saved) {
			t.Errorf("%d workers and shuffled lines change the output", c.Workers)
		}
		if s := pass.Stats().Detectors[VNIR]; s.Lines != lines || s.Repeats != lines/5 || s.Gaps != 0 || s.Queued != 0 || s.HighWater < 64 {
			t.Errorf("VNIR's counters are %+v", s)
		}
	}
}

func TestSinkErrorEndsThePassAndNothingFollows(t *testing.T) {
	c, full := applyOnly(), errors.New("disk full")
	p := open(t, c)
	for at := 1; at < 10; at++ {
		r := newRecorder(&c)
		r.hook = func(byte) error {
			if len(r.calls) == at {
				return full
			}
			return nil
		}
		pass := p.Begin(nil, r)
		if err := send(t, pass, terrain, [2]int{}, [2]int{600, 600}); !errors.Is(err, full) || !errors.Is(pass.Wait(), full) || len(r.calls) != at {
			t.Errorf("call %d failed, and the pass gave %v after calls %s", at, err, r.calls)
		}
	}
}

type discard struct{}

func (discard) WriteLines(int, []byte) error { return nil }
func (discard) Sync() error                  { return nil }
func (discard) Commit(*Checkpoint) error     { return nil }

func TestWarmPassAllocatesNothingForALineOrATile(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector allocates")
	}
	c, start := keystoned()
	p := open(t, c)
	var lines [2][]Line
	for d, y := range c.Interleave([2]int{}, [2]int{4000, 4000}) {
		lines[d] = append(lines[d], scene(terrain).line(&c, d, y))
	}
	allocations := func(length int) int64 {
		return heaptest.Least(func() {
			pass := p.Begin(start, discard{})
			feed := pass.Feed(t.Context(), Shared)
			for y := range length {
				must(t, errors.Join(feed.Push(lines[SWIR][y]), feed.Push(lines[VNIR][y])))
			}
			pass.Finish()
			must(t, pass.Wait())
		}).Objects
	}
	// The longer pass has over 100 more tiles. The runtime takes a little for sleeping goroutines.
	if short, long := allocations(400), allocations(4000); long > short+20 {
		t.Errorf("400 lines take %d allocations, and 4000 take %d", short, long)
	}
}

func TestMemoryIsStatedBeforehand(t *testing.T) {
	c := Config{Formats: [2]Format{{Samples: 300, Bands: 40, Type: Uint16}, {Samples: 700, Bands: 30, Type: Float32}}}
	var p *Pipeline
	heap := heaptest.Least(func() { p = open(t, c) })
	taken := heap.Bytes
	for _, block := range p.memory.blocks {
		if runtime.GOOS == "linux" {
			taken += int64(len(block))
		}
	}
	if stated := c.Memory(); taken > stated || taken < stated*3/4 {
		t.Errorf("%d bytes were stated, and %d taken", stated, taken)
	}
}

func TestConfigLimits(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"vnir: 0 samples":     func(c *Config) { c.Formats[VNIR].Samples = 0 },
		"5000 bands":          func(c *Config) { c.Formats[SWIR].Bands = 5000 },
		"sample type":         func(c *Config) { c.Formats[SWIR].Type = 0 },
		"1 wavelengths for 3": func(c *Config) { c.Formats[SWIR].Wavelengths = []float64{1} },
		"along track is NaN":  func(c *Config) { c.ScaleY = math.NaN() },
		"across track is -1":  func(c *Config) { c.ScaleX = -1 },
		"largest lag is -3":   func(c *Config) { c.Options.MaxLag = -3 },
		"has no wavelengths":  func(c *Config) { c.Product.Overlap = Average },
		"fixed detector":      func(c *Config) { c.Fixed = 2 },
	} {
		c := small()
		change(&c)
		if _, err := NewPipeline(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestFits(t *testing.T) {
	c := small()
	c.Formats[SWIR].NoData = math.NaN()
	p, other := open(t, c), c
	other.Formats[VNIR].Bad = []bool{true, false}
	if !p.Fits(c) || p.Fits(other) || p.Fits(applyOnly()) {
		t.Error("Fits does not tell equal configurations from different ones")
	}
}

// sealing is a sink that holds each commit until the next tile's first lines have come, and refuses the third tile's.
type sealing struct {
	seals   int
	more    chan struct{}
	durable int
}

var errNoRoom = errors.New("no room")

func (s *sealing) WriteLines(int, []byte) error {
	if s.seals > 0 {
		select {
		case s.more <- struct{}{}:
		default:
		}
	}
	if s.seals == 2 {
		return errNoRoom
	}
	return nil
}

func (s *sealing) Seal() error {
	s.seals++
	s.more = make(chan struct{}, 1)
	return nil
}

func (s *sealing) Sync() error {
	select {
	case <-s.more:
		return nil
	case <-time.After(time.Minute):
		return errors.New("no lines came during the sync")
	}
}

func (s *sealing) Commit(c *Checkpoint) error {
	s.durable = c.Lines
	return nil
}

func TestASealedTileIsCommittedWhileTheNextIsWrittenOrFails(t *testing.T) {
	c, sink := applyOnly(), new(sealing)
	pass := open(t, c).Begin(shift(0, 0), sink)
	_ = patient(t, pass, Shared).PushAll([2]int{}, [2]int{300, 300}, func(d Detector, y int) (Line, error) {
		return scene(terrain).line(&c, d, y), nil
	})
	if err := pass.Wait(); !errors.Is(err, errNoRoom) || sink.durable != 2*pass.Step() {
		t.Errorf("%d lines are durable after %v; want two tiles, and then no room", sink.durable, err)
	}
}
