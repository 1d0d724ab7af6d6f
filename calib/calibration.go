package calib

import (
	"github.com/hsregd/hsregd/calib/internal/slit"
	"github.com/hsregd/hsregd/kernel"
)

// SlitTerms is the number of Legendre polynomials that describe dx, and dy, across the slit.
const SlitTerms = 5

// slitPairs has a name because msgp silently leaves out an array whose length is an expression.
const slitPairs = SlitTerms * SlitTerms

// Slit is a displacement that is the same on every line, with its uncertainty. Index 0 is dx and 1 is dy.
type Slit struct {
	// Terms are coefficients, in fixed pixels, of the Legendre polynomials of [Across].
	Terms [2][SlitTerms]float64 `json:"terms" msg:"terms"`
	// Covariance is that of each axis's terms, row by row.
	Covariance [2][slitPairs]float64 `json:"covariance" msg:"covariance"`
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

// Habit holds the hyperparameters of how tiles depart from the slit: the standard deviation, along each axis, of relief and of
// jitter, and the distance over which each is alike, all in fixed pixels.
type Habit struct {
	Relief       float32 `json:"relief" msg:"relief"`
	ReliefLength float32 `json:"relief_length" msg:"relief_length"`
	Jitter       float32 `json:"jitter" msg:"jitter"`
	JitterLength float32 `json:"jitter_length" msg:"jitter_length"`
	// Noise is how many times the pixels overstate their evidence. It is zero if nothing is known.
	Noise float32 `json:"noise" msg:"noise"`
	// Ground is the brightness of the ground in blue light, in the detector's own units, or zero.
	Ground float32 `json:"ground" msg:"ground"`
	// Infrared is the same near 1600 nm.
	Infrared float32 `json:"infrared,omitempty" msg:"infrared,omitempty"`
	// Sweep is the RMS, along each axis, of the steady change along a tile, as when two frame cameras are turned. No slit keeps it.
	Sweep float32 `json:"sweep,omitempty" msg:"sweep,omitempty"`
}

// Columns is what a slit's polynomials leave, in fixed pixels: steps between modules, stagger and ripple. Each list has
// a value for each sample, or all are empty.
type Columns struct {
	DX []float32 `json:"dx" msg:"dx"`
	DY []float32 `json:"dy" msg:"dy"`
	// Sigma is the standard error of both.
	Sigma []float32 `json:"sigma" msg:"sigma"`
}

// Applied returns the part of DX and of DY that passes are given: as much as stands clear of its errors, and nothing
// for an axis where none does.
func (c *Columns) Applied() [2][]float32 {
	return (*slit.Columns)(c).Applied([2][]float32{make([]float32, len(c.DX)), make([]float32, len(c.DY))})
}

// Skew is the bias that keystone leaves: how far a field is from that of the detectors' typical bands, in fixed pixels, as long as their
// keystone is measured but not applied. Sigma is the standard error that keystone leaves in any case.
type Skew struct {
	DX    float32 `json:"dx" msg:"dx"`
	Slope float32 `json:"slope" msg:"slope"`
	DY    float32 `json:"dy" msg:"dy"`
	Sigma float32 `json:"sigma" msg:"sigma"`
}

// Candidate is what the latest tiles agree on, if they disagree with the calibration.
type Candidate struct {
	Tiles    int  `json:"tiles" msg:"tiles"`
	Mirrored bool `json:"mirrored" msg:"mirrored"`
	Slit     Slit `json:"slit" msg:"slit"`
	// Pass is the [Carry.Pass] that proposed it.
	Pass uint32 `json:"pass,omitempty" msg:"pass,omitempty"`
	// LagOnly says that it differs from the calibration in the lag alone, which any pass may.
	LagOnly bool `json:"lag_only,omitempty" msg:"lag_only,omitempty"`
	// Offset is the displacement that its pass was told to expect.
	Offset [2]float64 `json:"offset,omitzero" msg:"offset"`
}

// recentPasses is slit.RecentPasses, which msgp cannot see.
const recentPasses = 16

// Passes is what a calibration knows of the passes that have taught it.
type Passes struct {
	// Count is how many have taught this version. It is zero in a calibration from before they were counted.
	Count int `json:"count" msg:"count"`
	// First and Latest are the [Carry.Pass] that began this version, and that of the last tile.
	First  uint32 `json:"first" msg:"first"`
	Latest uint32 `json:"latest" msg:"latest"`
	// Offset is the displacement that the first was told to expect.
	Offset [2]float64 `json:"offset" msg:"offset"`
	// Variance is that of the passes' lags about the calibration's, in px^2, as a release without Recent left it.
	Variance float64 `json:"variance" msg:"variance"`
	// Deprecated: From and FromVariance stay as an earlier release left them, and nothing reads them.
	From         float64 `json:"from" msg:"from"`
	FromVariance float64 `json:"from_variance" msg:"from_variance"`
	// Lag and Weight are the weighted mean of the latest pass's lags, and the inverse of that mean's variance.
	Lag    float64 `json:"lag" msg:"lag"`
	Weight float64 `json:"weight" msg:"weight"`
	// Shift is to dx what Lag is to dy.
	Shift float64 `json:"shift,omitempty" msg:"shift,omitempty"`
	// Recent has the Shift and the Lag of as many earlier passes as are Kept, the latest first.
	Recent [recentPasses][2]float64 `json:"recent,omitzero" msg:"recent"`
	Kept   int                      `json:"kept,omitempty" msg:"kept,omitempty"`
	// Blind counts the passes since the latest that have measured nothing, and Unseen is the last of them.
	Blind  int    `json:"blind,omitempty" msg:"blind,omitempty"`
	Unseen uint32 `json:"unseen,omitempty" msg:"unseen,omitempty"`
}

// Calibration is what the tiles so far have taught about one instrument and geometry. The zero value
// knows nothing.
type Calibration struct {
	// Version starts at 1 and rises with each step, such as a remounted camera.
	Version int `json:"version" msg:"version"`
	// Tiles counts the tiles fused into this version.
	Tiles int `json:"tiles" msg:"tiles"`
	// Pinned stops tiles from changing the calibration.
	Pinned   bool    `json:"pinned" msg:"pinned"`
	Mirrored bool    `json:"mirrored" msg:"mirrored"`
	Slit     Slit    `json:"slit" msg:"slit"`
	Columns  Columns `json:"columns,omitzero" msg:"columns"`
	// Scatter is the RMS, along each axis, by which recent tiles' fields departed from their own slit.
	Scatter float64 `json:"scatter" msg:"scatter"`
	// Drift is the mean, in standard errors, by which recent tiles' terms exceeded the slit's.
	Drift     [2][SlitTerms]float64 `json:"drift" msg:"drift"`
	Candidate Candidate             `json:"candidate,omitzero" msg:"candidate"`
	// Habit is that of recent tiles. The next one starts from it.
	Habit Habit `json:"habit" msg:"habit"`
	// FixedKeystone and MovingKeystone have an entry for each band, or are empty.
	FixedKeystone  []Keystone `json:"fixed_keystone" msg:"fixed_keystone"`
	MovingKeystone []Keystone `json:"moving_keystone" msg:"moving_keystone"`
	// Gauged is the mean keystone that tiles have measured, for the fixed and the moving detector. The two
	// above, which are applied, stay zero until this stands clear of its errors.
	Gauged [2][]Keystone `json:"gauged_keystone" msg:"gauged_keystone"`
	// Skew is that of recent tiles, and so of the slit.
	Skew Skew `json:"skew" msg:"skew"`
	// Blur is the difference of the detectors' footprints.
	Blur   Blur   `json:"blur,omitzero" msg:"blur"`
	Passes Passes `json:"passes,omitzero" msg:"passes"`
}

// Evidence is what one tile says about its instrument.
type Evidence struct {
	// Valid is false for a tile that has nothing to say.
	Valid                         bool
	Mirrored                      bool
	Slit                          Slit
	Columns                       Columns
	Scatter                       float64
	Habit                         Habit
	Skew                          Skew
	FixedKeystone, MovingKeystone []Keystone
	Blur                          Blur
	// Pass is the tile's [Carry.Pass], and Offset the displacement that the pass was told to expect.
	Pass   uint32
	Offset [2]float64
}

// Outcome says what a tile did to a calibration.
type Outcome uint8

// The outcomes of [Calibration.Fuse].
const (
	Ignored  Outcome = iota // the tile had no evidence, or the calibration is pinned
	Fused                   // the tile refined the calibration
	Rejected                // the tile disagrees, and is held back in case later ones agree with it
	Stepped                 // a change was confirmed: a new version has begun
)

// Known reports whether the calibration holds a measurement.
func (c *Calibration) Known() bool { return c.Tiles > 0 }

// Across returns a sample's place on the slit, from -1 at the first sample to 1 at the last.
func Across(sample float64, samples int) float64 { return kernel.Across(sample, samples) }

// At returns dx and dy, and the variance of each, at a place on the slit.
func (s *Slit) At(across float64) (d, variance [2]float64) { return s.numbers().At(across) }

// numbers returns the slit with its arithmetic.
func (s *Slit) numbers() *slit.Slit { return (*slit.Slit)(s) }

func (s *Slit) agrees(other *Slit) bool { return s.numbers().Agrees(other.numbers()) }

func (s *Slit) smoothed() Slit { return Slit(s.numbers().Smoothed()) }

// CopyFrom makes c equal to from, reusing c's memory and sharing none with from.
func (c *Calibration) CopyFrom(from *Calibration) {
	fixed, moving, gauged := c.FixedKeystone[:0], c.MovingKeystone[:0], c.Gauged
	columns := slit.Columns(c.Columns)
	columns.CopyFrom((*slit.Columns)(&from.Columns))
	*c = *from
	c.Columns = Columns(columns)
	c.FixedKeystone = append(fixed, from.FixedKeystone...)
	c.MovingKeystone = append(moving, from.MovingKeystone...)
	for i := range gauged {
		c.Gauged[i] = append(gauged[i][:0], from.Gauged[i]...)
	}
}
