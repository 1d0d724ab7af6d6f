// Package pattern finds and removes what each element of a detector does to all its lines: its dark level, its gain,
// dust on the slit, and elements that are hot or dead. Such a fixed pattern is never texture. Two detectors behind one
// slit share their dust, so it would even match.
//
// The correction is moment matching (Gadallah, Csillag and Smith 2000). Each element loses its mean along track, and
// its gain is told from the neighbouring bands, which see the same ground.
package pattern

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// The test for a pattern looks at so many bands, and so many lines in each half of a run.
	testBands, testLines = 3, 12
	// leastShare of the detail across track must be the same in both halves for there to be a pattern.
	leastShare = 0.15
	// An element that varies faultyRatio times more, or less, than its neighbours is hot or dead.
	faultyRatio = 3
	// An element is compared with so many neighbours each way, across the slit and along the spectrum.
	neighbours = 3
)

// Pattern is one detector's. It corrects nothing until it is measured.
type Pattern struct {
	samples, bands int
	active         bool
	// mean and gain have a row for each band. A faulty element's gain is NaN.
	mean, gain []float32
	// deviation has the logarithm of each element's variation over that of its neighbours across the slit.
	deviation []float32
	rows      [6][]float32
}

// New prepares for a detector.
func New(samples, bands int) *Pattern {
	n := samples * bands
	p := &Pattern{samples: samples, bands: bands, mean: make([]float32, n), gain: make([]float32, n), deviation: make([]float32, n)}
	for i := range p.rows {
		p.rows[i] = make([]float32, samples)
	}
	return p
}

// Values returns how many float32 values New takes.
func Values(samples, bands int) int64 { return int64(samples) * int64(3*bands+6) }

// Clear stops the correction.
func (p *Pattern) Clear() { p.active = false }

// Correct removes the pattern from one band of a line. Faulty elements become NaN.
func (p *Pattern) Correct(values []float32, band int) {
	if p.active {
		vec.AddScaled(values, -1, p.mean[band*p.samples:])
		vec.Mul(values, values, p.gain[band*p.samples:])
	}
}

// Active reports whether Correct changes anything.
func (p *Pattern) Active() bool { return p.active }

// Shows reports whether the listed lines have a pattern that matters, in most of a few of the listed bands. It
// compares the mean second difference across track of the first half of the lines with that of the second half.
func (p *Pattern) Shows(source record.Lines, lines, bands []int) bool {
	if len(lines) < 2*testLines || p.samples < 3 {
		return false
	}
	var votes int
	count := min(testBands, len(bands))
	for k := range count {
		upper, lower := p.rows[0][:p.samples-2], p.rows[1][:p.samples-2]
		band := bands[(2*k+1)*len(bands)/(2*count)]
		power := p.meanDetail(upper, source, lines[:len(lines)/2], band) + p.meanDetail(lower, source, lines[len(lines)/2:], band)
		// The halves' noise alone gives a product that scatters by about 1/√samples of their own power.
		chance := 3 * float32(math.Sqrt(float64(vec.Dot(upper, upper))*float64(vec.Dot(lower, lower))/float64(p.samples)))
		if vec.Dot(upper, lower) > max(leastShare*power/2, chance) {
			votes++
		}
	}
	return 2*votes > count
}

// meanDetail sets dst to the mean second difference of some of the lines, and returns their mean sum of squares.
func (p *Pattern) meanDetail(dst []float32, source record.Lines, lines []int, band int) (power float32) {
	detail := p.rows[3][:len(dst)]
	clear(dst)
	for k := range testLines {
		source.Band(p.rows[2], lines[(2*k+1)*len(lines)/(2*testLines)], band)
		vec.Combine(detail, p.rows[2], 1, []float32{-1, 2, -1})
		vec.Mask(detail, p.rows[4][:len(dst)])
		vec.AddScaled(dst, 1./testLines, detail)
		power += vec.Dot(detail, detail) / testLines
	}
	return power
}

// Measure finds the pattern from the listed lines, and starts the correction.
func (p *Pattern) Measure(source record.Lines, lines []int) {
	for band := range p.bands {
		p.measureBand(source, lines, band)
	}
	var window [2*neighbours + 1]float32
	for band := range p.bands {
		first := min(max(band-neighbours, 0), max(p.bands-len(window), 0))
		near := window[:min(len(window), p.bands)]
		for x := range p.samples {
			for k := range near {
				near[k] = p.deviation[(first+k)*p.samples+x]
			}
			// What the neighbouring bands share is the ground's. With few bands only a fault stands out from that.
			own := float64(p.deviation[band*p.samples+x])
			gain := math.Exp(float64(stat.Median(near)) - own)
			switch {
			case min(math.Abs(own), math.Abs(math.Log(gain))+float64(max(3-p.bands, 0))*math.Abs(own)) > math.Log(faultyRatio):
				gain = math.NaN()
			case len(near) < len(window):
				gain = 1
			}
			p.gain[band*p.samples+x] = float32(gain)
		}
	}
	p.active = len(lines) > 0
}

// measureBand sets a band's mean and deviation. The variation is the RMS difference between one line and the next.
func (p *Pattern) measureBand(source record.Lines, lines []int, band int) {
	mean := p.mean[band*p.samples:][:p.samples]
	line, last, valid := p.rows[0], p.rows[1], p.rows[2]
	count, squares := p.rows[3], p.rows[4]
	clear(mean)
	vec.Fill(count, 1e-6)
	vec.Fill(squares, 1e-30)
	vec.Fill(last, float32(math.NaN()))
	for _, y := range lines {
		source.Band(line, y, band)
		vec.AddScaled(last, -1, line)
		vec.Mask(last, valid)
		vec.AddProduct(squares, last, last)
		copy(last, line)
		vec.Fill(valid, 1)
		vec.Mask(line, valid)
		vec.AddScaled(mean, 1, line)
		vec.AddScaled(count, 1, valid)
	}
	vec.Div(mean, mean, count)
	vec.Div(squares, squares, count)
	var window [2*neighbours + 1]float32
	for x := range p.samples {
		near := window[:copy(window[:], squares[max(x-neighbours, 0):min(x+neighbours+1, p.samples)])]
		p.deviation[band*p.samples+x] = float32(math.Log(float64(squares[x])/float64(stat.Median(near))) / 2)
	}
}
