// Package canon is a building block. It reduces each detector's bands to a few channels that look alike in both
// detectors: first principal components within a detector, then canonical correlation pairs between the two
// (Hotelling 1936). Each pair is nearly one image, so a squared difference is valid even where contrast reverses.
package canon

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

// Components finds the principal components of a detector's texture. Each band is scaled by the spread of
// its own texture, so that units and brightness do not matter.
type Components struct {
	// Used lists the bands that carry texture. Weights has a row for each of the Count components, with
	// a weight for each used band. The components' textures have a total variance of at most one.
	Used    []int
	Weights []float32
	Count   int

	most                                  int
	scales, likeness, sorted              []float32
	transposed, correlation, basis, image []float32
	rows, sums                            []float32 // of one group of bands
}

// The correlations are summed for blockPixels and groupBands at a time, which stay in the cache.
const blockPixels, groupBands = 256, 16

// NewComponents prepares for at most the given numbers of bands, components and sampled pixels.
func NewComponents(bands, most, pixels int) *Components {
	floats := func(n int) []float32 { return make([]float32, n) }
	pitch := vec.Pad(bands)
	return &Components{
		Used: make([]int, 0, bands), Weights: floats(most * bands), most: most,
		scales: floats(bands), likeness: floats(bands), sorted: floats(bands), transposed: floats(min(pixels, blockPixels) * pitch),
		rows: floats(groupBands * blockPixels), sums: floats(groupBands * pitch),
		correlation: floats(bands * pitch), basis: floats(most * pitch), image: floats(most * pitch),
	}
}

// Fit takes a sample of texture, such as differences between neighbouring lines: a row of n finite values
// for each band. It leaves out bands that are all zero, and bands of noise alone. It changes the sample.
func (c *Components) Fit(sample []float32, n int) {
	bands := len(sample) / n
	pitch := vec.Pad(bands)
	for b := range bands {
		row := sample[b*n:][:n]
		c.scales[b] = normalise(row) * float32(math.Sqrt(float64(n)))
	}
	c.correlate(sample, n, bands)
	c.choose(bands, pitch)
	c.Count = min(c.most, len(c.Used))
	c.iterate(bands, pitch)
	c.Weights = c.Weights[:0]
	gain := float32(1 / math.Sqrt(float64(len(c.Used))))
	for k := range c.Count {
		for _, b := range c.Used {
			c.Weights = append(c.Weights, gain*c.scales[b]*c.basis[k*pitch+b])
		}
	}
}

// correlate sets c.correlation to the products of the sample's rows. It is symmetric, so half of it is copied.
func (c *Components) correlate(sample []float32, n, bands int) {
	pitch := vec.Pad(bands)
	clear(c.correlation[:bands*pitch])
	clear(c.transposed)
	for from := 0; from < n; from += blockPixels {
		pixels := min(blockPixels, n-from)
		vec.Transpose(c.transposed, pitch, sample[from:], n, pixels, bands)
		for first := 0; first < bands; first += groupBands {
			count := min(groupBands, bands-first)
			for b := range count {
				copy(c.rows[b*pixels:][:pixels], sample[(first+b)*n+from:])
			}
			sums := c.sums[:count*pitch]
			clear(sums)
			vec.Mix(sums, pitch, c.transposed, pitch, c.rows[:count*pixels], pixels, vec.Pad(first+count))
			vec.AddScaled(c.correlation[first*pitch:][:len(sums)], 1, sums)
		}
	}
	for b := range bands {
		for other := range b {
			c.correlation[other*pitch+b] = c.correlation[b*pitch+other]
		}
	}
}

// Scale returns the factor that gives a band's texture unit variance.
func (c *Components) Scale(band int) float32 { return c.scales[band] }

// AddShares adds to dst, for each band and times gain, its share in the texture of a mix of the components.
// The shares add up to one, and may be negative. If each band is slightly offset, the mix appears offset by
// the sum of the shares times the offsets.
func (c *Components) AddShares(dst []float32, mix []float64, gain float32) {
	bands := len(c.scales)
	pitch := vec.Pad(bands)
	weights, effect := c.image[:pitch], c.transposed[:pitch]
	clear(weights)
	for k := range c.Count {
		vec.AddScaled(weights, float32(mix[k]), c.basis[k*pitch:])
	}
	vec.Combine(effect, c.correlation, pitch, weights[:bands])
	vec.Mul(effect, effect, weights)
	vec.Fill(weights, 1)
	if total := vec.Dot(effect, weights); total > 0 {
		vec.AddScaled(dst[:bands], gain/total, effect)
	}
}

// normalise scales v to unit length and returns the factor, or zeroes a v that cannot be.
func normalise(v []float32) float32 {
	gain := float32(1 / math.Sqrt(float64(vec.Dot(v, v))))
	if gain > 0 && gain < math.MaxFloat32 {
		vec.Affine(v, gain, v, 0)
		return gain
	}
	clear(v)
	return 0
}

// orthonormalise makes v a unit vector at right angles to the unit rows of earlier.
func orthonormalise(v, earlier []float32) {
	for ; len(earlier) > 0; earlier = earlier[len(v):] {
		vec.AddScaled(v, -vec.Dot(v, earlier), earlier)
	}
	normalise(v)
}

// choose lists the bands to use, and takes the others out of the correlation matrix. Among many bands,
// one that resembles no other, as in water absorption, is noise.
func (c *Components) choose(bands, pitch int) {
	live := c.sorted[:0]
	for b := range bands {
		c.likeness[b] = 0
		for other, r := range c.correlation[b*pitch:][:bands] {
			if other != b {
				c.likeness[b] = max(c.likeness[b], r, -r)
			}
		}
		if c.scales[b] > 0 {
			live = append(live, c.likeness[b])
		}
	}
	var least float32
	if len(live) > c.most {
		slices.Sort(live)
		least = live[len(live)*3/4] / 2
	}
	c.Used = c.Used[:0]
	for b := range bands {
		if c.scales[b] > 0 && c.likeness[b] >= least {
			c.Used = append(c.Used, b)
			continue
		}
		for other := range bands {
			c.correlation[b*pitch+other], c.correlation[other*pitch+b] = 0, 0
		}
	}
}

// DropNoise leaves out the last components of a fit if they are noise: if half of them or more have about the same
// variance, which is the scree test (Cattell 1966). At least so many are kept.
func (c *Components) DropNoise(least int) {
	const plateau = 1.35 // the largest ratio between variances of noise: a sample spreads them so far
	if c.Count <= least {
		return
	}
	last, kept := c.variance(c.Count-1), c.Count
	for kept > least && c.variance(kept-1) < plateau*last {
		kept--
	}
	if 2*kept <= c.Count {
		c.Count, c.Weights = kept, c.Weights[:kept*len(c.Used)]
	}
}

// variance returns that of a component, by its Rayleigh quotient.
func (c *Components) variance(k int) float32 {
	bands := len(c.scales)
	pitch := vec.Pad(bands)
	vector, image := c.basis[k*pitch:][:pitch], c.image[:pitch]
	vec.Combine(image, c.correlation, pitch, vector[:bands])
	return vec.Dot(image, vector)
}

// iterate finds the span of the leading eigenvectors by subspace iteration (Golub and Van Loan 2013, section 8.2.4),
// from cosines along the spectrum. Syev would find all of them in float64, for 133 bands in 25 times as
// long (BenchmarkEigenvectors), and this runs for each detector of each tile. A test compares the two.
func (c *Components) iterate(bands, pitch int) {
	const rounds = 12
	clear(c.basis)
	for k := range c.Count {
		for i, b := range c.Used {
			c.basis[k*pitch+b] = float32(math.Cos(math.Pi * float64(k) * (float64(i) + 0.5) / float64(len(c.Used))))
		}
	}
	for range rounds {
		for k := range c.Count {
			// A little of the identity keeps the vectors apart where bands repeat each other.
			row, old := c.image[k*pitch:][:pitch], c.basis[k*pitch:][:pitch]
			vec.Combine(row, c.correlation, pitch, old[:bands])
			vec.AddScaled(row, 1e-3, old)
			orthonormalise(row, c.image[:k*pitch])
		}
		c.basis, c.image = c.image, c.basis
	}
}
