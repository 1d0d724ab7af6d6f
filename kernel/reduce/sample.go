package reduce

import (
	"math"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// A sample holds five planes: each pixel and its four neighbours. Once read, the neighbours give way to
// what is made of them.
const (
	values = iota
	west
	east
	north
	south
	planes

	residuals = west  // of the autoregression
	slopesX   = east  // central differences
	slopesY   = south // likewise
	spare     = north
)

const (
	longestRun = 256
	// leastPixels is the fewest that anything is estimated from.
	leastPixels = 16
)

// run is where a stretch of sampled pixels begins.
type run struct{ line, left int }

// Sample is a bounded number of pixels of one detector, in runs that are spread over its lines.
type Sample struct {
	// Bands describes every band, as of the last Take.
	Bands []Band

	detector Detector
	runs     []run
	length   int     // of a run
	n        int     // pixels in a row of a plane, padded
	count    float64 // of those, the ones that every usable band has
	// read lists the bands that are not flagged, and used those found usable. Once Take is done, the
	// planes have a row for each used band, in units of its Spread, and zero where valid is.
	read, used  []int
	planes      [planes][]float32
	valid, line []float32
	// xs and ys are each pixel's place, from the middle of the valid ones, and inflation is by how much
	// each used band's autoregression raises the variance of white noise.
	xs, ys    []float32
	inflation []float64

	algebra
	mix Mix
}

// NewSample prepares to sample at most the given number of pixels.
func NewSample(d Detector, pixels int) *Sample {
	pixels = vec.Pad(pixels)
	s := &Sample{
		Bands: make([]Band, d.Bands), detector: d, length: max(min(d.Samples-2, longestRun, pixels), 1),
		valid: make([]float32, pixels), xs: make([]float32, pixels), ys: make([]float32, pixels), line: make([]float32, d.Samples),
	}
	s.read = lists.Where(d.Bands, func(band int) bool { return d.Bad == nil || !d.Bad[band] })
	bands := len(s.read)
	for p := range s.planes {
		s.planes[p] = make([]float32, bands*pixels)
	}
	s.runs, s.used, s.inflation = make([]run, 0, pixels/s.length), make([]int, 0, bands), make([]float64, bands)
	s.algebra, s.mix = newAlgebra(bands), Mix{make([]int, 0, bands), make([]float32, 0, bands)}
	return s
}

// Pixels returns how many pixels the last Take found that every usable band has.
func (s *Sample) Pixels() int { return int(s.count) }

// Take samples a view, reading its lines in rising order, and reports whether any band is usable.
func (s *Sample) Take(v View) bool {
	s.runs, s.n, s.count = s.runs[:0], vec.Pad(cap(s.runs)*s.length), 0
	if s.detector.Samples >= 3 && len(s.read) > 0 {
		s.gather(v)
	}
	s.sift()
	if len(s.used) == 0 {
		return false
	}
	s.derive()
	return true
}

func (s *Sample) row(plane, i int) []float32 { return s.planes[plane][i*s.n:][:s.n] }

// gather reads one or more runs from each of a number of equal stretches of lines.
func (s *Sample) gather(v View) {
	for p := range s.planes {
		vec.Fill(s.planes[p][:len(s.read)*s.n], float32(math.NaN()))
	}
	inner, slots := v.To-v.From-2, (s.detector.Samples-2)/s.length
	stretches := min(cap(s.runs), inner)
	for k := range stretches {
		line, end := v.From+1+k*inner/stretches, v.From+1+(k+1)*inner/stretches
		for line < end && (!v.Lines.Has(line-1) || !v.Lines.Has(line) || !v.Lines.Has(line+1)) {
			line++
		}
		if line == end {
			continue
		}
		first, each := len(s.runs), min(cap(s.runs)/stretches, slots)
		for j := range each {
			// Steps of the golden ratio spread the runs evenly across the swath, whatever their number.
			_, phase := math.Modf(float64(k) * math.Phi)
			width := (s.detector.Samples - 2) / each
			s.runs = append(s.runs, run{line, 1 + j*width + int(phase*float64(width-s.length+1))})
		}
		s.readRuns(v.Lines, first)
	}
	for p := range s.planes {
		kernel.MaskFill(s.planes[p][:len(s.read)*s.n], s.n, s.n)
	}
}

// readRuns reads the runs from first on, which share a line.
func (s *Sample) readRuns(lines Lines, first int) {
	keep := func(plane, i, shift int) {
		for k := first; k < len(s.runs); k++ {
			copy(s.row(plane, i)[k*s.length:][:s.length], s.line[s.runs[k].left+shift:])
		}
	}
	for step, plane := range [3]int{north, values, south} {
		for i, band := range s.read {
			lines.Band(s.line, s.runs[first].line+step-1, band)
			kernel.BridgeSamples(s.line)
			keep(plane, i, 0)
			if plane == values {
				keep(west, i, -1)
				keep(east, i, 1)
			}
		}
	}
}
