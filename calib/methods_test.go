package calib

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/internal/heaptest"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// waveCube is lines of four bands, each a different mix of two textures.
type waveCube struct {
	w, h   int
	values []float32
}

const waveBands = 4

// newWaveCube shows the ground of a seed at the places that view gives for its pixels.
func newWaveCube(w, h int, seed uint64, sign float64, view func(x, y float64) (u, v float64)) *waveCube {
	random := rand.New(rand.NewPCG(seed, 3))
	var waves [48][4]float64
	for i := range waves {
		k := 0.08 * math.Pow(20, random.Float64())
		sin, cos := math.Sincos(7 * random.Float64())
		waves[i] = [4]float64{k * cos, k * sin, 7 * random.Float64(), 0.12 / math.Sqrt(k)}
	}
	c := &waveCube{w, h, make([]float32, w*h*waveBands)}
	for i := range w * h {
		var textures [2]float64
		u, v := view(float64(i%w), float64(i/w))
		for k, wave := range &waves {
			textures[k%2] += wave[3] * math.Sin(wave[0]*u+wave[1]*v+wave[2])
		}
		for band := range waveBands {
			value := sign*math.Tanh(textures[0]) + 0.1*float64(band)*math.Tanh(textures[1]) + 0.01*random.NormFloat64()
			c.values[(i/w*waveBands+band)*w+i%w] = float32(10 + value)
		}
	}
	return c
}

func (c *waveCube) Has(line int) bool { return line >= 0 && line < c.h }

func (c *waveCube) Band(dst []float32, line, band int) {
	copy(dst, c.values[(line*waveBands+band)*c.w:][:c.w])
}

func waveGeometry(samples int, scale float64) *Geometry {
	return &Geometry{
		Fixed: Detector{Samples: samples, Bands: waveBands}, Moving: Detector{Samples: int(float64(samples) * scale), Bands: waveBands},
		ScaleX: scale, ScaleY: scale,
	}
}

func TestMethodsRegisterATile(t *testing.T) {
	const w, first, lines = 80, 40, 96
	lagging := func(x, y float64) (dx, dy float64) { return 2.3 + 0.01*x, -11.4 + 0.005*x }
	turned := func(x, y float64) (dx, dy float64) { return -0.2*(y-88) - 0.02*(x-40), 0.2*(x-40) - 0.02*(y-88) }
	quick := func(name string) method.Settings { return method.Settings{Method: name, Preset: "fast", TimeSteps: 2} }
	for i, c := range []struct {
		Options
		field    func(x, y float64) (dx, dy float64)
		scale    float64
		mirrored bool
		within   float64
	}{
		{Options{Method: quick(method.LDDMM)}, lagging, 1, true, 0.1},
		{Options{Method: quick(method.LDDMMCanny)}, lagging, 1, false, 0.15},
		{Options{Method: quick(method.Shooting)}, lagging, 2, false, 0.1},
		{Options{Method: method.Settings{Method: method.NGFCurv}}, lagging, 0.5, false, 0.25},
		{Options{Method: method.Settings{Method: method.RigidMI}, Reduce: reduce.Spec{Kind: reduce.MIPair}}, lagging, 1, true, 0.1},
		{Options{Method: method.Settings{Method: method.Shearlet}}, turned, 1, false, 0.1},
		{Options{Method: method.Settings{Method: method.NGFCurv, Start: method.StartShearlet}}, turned, 1, false, 0.1},
		{Options{Method: method.Settings{Start: method.StartShearlet}}, turned, 1, false, 0.1},
		{Options{Reduce: reduce.Spec{Kind: reduce.PCA}}, lagging, 1, false, 0.1},
	} {
		if testing.Short() && i != 0 && i != 8 {
			continue
		}
		t.Run(fmt.Sprint(c.Method.Method, "-", c.Method.Start, "-", c.Reduce), func(t *testing.T) {
			g, team := waveGeometry(w, c.scale), kernel.NewTeam(2)
			defer team.Close()
			fixed := newWaveCube(w, first+lines, 1, 1, func(x, y float64) (u, v float64) {
				dx, dy := c.field(x, y)
				return x + dx, y + dy
			})
			movingOf := func(seed uint64) Lines {
				return newWaveCube(g.Moving.Samples, int(160*c.scale), seed, -1, func(x, y float64) (u, v float64) {
					if c.mirrored {
						x = float64(g.Moving.Samples-1) - x
					}
					return (x+0.5)/c.scale - 0.5, (y+0.5)/c.scale - 0.5
				})
			}
			c.TileLines, c.MaxLag = lines, 16
			tracker, result := NewTracker(g, c.Options, team), &Result{}
			if tracker.Register(result, fixed, movingOf(2), first, lines); result.Tile.Quality.Verdict != Unknown || result.Tile.Quality.Reason == "" {
				t.Errorf("other ground gives %+v", result.Tile.Quality)
			}
			tracker.Register(result, fixed, movingOf(1), first, lines)
			tile := &result.Tile
			if err := tile.Check(); err != nil || tile.Quality.Verdict != Measured || tile.Mirrored != c.mirrored || !result.Carry.Calibration.Known() {
				t.Fatalf("%v, mirrored %v, %+v", err, tile.Mirrored, tile.Quality)
			}
			// Resuming a pass relies on a tile owing nothing to those before it but the carry.
			var fresh Result
			if NewTracker(g, c.Options, team).Register(&fresh, fixed, movingOf(1), first, lines); !reflect.DeepEqual(&fresh.Tile, tile) {
				t.Error("a fresh tracker gives another tile")
			}
			var sum, count float64
			for y := 16; y < lines-16; y++ {
				row := NewRow(w)
				Blend(row, nil, tile, first+y)
				for x := 16; x < w-16; x++ {
					dx, dy := c.field(float64(x), float64(first+y))
					sum += math.Hypot(float64(row.DX[x])-dx, float64(row.DY[x])-dy)
					count++
				}
			}
			if !(sum/count < c.within) {
				t.Errorf("the mean error is %.3f px", sum/count)
			}
		})
	}
}

func TestMethodMemoryCoversWhatIsTaken(t *testing.T) {
	team := kernel.NewTeam(1)
	defer team.Close()
	for _, g := range []*Geometry{waveGeometry(8, 1), waveGeometry(32, 4), waveGeometry(600, 0.25)} {
		for _, name := range method.Choices("method") {
			o := Options{Method: method.Settings{Method: name, Start: method.StartShearlet}, Reduce: reduce.Spec{Kind: reduce.CRLB}}
			heap := heaptest.Least(func() { NewTracker(g, o, team) })
			if took, said := heap.Bytes, Memory(g, o, 1); took > said {
				t.Errorf("%s, %d samples: took %d bytes, and said %d", name, g.Fixed.Samples, took, said)
			}
		}
	}
}

func TestMethodLeavesNodesWithoutOverlapUnmeasured(t *testing.T) {
	const w, lines = 64, 160
	same := func(x, y float64) (u, v float64) { return x, y }
	team, result := kernel.NewTeam(1), &Result{}
	defer team.Close()
	NewTracker(waveGeometry(w, 1), Options{Method: method.Settings{Method: method.RigidMI}, TileLines: lines}, team).
		Register(result, newWaveCube(w, lines, 1, 1, same), newWaveCube(w, lines/2, 1, 1, same), 0, lines)
	sources := result.Tile.Sources
	if top, bottom := sources[:len(sources)/3], sources[len(sources)*4/5:]; slices.Min(top) != byte(Measured) || slices.Max(bottom) == byte(Measured) {
		t.Errorf("the sources are %v", sources)
	}
}
