package verify

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

// This file weighs solutions against each other. The score is the information that the agreeing windows give.

// Beats reports whether a checked solution is better than another.
func (r *Report) Beats(other *Report) bool {
	if r.Cover == 0 || other.Cover == 0 {
		return r.Cover > 0
	}
	own, others := r.cloudBeside(other), other.cloudBeside(r)
	switch {
	case max(own, others) > cloudShare:
		return own < others
	case r.Level != other.Level:
		return r.Level < other.Level
	case r.Solution.From.Masked != other.Solution.From.Masked: // what was left out is ground, and is worth measuring
		return other.Solution.From.Masked
	}
	return r.merit() > other.merit()
}

// merit is the score: the information that the images give for a field, less what its freedom to fit the noise accounts
// for. A start from the instrument's history has less of that than a search's, and a shift for each line has more.
func (r *Report) merit() float64 {
	// pathNats is about half the logarithm of the number of shifts that each line of a path chooses from.
	const freedomShare, pathNats = 0.1, 4
	switch from := &r.Solution.From; {
	case from.Warm:
		return r.Nats * (1 + freedomShare)
	case from.Traced:
		return r.Nats - pathNats*float64(max(len(from.Lines[0]), len(from.Columns[0]))>>r.Level)
	}
	return r.Nats
}

// Anchors reports whether a solution is the ground beside a better one, which has followed another layer too, such as
// waves: it is where the instrument's history expects the ground, and the better one bears it out in a part of the tile.
func (r *Report) Anchors(best *Report) bool {
	// The two are the same within samePixels in leastShare of the windows, and apart in as many.
	const samePixels, leastShare = 0.5, 0.08
	own, other := &r.Solution.From, &best.Solution.From
	if r.Cover == 0 || r.Level != best.Level || !own.Warm || other.Warm || other.Traced || own.Masked != other.Masked {
		return false
	}
	var same, apart float64
	for i, w := range best.windows {
		if w.finding != agrees {
			continue
		}
		distance, _ := r.apart(&best.Solution.Field, i)
		if distance < samePixels && r.windows[i].finding == agrees {
			same++
		} else if distance > apartPixels {
			apart++
		}
	}
	return min(same, apart) > leastShare*float64(best.Agreeing)
}

// apart returns how far another field lies from the solution's at a window, and how far along track.
func (r *Report) apart(other *record.Field, window int) (distance, along float32) {
	x, y := r.corner(window%r.cols, window/r.cols)
	p, q := r.Solution.Field.Near(x, y), other.Near(x, y)
	return float32(math.Hypot(float64(p[0]-q[0]), float64(p[1]-q[1]))), stat.Abs(p[1] - q[1])
}

// NoteRival keeps how far from the best solution another lies: in each window where it gives about as much information, and as a whole
// if it is nearly as good in most.
func (r *Report) NoteRival(other *Report) {
	// One that could be chance, as any on a chessboard could, still counts in each window if it explains more.
	if r.Cover == 0 || other.Cover == 0 && other.Nats <= r.Nats || other.Level != r.Level {
		return
	}
	if cloud := other.cloudBeside(r); cloud > cloudShare {
		r.cloudSeen = max(r.cloudSeen, cloud)
		return
	}
	var shared, apart, distance float64
	var unexplained [2]float64
	for i, w := range r.windows {
		pixels, _ := r.apart(&other.Solution.Field, i)
		if rival := &other.windows[i]; rival.finding == agrees && rivalMisfit*other.density(i) >= r.density(i) && pixels > apartPixels {
			r.rivalled[i] = max(r.rivalled[i], pixels)
		}
		if w.finding != agrees || other.windows[i].finding == outside {
			continue
		}
		d := float64(pixels)
		if r.Solution.Field.Mirrored != other.Solution.Field.Mirrored {
			d = max(d, compare.CellSide)
		}
		shared++
		if d >= rivalPixels*float64(int(1)<<r.Level) {
			apart++
			distance += d
			unexplained[0] += 1 - float64(w.correlation)
			unexplained[1] += 1 - float64(other.windows[i].correlation)
		}
	}
	if other.Cover > 0 && 2*apart > shared && asGood(1-unexplained[1]/apart, 1-unexplained[0]/apart) {
		r.Rival = max(r.Rival, distance/apart)
	}
}

// asGood reports whether a rival's correlation is nearly the best one's, however high or low that is.
func asGood(rival, best float64) bool {
	const rounding = 0.03 // what a shift by whole pixels may lose
	return 1-rival <= rivalMisfit*(1-best)+rounding && rival >= best/rivalMisfit
}

// density returns the information that a window gives for each pixel, in nats.
func (r *Report) density(window int) float64 {
	return gaussianNats(float64(r.windows[window].correlation)) / r.grain
}

// Rest is the part of a tile where the images disagree under a solution.
type Rest Report

// Holds reports whether a pixel lies there.
func (r *Rest) Holds(x, y int) bool {
	return r.windows[(*Report)(r).nearestCorner(x, y)].finding == disagrees
}
