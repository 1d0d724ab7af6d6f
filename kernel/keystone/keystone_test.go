package keystone_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel/keystone"
)

// measure shows a meter three textures, mixed differently in each band and offset as given. The second is
// partly the first one's slope, as the light on a hillside is, which misleads any match of two bands.
func measure(bands int, offset func(band int) (x, y float64)) (x, y []keystone.Offset, ok bool) {
	const w, h = 48, 32
	random := rand.New(rand.NewPCG(1, 2))
	var waves [90][3]float64
	for i := range waves {
		waves[i] = [3]float64{3.4*random.Float64() - 1.7, 3.4*random.Float64() - 1.7, 7 * random.Float64()}
	}
	m := keystone.NewMeter(w, h, bands)
	patch := m.Begin(h, bands)
	for band := range bands {
		t := float64(band) / float64(bands)
		mix := [3]float64{1, 0.6 * math.Sin(5*t), 0.5 * math.Cos(8*t)}
		dx, dy := offset(band)
		for i := range w * h {
			value := 0.01 * random.NormFloat64()
			for k, wave := range &waves {
				sin, cos := math.Sincos(wave[0]*(float64(i%w)-dx) + wave[1]*(float64(i/w)-dy) + wave[2])
				if value += mix[k%3] * sin; k%3 == 0 {
					value += 0.3 * mix[1] * wave[0] * cos
				}
			}
			patch.Set(i%w, i/w, float32(value))
		}
		patch.Set(band, 9, float32(math.NaN()))
		m.Add(1)
	}
	return m.Offsets()
}

func TestOffsetsOfALopsidedScene(t *testing.T) {
	const bands = 16
	for _, size := range []float64{0, 0.3} {
		offset := func(band int) (x, y float64) {
			t := float64(band) / bands
			return size * t, -size * t * t / 2
		}
		x, y, ok := measure(bands, offset)
		if !ok {
			t.Fatal("no offsets")
		}
		for band := range bands {
			wantX, wantY := offset(band)
			gotX, gotY := float64(x[band].Value-x[0].Value), float64(y[band].Value-y[0].Value)
			if math.Hypot(gotX-wantX, gotY-wantY) > 0.03+size/6 {
				t.Errorf("band %d: (%.3f, %.3f), want (%.3f, %.3f)", band, gotX, gotY, wantX, wantY)
			}
		}
	}
}

func TestBlankPatchTellsNothing(t *testing.T) {
	m := keystone.NewMeter(16, 16, 3)
	m.Begin(16, 3)
	for range 3 {
		m.Add(1)
	}
	if x, _, ok := m.Offsets(); ok {
		t.Errorf("offsets %v from a patch that is all missing", x)
	}
}

func TestSmoothKeepsOnlyWhatStandsClear(t *testing.T) {
	var measured []keystone.Offset
	var used []int
	for band := range 60 {
		if band < 20 || band > 26 {
			measured, used = append(measured, keystone.Offset{Value: 0.01 * float32(band), Variance: 0.02 * 0.02}), append(used, band)
		}
	}
	measured[5].Value += 0.04
	measured[12].Value += 0.5
	smooth := make([]keystone.Offset, 60)
	keystone.Smooth(smooth, measured, used, make([]float32, len(used)))
	for band, got := range smooth {
		want := 0.01 * float64(band)
		if band == 12 {
			want += 0.5
		}
		if math.Abs(float64(got.Value)-want) > 0.01 {
			t.Errorf("band %d: %.3f, want %.3f", band, got.Value, want)
		}
	}
}

func ExampleMeter() {
	x, _, _ := measure(24, func(band int) (x, y float64) { return 0.2 * float64(band) / 23, 0 })
	fmt.Printf("the last band is %.1f px from the first\n", x[23].Value-x[0].Value)
	// Output: the last band is 0.2 px from the first
}
