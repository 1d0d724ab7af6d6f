package record

import (
	"slices"

	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

// Habit is what an instrument's relief, jitter and ground are like. It is calib.Habit.
type Habit struct{ Relief, ReliefLength, Jitter, JitterLength, Noise, Ground, Infrared, Sweep float32 }

// Follow takes in the habit of the nth tile.
func (h *Habit) Follow(tile *Habit, n int) {
	h.Relief, h.ReliefLength = stat.Towards(h.Relief, tile.Relief, n), stat.Towards(h.ReliefLength, tile.ReliefLength, n)
	h.Jitter, h.JitterLength = stat.Towards(h.Jitter, tile.Jitter, n), stat.Towards(h.JitterLength, tile.JitterLength, n)
	h.Ground, h.Infrared = stat.Towards(h.Ground, tile.Ground, n), stat.Towards(h.Infrared, tile.Infrared, n)
	h.Noise, h.Sweep = stat.Towards(h.Noise, tile.Noise, n), stat.Towards(h.Sweep, tile.Sweep, n)
}

// Start is where a solver begins.
type Start struct {
	Trend lddmm.Trend
	// Lines and Columns, unless empty, have an offset for each.
	Lines, Columns [2][]float32
	Mirrored       bool
	// Warm is set for a start from earlier tiles, and Placed for one from a search of the whole pair.
	Warm, Placed bool
	// Sure is set for a start that chance did not choose: a warm one that did not just fail, or a search's only
	// good one.
	Sure bool
	// Traced is set if Lines or Columns were found by following them one by one.
	Traced bool
	// Masked leaves out what may be cloud.
	Masked bool
	// Sigma holds the standard errors of a warm start's trend.
	Sigma lddmm.Trend
	// Habit is that of earlier tiles. It is zero where there were none.
	Habit Habit
	// Slack is how far off the start may be, in pixels.
	Slack float64
}

// Mixes are canonical pairs, and what each one's difference counts for.
type Mixes struct {
	Pairs   [lddmm.MaxChannels - 1]canon.Pair
	Weights [lddmm.MaxChannels - 1]float64
}

// Solution is what a solver finds.
type Solution struct {
	From  Start
	Field Field
	// Variance is that of the field, in px^2, and Information the Fisher information that the images gave, in 1/px^2.
	// Both are at nodes that lie Spacing apart.
	Variance, Information kernel.Plane
	Spacing               int
	// Habit has the relief and jitter that the field was found with.
	Habit Habit
	// Trend is that of the field, if the solver has one.
	Trend lddmm.Trend
	// Drift is the steady part of the change from the middle of the tile to its end, in pixels.
	Drift [2]float64
	// Doubt, unless empty, is the variance that rival fields add at each node of Field, in px^2.
	Doubt []float32
	// Mixes says which bands were compared.
	Mixes Mixes

	// The rest is the solver's part of calib.Quality.
	Stop                     string
	Iterations, TimeSteps    int
	MinJacobian, Correlation float32
}

// leastSpacing is the least distance between the nodes of any method's field, in pixels.
const leastSpacing = 2

// NewSolution prepares for tiles up to a size.
func NewSolution(largest Span) *Solution {
	s := new(Solution)
	s.Shape(largest, leastSpacing)
	return s
}

// SolutionValues returns about how many float32 values NewSolution takes.
func SolutionValues(largest Span) int64 { return 5 * int64(NodeCount(largest, leastSpacing)) }

// Shape sizes the solution for a field.
func (s *Solution) Shape(at Span, spacing int) {
	s.Field.Shape(at, spacing)
	nodes := s.Field.Plane(0)
	s.Variance = s.Variance.Resized(nodes.W, nodes.H)
	s.Information = s.Information.Resized(nodes.W, nodes.H)
	s.Spacing, s.Doubt = spacing, slices.Grow(s.Doubt[:0], len(nodes.Pix))
}

// Attract moves each node of a smooth field towards s, which is what earlier passes expect, by the share R/(P + R) of their distance d.
// R is the node's variance, and P the history's or, if that is more, what d shows beyond R (James and Stein 1961). So
// weak evidence adds to a calibration, and a knock overrules it.
func (s *Solution) Attract(field *Field, sigma []float32) {
	if field.Spacing != s.Spacing {
		return
	}
	jitter := [2]float32{stat.Mean(field.Jitter[0]), stat.Mean(field.Jitter[1])}
	for i, own := range sigma {
		dx := field.Nodes[0][i] + jitter[0] - s.Field.Nodes[0][i]
		dy := field.Nodes[1][i] + jitter[1] - s.Field.Nodes[1][i]
		share := own * own / max(s.Variance.Pix[i]+own*own, dx*dx+dy*dy)
		field.Nodes[0][i] -= share * dx
		field.Nodes[1][i] -= share * dy
	}
}

// NodeAt returns the index, in Variance and Information, of the node that is nearest to a pixel.
func (s *Solution) NodeAt(x, y int) int { return nodeNear(x, y, s.Field.Samples, s.Spacing) }

// Score is what verification finds of a solution as a whole.
type Score struct {
	// Level is that of the pyramid at which the images were compared.
	Level int
	// Cover is the share of the texture that agrees, or zero if chance could give as much. Nats is the mutual
	// information of the agreeing windows.
	Cover, Nats float64
	// Broken counts the rows of windows, and the columns of them, that mostly disagree.
	Broken [2]int
	// Agreeing counts the windows that agree, and Astray those of them that lie clearly off the field.
	Agreeing, Astray int
	// Correlation is that of the two images.
	Correlation float64
}

const (
	// GoodCover is the share of a tile's texture that must agree for no other start to be tried, and FairCover the
	// share from which the start is taken to be right in the main.
	GoodCover, FairCover = 0.5, 0.2
	// From CertainCover a sure start that no earlier tile vouches for is taken to be right all over.
	CertainCover = 0.9
	// A warm start that gives less than StrongCorrelation is checked against a search. No bending reaches
	// CertainCorrelation.
	StrongCorrelation, CertainCorrelation = 0.6, 0.85
)

// Settled reports whether a solution from a start is good enough to try no other. It is the one rule for stopping.
func (s *Score) Settled(from *Start, finest int) bool {
	const mostAstray = 0.25
	// Earlier tiles vouch for a start, so less of this one need agree. But a mix of bands can make up for a few pixels,
	// so they vouch only for a strong match, or for ground under cloud, where no search does better.
	covered := s.Cover >= CertainCover && from.Sure
	if from.Warm {
		covered = s.Cover >= GoodCover && (s.Correlation >= StrongCorrelation || from.Masked)
	}
	whole := s.Broken == [2]int{} && float64(s.Astray) <= mostAstray*float64(s.Agreeing)
	return covered && s.Level == finest && whole
}

// The sources of a node's field, and its flags, with the numbers of calib.Verdict and calib.Flags.
const (
	Unknown, Calibrated, Measured = 0, 1, 2
	Mismatched, Clouded           = 1, 2
)

// FloorSigma is the error, in pixels, that interpolation and aliasing leave whatever the images tell.
const FloorSigma = 0.01

// MostDisplacement is the largest that a calibration may hold, in pixels.
const MostDisplacement = 1 << 20
