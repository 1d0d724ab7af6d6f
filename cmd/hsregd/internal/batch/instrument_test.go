package batch

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sighting is where the four tiles of a made-up pass lie, each with a standard error of 0.02 px.
type sighting struct{ dx, dy, scale float64 }

// night stands for a pass without texture.
var night = sighting{dx: -999}

func instrumentOf(t *testing.T, sightings []sighting) *instrument {
	var passes []*pass
	for i, s := range sightings {
		e := calib.Evidence{Valid: true, Pass: uint32(i + 1)}
		e.Slit.Terms[0][0], e.Slit.Terms[1][0] = s.dx, s.dy
		for k := range calib.SlitTerms {
			at := k*calib.SlitTerms + k
			e.Slit.Covariance[0][at], e.Slit.Covariance[1][at] = 0.0004, 0.0004
		}
		p := &pass{lessonPath: filepath.Join(t.TempDir(), "lesson"), lesson: lesson{
			Geometry: store.Geometry{FixedSamples: 100, MovingSamples: 100, ScaleX: 1, ScaleY: 1},
			Scale:    [2]float64{1 + s.scale, 1 + s.scale}, Tiles: []calib.Evidence{e, e, e, e},
		}}
		p.Name, p.Paths = fmt.Sprint(i), []string{fmt.Sprint("orbit-", i)}
		if s == night {
			p.lesson.Tiles = nil
		}
		must(t, saveJSON(p.lessonPath, &p.lesson))
		passes = append(passes, p)
	}
	return groupByGeometry(passes)[0]
}

func TestOneBadPassTeachesNothingWhereverItLies(t *testing.T) {
	for _, bad := range []sighting{{dx: -3, dy: 5}, {dx: 1, dy: 17}, {dx: 1, dy: 5, scale: 0.2}} {
		for place := range 4 {
			sightings := []sighting{{dx: 1.01, dy: 5}, {dx: 0.99, dy: 5.01}, {dx: 1, dy: 4.99}, {dx: 1, dy: 5}}
			sightings[place] = bad
			in := instrumentOf(t, sightings)
			again := in.adoptScale()
			file, err := in.calibrate()
			must(t, err)
			c := &file.Model
			off := math.Hypot(c.Slit.Terms[0][0]-1, c.Slit.Terms[1][0]-5)
			if off > 0.02 || c.LagScatter() > 0.05 || c.Waiting() || in.contested || len(again) > 0 || !in.passes[place].isApart() || len(in.teachers) != 3 {
				t.Errorf("%+v in place %d: %.3f px off, with a lag scatter of %.3f, from %d passes", bad, place, off, c.LagScatter(), len(in.teachers))
			}
		}
	}
}

func TestTwoMountingsAreNotAveraged(t *testing.T) {
	in := instrumentOf(t, []sighting{{dx: 4}, {dx: 4}, {dx: 1}, {dx: 1}, {dx: 1}})
	file, err := in.calibrate()
	must(t, err)
	if c := &file.Model; math.Abs(c.Slit.Terms[0][0]-1) > 0.01 || !in.contested || !c.Waiting() {
		t.Errorf("dx is %.3f; contested %v; waiting %v", c.Slit.Terms[0][0], in.contested, c.Waiting())
	}
}

func TestALagThatVariesIsKnownToVary(t *testing.T) {
	in := instrumentOf(t, []sighting{{dy: 9}, {dy: 3}, {dy: 5}, {dy: 7}, {dy: 1}})
	file, err := in.calibrate()
	must(t, err)
	// The others' squared distances from the median are 16, 4, 4 and 16. A quartile of five passes tells that only roughly.
	if c := &file.Model; math.Abs(c.Slit.Terms[1][0]-5) > 0.01 || math.Abs(c.LagScatter()/math.Sqrt(10)-1) > 0.2 {
		t.Errorf("the lag is %.3f, with a scatter of %.3f", c.Slit.Terms[1][0], c.LagScatter())
	}
}

func TestAFoundScaleBecomesTheInstruments(t *testing.T) {
	in := instrumentOf(t, []sighting{{scale: 0.202}, {scale: 0.199}, {scale: 0.2}})
	if again := in.adoptScale(); len(again) != 2 || in.scale() != [2]float64{1.2, 1.2} {
		t.Errorf("the scale is %v, and %d passes are measured again", in.scale(), len(again))
	}
}

// ownCalibration returns where the calibration of a pass's own time lies, or NaN if it has none.
func ownCalibration(t *testing.T, in *instrument, index int) (dx, dy float64) {
	_, err := in.calibrate()
	must(t, err)
	if in.passes[index].neighbours == nil {
		return math.NaN(), math.NaN()
	}
	file, err := in.fuse(in.passes[index].neighbours)
	must(t, err)
	return file.Model.Slit.Terms[0][0], file.Model.Slit.Terms[1][0]
}

func TestANightPassFollowsADrift(t *testing.T) {
	var sightings []sighting
	for i := range 30 {
		sightings = append(sightings, sighting{dy: 0.1 * float64(i)})
	}
	sightings[4], sightings[25] = night, night
	for _, index := range []int{4, 25} {
		if _, dy := ownCalibration(t, instrumentOf(t, sightings), index); !(math.Abs(dy-0.1*float64(index)) < 0.35) {
			t.Errorf("pass %d has a lag of %.2f", index, dy)
		}
	}
}

func TestANightPassHasTheMountingOfItsOwnTime(t *testing.T) {
	a, b, none := sighting{dx: 4}, sighting{dx: 1}, math.NaN()
	backwards := func(i int, p *pass) {
		p.lesson.Time = time.Unix(int64(1000-i), 0)
		p.Paths[0] = strings.Repeat("x", i+1)
	}
	for name, c := range map[string]struct {
		sightings []sighting
		rename    func(int, *pass)
		want      float64
	}{
		"before the remount":  {[]sighting{a, night, a, b, b, b}, nil, 4},
		"after it":            {[]sighting{a, a, b, b, b, b, b, b, b, b, night}, nil, 1},
		"beside a bad pass":   {[]sighting{a, {dx: -7}, night, a, b, b, b}, nil, 4},
		"at the remount":      {[]sighting{a, a, night, b, b, b}, nil, none},
		"two cameras in turn": {[]sighting{a, night, a, b, b, a, b}, nil, none},
		"by their times":      {[]sighting{a, night, a, b, b, b}, backwards, 4},
		"in no order":         {[]sighting{a, night, a, b, b, b}, func(i int, p *pass) { p.Paths[0] = strings.Repeat("x", i+1) }, none},
	} {
		in := instrumentOf(t, c.sightings)
		for i := 0; c.rename != nil && i < len(in.passes); i++ {
			c.rename(i, in.passes[i])
		}
		dx, _ := ownCalibration(t, in, slices.Index(c.sightings, night))
		if math.IsNaN(dx) != math.IsNaN(c.want) || math.Abs(dx-c.want) > 0.05 {
			t.Errorf("%s: dx is %.2f, want %.2f", name, dx, c.want)
		}
	}
}
