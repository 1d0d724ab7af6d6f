package calib

// SlitTerms is the number of Legendre polynomials that describe dx, and dy, across the slit.
const SlitTerms = 5

// Slit is a displacement that is the same on every line, with its uncertainty. Index 0 is dx and 1 is dy.
type Slit struct {
	// Terms are coefficients, in fixed pixels, of the Legendre polynomials of [Across].
	Terms [2][SlitTerms]float64 `json:"terms" msg:"terms"`
	// Covariance is that of each axis's terms, row by row.
	Covariance [2][SlitTerms * SlitTerms]float64 `json:"covariance" msg:"covariance"`
}

// Keystone is where one band sees the ground that its detector's typical band sees at (x, y): at
// (x + DX + Slope*Across(x), y + DY), in that detector's own pixels, counted as it delivers them.
type Keystone struct {
	DX    float32 `json:"dx" msg:"dx"`
	Slope float32 `json:"slope" msg:"slope"`
	DY    float32 `json:"dy" msg:"dy"`
	// Sigma is the standard error of the offset. It is zero for a band that has not been measured.
	Sigma float32 `json:"sigma" msg:"sigma"`
}

// Calibration is what the tiles so far have taught about one instrument and geometry. The zero value
// knows nothing.
type Calibration struct {
	// Version starts at 1 and rises with each step, such as a remounted camera.
	Version int `json:"version" msg:"version"`
	// Tiles counts the tiles fused into this version.
	Tiles int `json:"tiles" msg:"tiles"`
	// Pinned stops tiles from changing the calibration.
	Pinned   bool `json:"pinned" msg:"pinned"`
	Mirrored bool `json:"mirrored" msg:"mirrored"`
	Slit     Slit `json:"slit" msg:"slit"`
	// FixedKeystone and MovingKeystone have an entry for each band, or are empty.
	FixedKeystone  []Keystone `json:"fixed_keystone" msg:"fixed_keystone"`
	MovingKeystone []Keystone `json:"moving_keystone" msg:"moving_keystone"`
}

// Evidence is what one tile says about its instrument.
type Evidence struct {
	// Valid is false for a tile that has nothing to say.
	Valid                         bool
	Mirrored                      bool
	Slit                          Slit
	FixedKeystone, MovingKeystone []Keystone
}

// Outcome says what a tile did to a calibration.
type Outcome uint8

// The outcomes of [Calibration.Fuse].
const (
	Ignored  Outcome = iota // the tile had no evidence, or the calibration is pinned
	Fused                   // the tile refined the calibration
	Rejected                // the tile disagrees, and is held back in case later ones agree with it
	Stepped                 // several tiles in a row agreed on a change: a new version has begun
)

// Known reports whether the calibration holds a measurement.
func (c *Calibration) Known() bool { return c.Tiles > 0 }

// Across returns a sample's place on the slit, from -1 at the first sample to 1 at the last.
func Across(sample float64, samples int) float64 {
	return (2*sample - float64(samples-1)) / float64(max(samples-1, 1))
}

func legendre(u float64) (p [SlitTerms]float64) {
	p[0], p[1] = 1, u
	for n := 2; n < SlitTerms; n++ {
		p[n] = (float64(2*n-1)*u*p[n-1] - float64(n-1)*p[n-2]) / float64(n)
	}
	return p
}

// At returns dx and dy, and the variance of each, at a place on the slit.
func (s *Slit) At(across float64) (d, variance [2]float64) {
	p := legendre(across)
	for axis := range 2 {
		for i, pi := range p {
			d[axis] += pi * s.Terms[axis][i]
			for j, pj := range p {
				variance[axis] += pi * pj * s.Covariance[axis][i*SlitTerms+j]
			}
		}
	}
	return d, variance
}

// CopyFrom makes c equal to from, reusing c's memory and sharing none with from.
func (c *Calibration) CopyFrom(from *Calibration) {
	fixed, moving := c.FixedKeystone[:0], c.MovingKeystone[:0]
	*c = *from
	c.FixedKeystone = append(fixed, from.FixedKeystone...)
	c.MovingKeystone = append(moving, from.MovingKeystone...)
}
