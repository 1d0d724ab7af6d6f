package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/kernel/moments"
)

// Verification does not know which method ran. It aligns the images by the field, and matches a small window around
// each corner of a grid of cells afresh, with no prior and no neighbours.

const (
	// goodCover is the share of a tile's texture that must agree for no other start to be tried, and fairCover the
	// share from which the start is taken to be right in the main.
	goodCover, fairCover = 0.5, 0.2
	// A warm start that gives less than strongCorrelation is checked against a search.
	strongCorrelation = 0.6
	// From certainCover a start that no earlier tile vouches for is taken to be right all over.
	certainCover = 0.9
	// A window agrees if its correlation is agreeingZ standard deviations above chance, and is at least
	// agreeingShare of the tile's. A faint match is looked for in windows of up to widestReach cells each way.
	agreeingZ, agreeingShare, widestReach = 3.5, 0.4, 4
	// One with outliers and under doubtfulShare of the tile's correlation is searched for afresh too.
	doubtfulShare = 0.85
	// It disagrees, whatever the rest shows, if leastOutliers of its four cells do. That finds small raised things.
	leastOutliers = 2
	// Other starts are tried too if over mostAstray of the windows lie astrayPixels, of a level, off the field.
	mostAstray, astrayPixels = 0.25, 0.5
	// coarserLevels is how many levels above the finest a sure start is verified at, if the finest shows no match.
	coarserLevels = 2
)

// finding is what a window shows.
type finding uint8

const (
	outside   finding = iota // the detectors do not overlap
	plain                    // a detector has no texture
	disagrees                // both have texture, and it does not agree
	agrees
)

// window is one corner's result. Lengths are in full-size pixels.
type window struct {
	finding finding
	reach   uint8 // in cells each way
	// doubtful is set if it agrees, but far worse than its contrast should allow, as on a side lobe of the true match.
	doubtful bool
	// dx and dy are the displacement that the field lacks, and variance is that of each, from noise.
	dx, dy, variance float32
	correlation      float32
}

// verification is what is found of one solution.
type verification struct {
	level, cols, rows int
	windows           []window
	// cover is the share of the texture that agrees, or zero if chance could give as much. nats is the mutual
	// information of the agreeing windows.
	cover, nats float64
	// brokenRows counts the rows of windows that mostly disagree.
	brokenRows int
	// agreeing counts the windows that agree, and astray those of them that lie clearly off the field.
	agreeing, astray int
	// correlation is that of the two images, and grain how many of their pixels make one independent value.
	correlation, grain float64
}

// settled reports whether the best solution is good enough to try no other start.
func (e *estimator) settled() bool {
	best := e.best
	if best.from.warm && best.correlation < strongCorrelation { // a mix of bands can make up for a few pixels
		return false
	}
	return best.cover >= goodCover && best.level == e.finest && float64(best.astray) <= mostAstray*float64(best.agreeing)
}

// verify checks the trial, and keeps it if it is the best solution so far.
func (e *estimator) verify() {
	t := e.trial
	t.cover, t.rival = 0, 0
	for level := e.finest; t.cover == 0 && level <= min(e.finest+coarserLevels, e.coarsest()); level++ {
		if level > e.finest && (!t.from.sure || !e.bothTextured()) {
			break
		}
		if e.align(t, level) {
			e.checkWindows(t, level)
			if !e.beyondChance(t) {
				t.cover = 0
			}
		}
	}
	if t.cover == 0 {
		return
	}
	if e.best.cover == 0 || t.level < e.best.level || t.level == e.best.level && t.nats > e.best.nats {
		e.assess(t)
		e.best, e.trial = e.trial, e.best
	}
	e.noteRival(e.trial)
}

// align compares the images at a level, as a solution aligns them. It reports whether they have anything in common.
func (e *estimator) align(s *solution, level int) bool {
	warp := e.warp(&s.tile, level)
	if s.compared && level == e.finest {
		return true
	}
	if !s.hasChannels || level != e.finest {
		e.pair.bandPass(level, level == e.finest)
		if !e.channels.fit(warp, ridgeAt(level == e.finest)) {
			return false
		}
	}
	e.compare().Sum(&e.cells)
	return true
}

// compare returns the comparison of the channels in hand, under the warp in hand.
func (e *estimator) compare() *compare.Comparison {
	c := e.comparison
	c.Fixed, c.Moving = e.channels.images()
	c.Gains, c.Correlations = e.channels.gains, e.channels.correlations
	return c
}

// checkWindows fills a solution's verification from the comparison in hand.
func (e *estimator) checkWindows(s *solution, level int) {
	v := &s.verification
	*v = verification{level: level, cols: e.cells.W + 1, rows: e.cells.H + 1, windows: v.windows, grain: e.channels.grain()}
	v.windows = v.windows[:v.cols*v.rows]
	v.correlation = e.cells.Correlation()
	var agreeing, disagreeing int
	for row := range v.rows {
		var counts [agrees + 1]int
		for col := range v.cols {
			w, independent := e.checkWindow(s, col, row)
			v.windows[row*v.cols+col] = w
			counts[w.finding]++
			if w.finding == agrees {
				if w.dx*w.dx+w.dy*w.dy > astrayPixels*astrayPixels*float32(int(1)<<(2*level))+4*w.variance {
					v.astray++
				}
				// Each pixel lies in so many windows of this size.
				independent /= 4 * float64(w.reach) * float64(w.reach)
				v.nats += independent * gaussianNats(float64(w.correlation))
			}
		}
		agreeing += counts[agrees]
		disagreeing += counts[disagrees]
		if counts[disagrees] > 2*counts[agrees] && counts[disagrees] > v.cols/4 {
			v.brokenRows++
		}
	}
	v.agreeing = agreeing
	v.cover = float64(agreeing) / float64(max(agreeing+disagreeing, 1))
}

// gaussianNats returns the mutual information of two normal variables with a correlation r: -ln(1 - r²)/2.
func gaussianNats(r float64) float64 { return -math.Log(1-min(r*r, 0.999)) / 2 }

// checkWindow matches the smallest window around a corner that is large enough to tell. It also returns how many
// independent values that has.
func (e *estimator) checkWindow(s *solution, col, row int) (w window, independent float64) {
	const leastPixels = compare.CellSide * compare.CellSide / 3
	v, pixel := &s.verification, float64(int(1)<<s.level)
	if e.cells.Outliers(col, row, agreeingShare*v.correlation) >= leastOutliers {
		return window{finding: disagrees}, 0
	}
	for reach := 1; reach <= widestReach; reach *= 2 {
		sums := e.cells.Window(col, row, reach)
		if sums[moments.Count] < leastPixels {
			return w, 0
		}
		r := sums.Correlation()
		independent = float64(sums[moments.Count]) / v.grain
		// Fisher's z of a correlation has the standard deviation 1/√n.
		if r >= agreeingShare*v.correlation && math.Atanh(min(r, 0.999))*math.Sqrt(independent) >= agreeingZ {
			dx, dy, variance := sums.Shift()
			return window{agrees, uint8(reach), r < doubtfulShare*v.correlation && sums.Outlying(), float32(dx * pixel), float32(dy * pixel), float32(variance * v.grain * pixel * pixel), float32(r)}, independent
		}
		if v.correlation*math.Sqrt(independent) >= 2*agreeingZ {
			break // a window this large would have shown the tile's usual match
		}
	}
	w.finding = plain
	x, y := s.corner(col, row)
	d, origin := s.tile.near(x, y), e.origin()
	finest := float32(int(1) << e.finest)
	if e.textureOf(0).at(float32(x)/finest, float32(y)/finest) &&
		e.textureOf(1).at((float32(x)+d[0]-origin[0])/finest, (float32(y)+d[1]-origin[1])/finest) {
		w.finding = disagrees
	}
	return w, 0
}

// corner returns the tile's pixel at a corner of the verification's cells.
func (s *solution) corner(col, row int) (x, y int) {
	side := compare.CellSide << s.level
	return min(col*side, s.tile.Samples-1), min(row*side, s.tile.Lines-1)
}
