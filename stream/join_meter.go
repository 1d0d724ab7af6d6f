package stream

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/internal/merge"
)

const (
	// widestJoin is the widest gap, in nanometres, across which two detectors are compared.
	widestJoin = 100
	// A tile is compared in at most joinBands bands, on a grid of joinLines by joinSamples pixels.
	joinBands, joinLines, joinSamples = 5, 8, 128
	// flankBands on either side of a gap show how steep the spectrum is there.
	flankBands      = 4
	leastJoinPixels = 32
	// leastJoinCorrelation shows that both detectors see the ground, and not their own noise.
	leastJoinCorrelation = 0.5
	// Units plainly differ if level and contrast both differ by unitsFactor, or the level alone by
	// farUnitsFactor. No error of calibration is so large.
	unitsFactor, farUnitsFactor = 2, 100
)

// joinMeter measures the join of one tile after another.
type joinMeter struct {
	// span has the wavelengths, and pairs the detectors' bands that are compared.
	span  Join
	pairs []merge.Average
	// flanks has each detector's bands beside a gap, the nearest first, and levels their sums over a tile.
	flanks [2][]int
	levels [2][flankBands]moments
	// windows has each detector's band beside the water band, if the gap lies there, and clearAir their sums over a tile.
	windows  []int
	clearAir moments
	formats  *[2]Format
	row      *calib.Row
}

func newJoinMeter(c *Config) *joinMeter {
	m := &joinMeter{formats: c.corrected(), row: calib.NewRow(c.Formats[c.Fixed].Samples)}
	swir, vnir := &m.formats[SWIR], &m.formats[VNIR]
	low, high := overlapRange(m.formats)
	if !(low-high <= widestJoin) {
		return m
	}
	m.span = Join{From: min(low, high), To: max(low, high), Overlap: low <= high}
	w := swir.Wavelengths
	bands := lists.Where(len(w), func(band int) bool { return !swir.bad(band) && w[band] >= m.span.From && w[band] <= m.span.To })
	count := min(len(bands), joinBands)
	m.pairs = lists.Make(count, func(i int) merge.Average { return pairBand(swir, vnir, bands[(2*i+1)*len(bands)/(2*count)]) })
	for d := 0; d < len(m.flanks) && !m.span.Overlap; d++ {
		m.flanks[d] = nearestBands(&m.formats[d], (low+high)/2, flankBands)
	}
	if !m.span.Overlap {
		m.windows = windowBands(m.formats)
	}
	return m
}

// waterWindows are where the air is clear on either side of the water band near 940 nm, in nanometres.
var waterWindows = [2]float64{VNIR: 865, SWIR: 1030}

// windowBands returns each detector's band in its window, or nil if one has none.
func windowBands(formats *[2]Format) (bands []int) {
	const halfWidth = 25 // nanometres
	for d, nm := range waterWindows {
		near := nearestBands(&formats[d], nm, 1)
		if len(near) == 0 || math.Abs(formats[d].Wavelengths[near[0]]-nm) > halfWidth {
			return nil
		}
		bands = append(bands, near[0])
	}
	return bands
}

// windowRatio returns Join.Windows for the tile that was sampled last.
func (m *joinMeter) windowRatio() float64 {
	if m.clearAir.n == 0 {
		return 0
	}
	level := func(d Detector, sum float64) float64 {
		gain, offset := m.formats[d].units(m.windows[d], true)
		return sum/m.clearAir.n*gain + offset
	}
	swir, vnir := level(SWIR, m.clearAir.s), level(VNIR, m.clearAir.v)
	if !(swir > 0 && vnir > 0) {
		return 0
	}
	return swir / vnir
}

// nearestBands returns at most count good bands, the nearest to a wavelength first.
func nearestBands(f *Format, nm float64, count int) (bands []int) {
	bands = lists.Where(len(f.Wavelengths), func(band int) bool { return !f.bad(band) })
	slices.SortStableFunc(bands, func(a, b int) int { return cmp.Compare(math.Abs(f.Wavelengths[a]-nm), math.Abs(f.Wavelengths[b]-nm)) })
	return bands[:min(len(bands), count)]
}

// slope returns Join.Slope for the tile that was sampled last.
func (m *joinMeter) slope() (steepest float64) {
	for d, bands := range m.flanks {
		f := &m.formats[d]
		level := func(i int) float64 {
			gain, offset := f.units(bands[i], true)
			return math.Log(m.levels[d][i].s/m.levels[d][i].n*gain + offset)
		}
		for i := 1; i < len(bands); i++ {
			slope := math.Abs((level(i) - level(i-1)) / (f.Wavelengths[bands[i]] - f.Wavelengths[bands[i-1]]))
			if slope > steepest && !math.IsInf(slope, 0) {
				steepest = slope
			}
		}
	}
	return steepest
}

// interpolation returns Join.Interpolation for one band. Linear interpolation between a and b errs at x by up
// to |d2f/dx2| (x-a) (b-x) / 2, and a Gaussian absorption band has |d2f/dx2| / f = depth / width^2 at its centre.
func (m *joinMeter) interpolation(pair *merge.Average) float64 {
	const depth, width = 1, 22 // the optical depth of water vapour near 940 nm, and its standard deviation in nm
	at, vnir := m.formats[SWIR].Wavelengths[pair.Into], m.formats[VNIR].Wavelengths
	below, above := at-vnir[pair.From[0]], vnir[pair.From[1]]-at
	if below <= 0 || above <= 0 {
		return 0
	}
	return depth * min(below*above/(2*width*width), 1)
}

// moments are the sums over pixels of SWIR's value s and VNIR's v, in SWIR's stored units.
type moments struct{ n, s, v, ss, vv, sv float64 }

func (m *moments) add(s, v float64) {
	if !math.IsNaN(s + v) {
		*m = moments{m.n + 1, m.s + s, m.v + v, m.ss + s*s, m.vv + v*v, m.sv + s*v}
	}
}

// comparison is what one band says of the join. Both ratios are SWIR over VNIR.
type comparison struct{ level, contrast, correlation, pixels, interpolation float64 }

// compare needs the stored value of a physical zero.
func (m *moments) compare(zero float64) comparison {
	swir, vnir := m.ss-m.s*m.s/m.n, m.vv-m.v*m.v/m.n
	return comparison{
		level: (m.s - m.n*zero) / (m.v - m.n*zero), contrast: math.Sqrt(swir / vnir),
		correlation: (m.sv - m.s*m.v/m.n) / math.Sqrt(swir*vnir), pixels: m.n,
	}
}

func (c *comparison) unitsDiffer() bool {
	both := min(c.level, c.contrast) > unitsFactor || max(c.level, c.contrast) < 1.0/unitsFactor
	return both && c.correlation >= leastJoinCorrelation || max(c.level, 1/c.level) > farUnitsFactor && !(c.contrast < unitsFactor && c.contrast > 1.0/unitsFactor)
}

// measure sets a job's Join from the band with the median ratio. It returns ErrUnits if that is due.
func (m *joinMeter) measure(j *job, c *Config, g *calib.Geometry) error {
	j.Join = Join{}
	if len(m.pairs) == 0 || j.Result == nil || j.Result.Tile.Quality.Verdict == calib.Unknown {
		return nil
	}
	var room [joinBands]comparison
	found := room[:0]
	sums := m.sample(j, c.Fixed, g)
	for i, pair := range m.pairs {
		gain, offset := m.formats[SWIR].units(pair.Into, true)
		band := sums[i].compare(-offset / gain)
		band.interpolation = m.interpolation(&pair)
		if band.pixels >= leastJoinPixels && band.level > 0 && !math.IsInf(band.level, 0) {
			found = append(found, band)
		}
	}
	if len(found) == 0 {
		return nil
	}
	slices.SortFunc(found, func(a, b comparison) int { return cmp.Compare(a.level, b.level) })
	median := &found[len(found)/2]
	if median.correlation >= leastJoinCorrelation {
		j.Join = m.span
		j.Join.Ratio, j.Join.Pixels = median.level, int64(median.pixels)
		j.Join.Slope, j.Join.Windows = m.slope(), m.windowRatio()
		j.Join.Interpolation = median.interpolation
	}
	if c.Product.Overlap == Average && !c.NoCube && m.span.Overlap && median.unitsDiffer() {
		return fmt.Errorf("%w: from %.0f to %.0f nm SWIR is %.4g times VNIR, so their units differ; declare their gains, or level the join by %.4g",
			ErrUnits, m.span.From, m.span.To, median.level, median.level*c.level(VNIR))
	}
	return nil
}

// sample sums up a grid of the tile's pixels, each with the moving pixel that is nearest.
func (m *joinMeter) sample(j *job, fixed Detector, g *calib.Geometry) (sums [joinBands]moments) {
	lines, samples := min(joinLines, j.lines), min(joinSamples, g.Fixed.Samples)
	swir, vnir := j.windows[SWIR].Codec, j.windows[VNIR].Codec
	var pixels [2][]byte
	var columns [2]int
	clear(m.levels[:])
	m.clearAir = moments{}
	for i := range lines {
		y := j.First + (2*i+1)*j.lines/(2*lines)
		j.Field(m.row, y)
		for k := range samples {
			x := (2*k + 1) * g.Fixed.Samples / (2 * samples)
			u, v := g.Position(float64(x), float64(y), float64(m.row.DX[x]), float64(m.row.DY[x]), m.row.Mirrored)
			if !(u > -0.5 && u < float64(g.Moving.Samples)-0.5 && math.Abs(v) < MaxLines) {
				continue
			}
			pixels[fixed], columns[fixed] = j.windows[fixed].Line(y), x
			pixels[fixed.Other()], columns[fixed.Other()] = j.windows[fixed.Other()].Line(int(math.Round(v))), int(u+0.5)
			if pixels[SWIR] == nil || pixels[VNIR] == nil {
				continue
			}
			for d, bands := range m.flanks {
				for n, band := range bands {
					m.levels[d][n].add(j.windows[d].Codec.At(pixels[d], band, columns[d]), 0)
				}
			}
			if m.windows != nil {
				m.clearAir.add(swir.At(pixels[SWIR], m.windows[SWIR], columns[SWIR]), vnir.At(pixels[VNIR], m.windows[VNIR], columns[VNIR]))
			}
			for n := range m.pairs {
				pair := &m.pairs[n]
				below := vnir.At(pixels[VNIR], pair.From[0], columns[VNIR])
				above := vnir.At(pixels[VNIR], pair.From[1], columns[VNIR])
				sums[n].add(swir.At(pixels[SWIR], pair.Into, columns[SWIR]), pair.VNIR(below, above))
			}
		}
	}
	return sums
}
