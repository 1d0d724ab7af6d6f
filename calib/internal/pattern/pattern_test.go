package pattern_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/hsregd/hsregd/calib/internal/pattern"
)

const samples, lines = 64, 200

// cube has a value for each line, band and sample.
type cube [][][samples]float32

func (c cube) Has(line int) bool                  { return line >= 0 && line < len(c) }
func (c cube) Band(dst []float32, line, band int) { copy(dst, c[line][band][:]) }

// record returns what a detector's elements make of white ground, which is the same in every band and for every cube.
func record(bands int, element func(ground float64, x, y, band int) float64) cube {
	random, c := rand.New(rand.NewPCG(1, 1)), make(cube, lines)
	for y := range c {
		c[y] = make([][samples]float32, bands)
		for x := range samples {
			ground := random.NormFloat64()
			for band := range bands {
				c[y][band][x] = float32(element(ground, x, y, band))
			}
		}
	}
	return c
}

func upTo(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// measured returns the pattern of all of a cube's lines.
func measured(c cube) *pattern.Pattern {
	p := pattern.New(samples, len(c[0]))
	p.Measure(c, upTo(lines))
	return p
}

// corrected returns what one element gives on each line.
func corrected(p *pattern.Pattern, c cube, x, band int) (column []float64) {
	for y := range c {
		row := c[y][band]
		p.Correct(row[:], band)
		column = append(column, float64(row[x]))
	}
	return column
}

func TestOnlyWhatLastsAlongTrackShows(t *testing.T) {
	const bands = 9
	level := func(x, band int) float64 { return 2 * math.Sin(float64(x*x+band)) }
	for name, c := range map[string]struct {
		added func(x, y, band int) float64
		lines int
		want  bool
	}{
		"nothing":           {func(_, _, _ int) float64 { return 0 }, lines, false},
		"a smooth slope":    {func(x, _, _ int) float64 { return float64(3 * x) }, lines, false},
		"dark levels":       {func(x, _, band int) float64 { return level(x, band) }, lines, true},
		"too few lines":     {func(x, _, band int) float64 { return level(x, band) }, 10, false},
		"faint dark levels": {func(x, _, band int) float64 { return level(x, band) / 20 }, lines, false},
		"half of the lines": {func(x, y, band int) float64 { return level(x, band) * float64(2*y/lines) }, lines, false},
		"a third of bands":  {func(x, _, band int) float64 { return level(x, band) * float64(band/6) }, lines, false},
	} {
		source := record(bands, func(ground float64, x, y, band int) float64 { return 100 + ground + c.added(x, y, band) })
		if got := pattern.New(samples, bands).Shows(source, upTo(c.lines), upTo(bands)); got != c.want {
			t.Errorf("%s: shows is %v", name, got)
		}
	}
}

func TestLevelsAndGainsAreRemoved(t *testing.T) {
	const bands = 9
	// One element in seven has the wrong gain, along the slit and along the spectrum. The ground has twice the contrast
	// in one column, which is no fault of the detector's.
	truth := record(bands, func(ground float64, x, _, _ int) float64 {
		if x == 20 {
			return 2 * ground
		}
		return ground
	})
	source := record(bands, func(_ float64, x, y, band int) float64 {
		gain := 1.0
		if (x+band)%7 == 0 {
			gain = 1.5
		}
		return 50*math.Sin(float64(x*x+band)) + gain*float64(truth[y][band][x])
	})
	p := measured(source)
	for band := range bands {
		for x := range samples {
			want := corrected(pattern.New(samples, bands), truth, x, band)
			got := corrected(p, source, x, band)
			_, gain := stat.LinearRegression(want, got, nil, false)
			if mean := stat.Mean(got, nil); !(math.Abs(mean) < 1e-3 && math.Abs(gain-1) < 0.12) {
				t.Errorf("sample %d of band %d is left with level %g and gain %g", x, band, mean, gain)
			}
		}
	}
}

func TestHotAndDeadElementsBecomeMissing(t *testing.T) {
	const hot, dead = 10, 40
	for _, bands := range []int{1, 2, 3, 9} {
		source := record(bands, func(ground float64, x, _, band int) float64 {
			switch {
			case band == 0 && x == hot:
				return 8 * ground
			case band == 0 && x == dead:
				return 7
			}
			return ground
		})
		p := measured(source)
		for band := range bands {
			row := source[0][band]
			p.Correct(row[:], band)
			for x, v := range row {
				if faulty := band == 0 && (x == hot || x == dead); math.IsNaN(float64(v)) != faulty {
					t.Errorf("sample %d of band %d of %d is %g", x, band, bands, v)
				}
			}
		}
	}
}

func TestMissingPixelsAreLeftOutOfTheMean(t *testing.T) {
	source := record(1, func(ground float64, x, y, _ int) float64 {
		if (x+y)%5 == 0 {
			return math.NaN()
		}
		return 100 + ground
	})
	there := slices.DeleteFunc(corrected(measured(source), source, 9, 0), math.IsNaN)
	if mean := stat.Mean(there, nil); len(there) != lines*4/5 || !(math.Abs(mean) < 1e-3) {
		t.Errorf("%d pixels are left, with mean %g", len(there), mean)
	}
}

func TestClearedPatternCorrectsNothing(t *testing.T) {
	source := record(1, func(ground float64, _, _, _ int) float64 { return 100 + ground })
	p, row := measured(source), source[0][0]
	p.Clear()
	p.Correct(row[:], 0)
	if row != source[0][0] {
		t.Error("the line changed")
	}
}
