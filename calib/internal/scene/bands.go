package scene

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/pattern"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// MaxComponents is how many principal components each detector keeps at full size.
	MaxComponents = 16
	// texturePixels is how many pixels they are estimated from, in at most textureRuns runs of at most textureRun.
	texturePixels = 4096
	textureRun    = 512
	textureRuns   = 48
)

// reducer turns one detector's lines into a few components.
type reducer struct {
	record.Detector
	*canon.Components
	lines   record.Lines
	pattern *pattern.Pattern
	// given is set while the Components are another reduction's, which fit then keeps.
	given bool
	// ceiling, unless zero, is the value at which the bands are clipped.
	ceiling float32
	// wild is set if the lines have wild values, and limits has how far one must lie from its neighbours in each band.
	wild   bool
	limits []float32

	sample  []float32 // differences between lines, a row for each band, while fit runs
	pair    [2][]float32
	missing []int // of each band's sample
	good    []int // the bands that are not marked bad
	starts  []int // lines whose next line is there too
}

func newReducer(d record.Detector, lines int) *reducer {
	return &reducer{
		Detector: d, Components: canon.NewComponents(d.Bands, min(d.Bands, MaxComponents), texturePixels),
		pattern: pattern.New(d.Samples, d.Bands), good: d.GoodBands(),
		missing: make([]int, d.Bands), limits: make([]float32, d.Bands), starts: make([]int, 0, lines),
		pair: [2][]float32{make([]float32, d.Samples), make([]float32, d.Samples)},
	}
}

// choose lists those of the lines [from, to) that the pattern and the components are found from.
func (r *reducer) choose(from, to int) {
	r.starts = r.starts[:0]
	for line := from; line+1 < to && len(r.starts) < cap(r.starts); line++ {
		if r.lines.Has(line) && r.lines.Has(line+1) {
			r.starts = append(r.starts, line)
		}
	}
}

// showsPattern reports whether the chosen lines have a fixed pattern.
func (r *reducer) showsPattern() bool { return r.pattern.Shows(r.lines, r.starts, r.good) }

// fit finds the bands and components of the chosen lines, and reports whether there are any. It looks at differences
// between lines, which neither brightness nor striping enters. raw also has the fixed pattern removed from now on.
func (r *reducer) fit(raw bool) bool {
	r.pattern.Clear()
	r.wild = false
	if raw {
		r.pattern.Measure(r.lines, r.starts)
	}
	if r.given {
		return r.Count > 0
	}
	run := min(r.Samples, textureRun)
	runs := min(texturePixels/run, textureRuns, len(r.starts))
	if runs == 0 {
		return false
	}
	n := vec.Pad(runs * run)
	sample := r.sample[:r.Bands*n]
	fewest := n
	for band := range r.Bands {
		r.missing[band] = n
		clear(sample[band*n:][:n])
		if r.Good(band) {
			r.missing[band] = r.sampleTamely(sample[band*n:][:n], band, run, runs)
		}
		fewest = min(fewest, r.missing[band])
	}
	// A pixel needs all its bands, so a band that is often missing or saturated costs more than it gives.
	for band, missing := range r.missing {
		if missing > fewest+n/20 {
			clear(sample[band*n:][:n])
		}
	}
	r.Fit(sample, n)
	r.DropNoise(CoarseComponents)
	return r.Count > 0
}

// sampleTamely is sampleBand without the wild values. It notes whether there are any.
func (r *reducer) sampleTamely(dst []float32, band, run, runs int) (missing int) {
	r.limits[band] = math.MaxFloat32
	missing = r.sampleBand(dst, band, run, runs)
	var heavy bool
	r.limits[band], heavy = wildLimit(dst, r.sample[r.Bands*texturePixels:])
	if heavy {
		r.sampleBand(dst, band, run, runs)
	}
	return missing
}

// sampleBand fills dst with runs of differences, and returns how many were missing.
func (r *reducer) sampleBand(dst []float32, band, run, runs int) (missing int) {
	for k := range runs {
		line, left := r.starts[(2*k+1)*len(r.starts)/(2*runs)], (r.Samples-run)*(k*3%runs)/max(runs-1, 1)
		for i, row := range r.pair {
			r.lines.Band(row, line+i, band)
			r.pattern.Correct(row, band)
			if r.limits[band] < math.MaxFloat32 && tame(row, r.limits[band]) {
				r.wild = true
			}
			kernel.BridgeSamples(row)
		}
		out, valid := dst[k*run:][:run], r.pair[0][left:][:run]
		vec.Linear(out, 1, r.pair[1][left:], -1, valid, 0)
		if vec.IsNaN(vec.Dot(out, out)) {
			vec.Fill(valid, 1)
			vec.Mask(out, valid)
			missing += run - int(vec.Dot(valid, valid))
		}
	}
	return missing
}

// Band reads one band of a line, with dead detector elements bridged.
func (r *reducer) Band(dst []float32, line, band int) {
	r.lines.Band(dst, line, band)
	r.correct(dst, band)
	kernel.BridgeSamples(dst)
}

// correct removes the fixed pattern and the wild values from one band of a line.
func (r *reducer) correct(row []float32, band int) {
	r.pattern.Correct(row, band)
	if r.wild {
		tame(row, r.limits[band])
	}
}

// project writes the first count components of a line, pitch apart. scratch holds all its bands.
func (r *reducer) project(dst []float32, pitch, count, line int, scratch []float32) {
	if r.projectIntegers(dst, pitch, count, line) {
		return
	}
	stride, used := vec.Pad(r.Samples), len(r.Used)
	for i, band := range r.Used {
		row := scratch[i*stride:][:stride]
		r.lines.Band(row[:r.Samples], line, band)
		clear(row[r.Samples:])
	}
	kernel.MaskFill(scratch[:used*stride], stride, r.Samples)
	for i, band := range r.Used {
		row := scratch[i*stride:][:r.Samples]
		clip(row, r.ceiling)
		r.correct(row, band)
	}
	weights := r.Weights[:count*used]
	vec.Mix(dst, pitch, scratch, stride, weights, used, stride)
	// Most lines miss no pixel, and one component shows that for all bands.
	if first := dst[:r.Samples]; !vec.IsNaN(vec.Dot(first, first)) {
		return
	}
	for i := range used {
		kernel.BridgeSamples(scratch[i*stride:][:r.Samples])
	}
	vec.Mix(dst, pitch, scratch, stride, weights, used, stride)
}
