package sim

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
)

// field is the true displacement as a smooth function of ground position. Ground coordinates are those
// of SWIR's typical band, so the truth is this function itself, and it is VNIR that needs the inverse.
type field struct {
	samples        int
	terms          [2][calib.SlitTerms]float64
	jitter, relief swell
	roll, twist    float64
	// zoom is VNIR's true scale over its nominal one, across and along track.
	zoom [2]float64
	// knotStep is the distance, in SWIR pixels, within which a cubic follows the field.
	knotStep float64
}

// The periods of the roll and of the twist, in SWIR lines.
const rollPeriod, twistPeriod = 400, 1000

func newField(c *Config) *field {
	in := &c.Instrument
	half := float64(in.SWIR.Samples-1) / 2
	zoomX, zoomY := in.zooms()
	f := &field{samples: in.SWIR.Samples, roll: c.Roll, twist: c.Twist, zoom: [2]float64{zoomX, zoomY}, knotStep: min(4, c.reliefWidth()/8)}
	f.terms[0] = [calib.SlitTerms]float64{in.Shift, (in.ScaleError + (zoomX - 1)) * half}
	f.terms[1] = [calib.SlitTerms]float64{-in.Lag, math.Tan(in.Rotation*math.Pi/180) * half, in.Curvature / 1.5}
	for axis := range f.terms {
		for n := range f.terms[axis] {
			f.terms[axis][n] += in.Tolerance * float64(dice(in.Seed).at(forSlit).at(axis).at(n).signed(0))
		}
	}
	f.jitter = newSwell(dice(c.Seed).at(forJitter), 1, 1<<13, 8, [2]float64{c.Jitter, c.Jitter})
	f.relief = newSwell(dice(c.Seed).at(forRelief), 64, 1<<9, c.reliefWidth(), [2]float64{c.Relief / 2, c.Relief})
	return f
}

// at returns dx and dy at a ground position.
func (f *field) at(x, y float64) (dx, dy float64) {
	// Beyond the swath, which VNIR may see, the slit's polynomial goes on along its tangent.
	u := calib.Across(x, f.samples)
	inside := min(max(u, -1), 1)
	before, p := 0.0, 1.0
	for i := range calib.SlitTerms {
		n := float64(i)
		value := p * (1 + (u-inside)*inside*n*(n+1)/2)
		dx, dy = dx+f.terms[0][i]*value, dy+f.terms[1][i]*value
		before, p = p, ((2*n+1)*inside*p-n*before)/(n+1)
	}
	dy += (f.zoom[1] - 1) * (y + 0.5)
	if f.roll != 0 {
		dx += f.roll * math.Sin(2*math.Pi*y/rollPeriod)
	}
	if f.twist != 0 {
		sin, cos := math.Sincos(2 * math.Pi * y / twistPeriod)
		dx += f.twist * u * cos
		dy += f.twist * u * sin
	}
	jx, jy := f.jitter.at(0, y)
	rx, ry := f.relief.at(x, y)
	return dx + jx + rx, dy + jy + ry
}

// leastSlope bounds how slowly x + dx can grow with x beyond the swath, but for the relief.
func (f *field) leastSlope() float64 {
	change := f.terms[0][1] - f.twist // over half the slit
	for n := 2; n < calib.SlitTerms; n++ {
		change -= math.Abs(f.terms[0][n]) * float64(n*(n+1)) / 2
	}
	const least = 0.1 // for a slit of very few samples
	return max(1+change/max(float64(f.samples-1)/2, 1), least)
}

// solve returns the ground position that the field carries to (toX, toY), starting from a guess. With
// holdX it keeps x, and finds only where that column meets the line toY.
func (f *field) solve(x, y, toX, toY float64, holdX bool) (float64, float64) {
	const plainSteps, allSteps, damping = 200, 2000, 0.2
	for i := range allSteps {
		dx, dy := f.at(x, y)
		stepX, stepY := (toX-dx-x)/f.zoom[0], (toY-dy-y)/f.zoom[1]
		if holdX {
			stepX = 0
		}
		share := 1.0
		if i >= plainSteps { // on a steep field, whole steps can circle the solution for ever
			share = damping
		}
		x, y = x+share*stepX, y+share*stepY
		if math.Abs(stepX)+math.Abs(stepY) < 1e-3 {
			break
		}
	}
	return x, y
}

// swell is a smooth random displacement: a cubic B-spline whose coefficients repeat after a long period.
// Each is the difference of two draws along track, so that the mean over n lines falls as 1/n.
type swell struct {
	nodes         [][2]float32
	columns, rows int // powers of two
	perPixel      float64
	// bound is the largest dx that it can have.
	bound float64
}

func newSwell(d dice, columns, rows int, spacing float64, rms [2]float64) swell {
	// A B-spline's autocorrelation at lags of 0 and 2 nodes.
	const lag0, lag2 = 151.0 / 315, 1.0 / 42
	variance := 2 * (lag0 - lag2) / 3
	if columns > 1 {
		variance *= lag0
	}
	s := swell{nodes: make([][2]float32, columns*rows), columns: columns, rows: rows, perPixel: 1 / spacing}
	s.bound = 2 * rms[0] / math.Sqrt(variance)
	for i := range s.nodes {
		a, b := d.at(i), d.at((i+2*columns)%len(s.nodes))
		for axis := range uint(2) {
			s.nodes[i][axis] = (a.signed(axis) - b.signed(axis)) * float32(rms[axis]/math.Sqrt(variance))
		}
	}
	return s
}

func (s *swell) at(x, y float64) (dx, dy float64) {
	x, y = x*s.perPixel, y*s.perPixel
	left, top := floor(x), floor(y)
	across := kernel.SplineWeights(float32(x - float64(left)))
	taps := across[:]
	if s.columns == 1 {
		across[0], taps = 1, across[:1]
	}
	var sumX, sumY float32
	for j, wy := range kernel.SplineWeights(float32(y - float64(top))) {
		row := s.nodes[(top+j)&(s.rows-1)*s.columns:]
		for i, wx := range taps {
			node := row[(left+i)&(s.columns-1)]
			sumX, sumY = sumX+wx*wy*node[0], sumY+wx*wy*node[1]
		}
	}
	return float64(sumX), float64(sumY)
}

// drawKeystone gives each band an offset that is mostly a smooth function of its wavelength.
func drawKeystone(d *Detector, roll dice) []calib.Keystone {
	var terms [3][]float32
	for i := range terms {
		shape := roll.at(i)
		terms[i] = make([]float32, d.Bands)
		for band := range terms[i] {
			t := float32(calib.Across(float64(band), d.Bands))
			trend := (0.6 + 0.4*shape.unit(0)) * float32(math.Copysign(1, float64(shape.signed(1))))
			terms[i][band] = trend*t + 0.5*shape.signed(2)*t*t + 0.06*shape.at(band).signed(0)
		}
		sorted := slices.Sorted(slices.Values(terms[i]))
		for band := range terms[i] {
			terms[i][band] -= (sorted[(d.Bands-1)/2] + sorted[d.Bands/2]) / 2
		}
	}
	across, along := float32(1e-9), float32(1e-9)
	for band := range d.Bands {
		across = max(across, abs(terms[0][band])+abs(terms[1][band]))
		along = max(along, abs(terms[2][band]))
	}
	size := float32(d.Keystone)
	keystones := make([]calib.Keystone, d.Bands)
	for band := range keystones {
		keystones[band] = calib.Keystone{
			DX: terms[0][band] * size / across, Slope: terms[1][band] * size / across, DY: terms[2][band] * size / 3 / along,
		}
	}
	return keystones
}

func abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }
