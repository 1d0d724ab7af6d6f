// Package search is a building block. It finds the coarse alignment of two edge images with no hint: a shift, a
// change of scale across the swath, a tilt of the slit, and whether one image is mirrored.
//
// The swath is cut into strips, each of which is correlated with the moving image at every shift. Scale and
// tilt then move each strip's peak by a known amount, so their surfaces are added along each such path.
// Correlation is taken over the overlap alone: a tapered phase correlation misses long lags in small scenes.
package search

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	stripWidth = 32
	// maxStrips bounds the work. Of a wider swath, the middle is searched.
	maxStrips = 24
	// MaxSlope bounds the change of dx, and of dy, for each sample: 4.5% of scale, or 2.6 degrees.
	MaxSlope = 0.045
)

// Window says where to look. Fixed pixel (x, y) is expected at moving pixel (x+X, y+Y), give or take the reach.
type Window struct {
	X, Y, ReachX, ReachY int
	// Mirror also tries the moving image with its samples reversed.
	Mirror bool
}

// Match is an alignment: fixed pixel (x, y) lies at moving pixel (x + X + SlopeX*u, y + Y + SlopeY*u), where
// u is x less the middle of the swath.
type Match struct {
	X, Y, SlopeX, SlopeY float64
	Mirrored             bool
	// Score is the correlation in standard deviations of chance, were the pixels independent.
	Score float64
}

// Searcher holds the memory of a search.
type Searcher struct {
	fixed, moving [2]kernel.Plane // values, and 1 where there is one
	surfaces      []float32       // for each strip and each of the two, a sum for each shift
	totals        []float32
	rows          [][]float32
	team          *kernel.Team

	strips, left, width int // the strips, in the fixed image
	spanX, spanY        int // of a surface
	slack               int // shifts beyond the reach, for the slopes
}

func layout(w, reachX, reachY int) (strips, width, slack, spanX, spanY int) {
	strips = min(max((w+stripWidth/2)/stripWidth, 1), maxStrips)
	width = min(w/strips, 3*stripWidth/2)
	slack = int(math.Round(MaxSlope * float64((strips-1)*width) / 2))
	return strips, width, slack, vec.Pad(2*(reachX+slack) + 1), 2*(reachY+slack) + 1
}

// New prepares for a fixed image, and reaches, up to the given sizes.
func New(w, h, reachX, reachY int, team *kernel.Team) *Searcher {
	strips, _, slack, spanX, spanY := layout(w, reachX+1, reachY+1)
	s := &Searcher{team: team, surfaces: make([]float32, 2*strips*spanX*spanY), totals: make([]float32, 2*spanX*spanY)}
	w = min(w, maxStrips*3*stripWidth/2)
	for i := range 2 {
		s.fixed[i], s.moving[i] = kernel.NewPlane(w, h), kernel.NewPlane(w+spanX+2*slack, h+spanY)
	}
	for range team.Workers() {
		s.rows = append(s.rows, make([]float32, spanX*h))
	}
	return s
}

// Values returns about how many float32 values New takes.
func Values(w, h, reachX, reachY, workers int) int64 {
	strips, _, slack, spanX, spanY := layout(w, reachX+1, reachY+1)
	across, down := int64(min(w, maxStrips*3*stripWidth/2)), int64(h)
	return 2*int64(strips+1)*int64(spanX)*int64(spanY) + 2*across*down +
		2*(across+int64(spanX+2*slack))*(down+int64(spanY)) + int64(workers*spanX)*down
}

// Find returns the best alignment of two high-passed images, in which NaN marks what is missing.
func (s *Searcher) Find(fixed, moving kernel.Plane, w Window) Match {
	s.strips, s.width, s.slack, s.spanX, s.spanY = layout(fixed.W, w.ReachX, w.ReachY)
	s.left = (fixed.W - s.strips*s.width) / 2
	load(&s.fixed, fixed, s.left, 0, s.strips*s.width, fixed.H, false)
	var best Match
	for _, mirrored := range [...]bool{false, true} {
		if mirrored && !w.Mirror {
			break
		}
		load(&s.moving, moving, s.left+w.X-w.ReachX-s.slack, w.Y-w.ReachY-s.slack, s.fixed[0].W+s.spanX, fixed.H+s.spanY, mirrored)
		s.team.Run((*correlation)(s), 2*s.strips)
		// A scene can be nearly symmetric, so a mirror must be clearly better.
		if m := s.peak(w); !mirrored || m.Score > 1.2*best.Score {
			best, best.Mirrored = m, mirrored
		}
	}
	return best
}

// load copies a window of an image, which may reach beyond it. Values are squashed, so that a few strong
// edges cannot decide, and then given zero mean and unit variance.
func load(dst *[2]kernel.Plane, src kernel.Plane, left, top, w, h int, mirrored bool) {
	for i := range dst {
		dst[i].W, dst[i].H, dst[i].Stride = w, h, w
		clear(dst[i].Pix[:w*h])
	}
	values, valid := dst[0].Pix[:w*h], dst[1].Pix[:w*h]
	from, to := max(-left, 0), min(src.W-left, w)
	for y := max(-top, 0); y < min(src.H-top, h) && from < to; y++ {
		row := dst[0].Row(y)[from:to]
		if mirrored {
			copy(row, src.Row(top + y)[src.W-left-to:])
			slices.Reverse(row)
		} else {
			copy(row, src.Row(top + y)[left+from:])
		}
		vec.Fill(dst[1].Row(y)[from:to], 1)
	}
	vec.Mask(values, valid)
	count := max(vec.Dot(valid, valid), 1)
	knee := vec.Dot(values, values)/count/4 + 1e-30
	for i, v := range values {
		values[i] = v / float32(math.Sqrt(float64(v*v+knee)))
	}
	vec.AddScaled(values, -vec.Dot(values, valid)/count, valid)
	vec.Affine(values, float32(1/math.Sqrt(float64(vec.Dot(values, values)/count)+1e-30)), values, 0)
}

// correlation makes one surface: of a strip's values, or of its overlap.
type correlation Searcher

func (s *correlation) Do(worker, part int) {
	fixed, moving, left := s.fixed[part%2], s.moving[part%2], part/2*s.width
	surface, row := s.surfaces[part*s.spanX*s.spanY:], s.rows[worker][:s.spanX]
	for shift := range s.spanY {
		sums := surface[shift*s.spanX:][:s.spanX]
		clear(sums)
		for y := range fixed.H {
			vec.Combine(row, moving.Row(y + shift)[left:], 1, fixed.Row(y)[left:left+s.width])
			vec.AddScaled(sums, 1, row)
		}
	}
}

// peak returns the best shift and slopes.
func (s *Searcher) peak(w Window) (best Match) {
	size := s.spanX * s.spanY
	used := 2*w.ReachY*s.spanX + 2*w.ReachX + 1
	sums, overlap := s.totals[:used], s.totals[size:][:used]
	count := func(valid kernel.Plane) float32 { return vec.Dot(valid.Pix[:valid.W*valid.H], valid.Pix) }
	least := min(count(s.fixed[1]), count(s.moving[1]))/8 + 1
	half := max(float64(s.strips-1)/2, 0.5)
	for tiltY := -s.slack; tiltY <= s.slack; tiltY++ {
		for tiltX := -s.slack; tiltX <= s.slack; tiltX++ {
			clear(s.totals)
			for strip := range s.strips {
				u := (float64(strip) - float64(s.strips-1)/2) / half
				at := 2*strip*size + (s.slack+int(math.Round(u*float64(tiltY))))*s.spanX + s.slack + int(math.Round(u*float64(tiltX)))
				vec.AddScaled(sums, 1, s.surfaces[at:])
				vec.AddScaled(overlap, 1, s.surfaces[at+size:])
			}
			// Each slope is one more chance for noise, so it must earn its place.
			cost := 0.3 * math.Sqrt(math.Hypot(float64(tiltX), float64(tiltY)))
			for i, sum := range sums {
				bar := float32(best.Score + cost)
				if sum <= 0 || sum*sum <= bar*bar*overlap[i] || overlap[i] < least || i%s.spanX > 2*w.ReachX {
					continue
				}
				best = Match{
					X: float64(w.X - w.ReachX + i%s.spanX), Y: float64(w.Y - w.ReachY + i/s.spanX),
					SlopeX: float64(tiltX) / (half * float64(s.width)), SlopeY: float64(tiltY) / (half * float64(s.width)),
					Score: float64(sum)/math.Sqrt(float64(overlap[i])) - cost,
				}
			}
		}
	}
	return best
}
