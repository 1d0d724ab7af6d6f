package scene_test

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/scene/scenetest"
	"github.com/hsregd/hsregd/kernel/vec"
)

var ground = scenetest.Ground

// correlation returns that of the first channel, with no displacement.
func correlation(t *testing.T, s *scene.Scene) float64 {
	t.Helper()
	var still record.Field
	still.Shape(s.Span, 8)
	channels, alike := s.Filter(0, true).Channels(&still)
	if !alike {
		t.Fatal("the images have nothing in common")
	}
	return channels.Best
}

func TestChannelsUndoAMixOfBands(t *testing.T) {
	mixed := func(x, y float64, band int) float64 { return float64(3*band-1)*ground(x, y, 0) - ground(x, y, 1) }
	s, _, _ := scenetest.New(ground, mixed)
	if r := correlation(t, s); r < 0.999 {
		t.Errorf("the correlation is %g", r)
	}
}

func TestStaggerIsMeasuredAndStraightened(t *testing.T) {
	for _, want := range []scene.Stagger{{0, 0}, {0, 0.4}, {0, -1}, {0, 5.7}, {2.3, 0}, {-0.6, 0}} {
		staggered := func(x, y float64, band int) float64 {
			return ground(x+float64(want[0])*math.Mod(y, 2), y+float64(want[1])*math.Mod(x, 2), band)
		}
		s, _, _ := scenetest.New(staggered, ground)
		got := s.Staggers[0]
		if math.Hypot(float64(got[0]-want[0]), float64(got[1]-want[1])) > 0.05 || s.Staggers[1] != (scene.Stagger{}) {
			t.Errorf("a stagger of %v is measured as %v", want, s.Staggers)
		}
		// The field that undoes the slips of the even lines and columns aligns the straightened image.
		var field record.Field
		field.Shape(s.Span, 8)
		vec.Fill(field.Nodes[0], -s.Slips().Lines[0])
		vec.Fill(field.Nodes[1], -s.Slips().Columns[0])
		if channels, _ := s.Filter(0, true).Channels(&field); channels.Best < 0.98 {
			t.Errorf("a stagger of %v leaves a correlation of %g", want, channels.Best)
		}
		s.Slips().AddTo(&field)
		if d := field.Near(1, 1); math.Hypot(float64(d[0]-want[0]), float64(d[1]-want[1])) > 0.05 {
			t.Errorf("a stagger of %v puts the odd pixels at %v", want, d)
		}
	}
}

func TestSlantingRowsAreNoStagger(t *testing.T) {
	rows := func(x, y float64, band int) float64 { return ground(x, y, band)/10 + 5*math.Sin(0.9*(x+y)) }
	if s, _, _ := scenetest.New(rows, rows); s.Staggers != [2]scene.Stagger{} {
		t.Errorf("the staggers are %v", s.Staggers)
	}
}

func TestWildValuesDoNotReachTheChannels(t *testing.T) {
	hit := func(x, y float64, band int) float64 {
		if int(x*31+y*y*17+float64(band))%401 == 0 {
			return 5000
		}
		return ground(x, y, band)
	}
	s, _, _ := scenetest.New(hit, ground)
	if r := correlation(t, s); r < 0.97 {
		t.Errorf("the correlation is %g", r)
	}
}

func TestMatchingBlurMakesTheChannelsMoreAlike(t *testing.T) {
	// The filter [1 2 1]/4 has a variance of 1/2.
	blurred := func(x, y float64, band int) (sum float64) {
		for k := range 9 {
			i, j := float64(k%3-1), float64(k/3-1)
			sum += (2 - i*i) * (2 - j*j) / 16 * ground(x+i, y+j, band)
		}
		return sum
	}
	s, _, _ := scenetest.New(blurred, ground)
	before := correlation(t, s)
	changed := s.MatchBlur(0.5)
	if after := correlation(t, s); !changed || 1-after > (1-before)/2 {
		t.Errorf("the correlation goes from %g to %g", before, after)
	}
}
