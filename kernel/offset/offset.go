// Package offset measures the small translation between two bands of one scene, with its standard error.
//
// Like Dai and Tian's survey it maximises mutual information, so the bands need not look alike. That is
// taken window by window under a normal model, -log(1 - ρ²)/2, which needs no histogram, allows contrast
// to reverse from place to place, and is smooth enough to give hundredths of a pixel.
//
// An offset pulls: the reference at (x, y) shows the same ground as the band at (x + dx, y + dy).
//
// It is for users who want to check how well two bands are registered.
package offset

import (
	"cmp"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/internal/small"
)

const (
	// maxOffset is the largest offset that is found, along each axis.
	maxOffset = 3.5
	// Margin is how many rows beyond the measured ones are looked at.
	Margin = 8

	// unexplained is added to each window's 1 - ρ², so that no few windows take all the weight.
	unexplained = 0.02
	// chanceSpread is about the standard deviation of ρ² between unrelated windows.
	chanceSpread = 0.15
)

// Matcher compares bands with a Reference, one at a time.
type Matcher struct {
	filter
	ref   *Reference
	band  kernel.Plane
	shift [2]float64
	// base has the moments of the shifted band in each window, and slopes those of its two derivatives.
	base   []moments
	slopes [2][]moments
}

// Guess is where a band was last found, and how well it matched there. The zero value knows nothing.
type Guess struct {
	shift [2]float64
	share float64
}

// Measure finds the offset of a band, which has the reference's size and is changed. It starts from a
// guess, searches unless that matches well, and updates it. It reports whether the two have enough in common.
func (m *Matcher) Measure(ref *Reference, band kernel.Plane, guess *Guess) bool {
	m.ref, m.band = ref, band
	m.sharpen(band)
	// What the mirror image shares with the reference is chance.
	mirror(band)
	chance, _ := m.evaluate([2]float64{})
	mirror(band)
	var best Guess
	try := func(start [2]float64) {
		if share, windows := m.descend(start); share > best.share && (share-chance)*math.Sqrt(windows/2) > 3.5*chanceSpread {
			best = Guess{m.shift, share}
		}
	}
	// Two pixels from its true place fine detail matches its own negative, though less well.
	try(guess.shift)
	if best.share < 0.8*cmp.Or(guess.share, 1) {
		try(m.search())
	}
	if best.share == 0 {
		return false
	}
	*guess = best
	if best.shift != m.shift {
		m.evaluate(best.shift)
	}
	for axis := range m.slopes {
		m.slopes[axis] = m.moments(m.slopes[axis], ref, m.apply(band, ref, best.shift, axis))
	}
	return true
}

// search returns the best offset in whole pixels.
func (m *Matcher) search() (best [2]float64) {
	var bestShare float64
	for dx := -math.Floor(maxOffset); dx < maxOffset; dx++ {
		for dy := -math.Floor(maxOffset); dy < maxOffset; dy++ {
			if share, _ := m.evaluate([2]float64{dx, dy}); share > bestShare {
				best, bestShare = [2]float64{dx, dy}, share
			}
		}
	}
	return best
}

// evaluate shifts the band, and returns the mean ρ² of the windows that are whole, and their number.
func (m *Matcher) evaluate(shift [2]float64) (share, windows float64) {
	m.shift = shift
	m.base = m.moments(m.base, m.ref, m.apply(m.band, m.ref, shift, noAxis))
	for i := range m.base {
		if rho2, _, ok := m.fit(i); ok {
			share, windows = share+rho2, windows+1
		}
	}
	return share / max(windows, 1), windows
}

// fit regresses a window of the band on the reference. It returns ρ², and the gain over the residual.
func (m *Matcher) fit(i int) (rho2, weight float64, ok bool) {
	b, w := &m.base[i], &m.ref.windows[i]
	if flat := 1e-6 * w.pixels; !(b.squares > flat && w.squares > flat && w.curvature.XX+w.curvature.YY > 0) {
		return 0, 0, false
	}
	rho2 = min(b.value*b.value/(b.squares*w.squares), 1)
	return rho2, b.value / w.squares / (b.squares * (1 - rho2 + unexplained)), true
}

// descend takes Gauss-Newton steps, and returns what evaluate does, or zero if they do not converge.
func (m *Matcher) descend(shift [2]float64) (share, windows float64) {
	for range 30 {
		share, windows = m.evaluate(shift)
		var curvature small.Symmetric
		var gx, gy float64
		for i := range m.base {
			if _, weight, ok := m.fit(i); ok {
				b, w := &m.base[i], &m.ref.windows[i]
				gain := weight * b.value / w.squares
				curvature.XX += gain * w.curvature.XX
				curvature.XY += gain * w.curvature.XY
				curvature.YY += gain * w.curvature.YY
				gx, gy = gx+weight*b.slopes[0], gy+weight*b.slopes[1]
			}
		}
		dx, dy := curvature.Solve(-gx, -gy)
		length := math.Hypot(dx, dy)
		if length < 0.005 {
			return share, windows
		}
		shift[0], shift[1] = shift[0]+dx/max(length, 1), shift[1]+dy/max(length, 1)
		if !(max(math.Abs(shift[0]), math.Abs(shift[1])) <= maxOffset) {
			break
		}
	}
	return 0, 0
}

// AddTo adds the equations of the last Measure, which must have succeeded, to a tally. Row 0 of the planes
// is the tally's line firstLine.
func (m *Matcher) AddTo(t *Tally, firstLine int) {
	for i := range m.base {
		_, weight, ok := m.fit(i)
		if !ok {
			continue
		}
		// The window's score is weight*slopes. Its derivative by the shift includes that of the gain.
		b, w := &m.base[i], &m.ref.windows[i]
		var derivative [2][2]float64
		var target [2]float64
		for j := range 2 {
			for k := range 2 {
				derivative[j][k] = weight * (m.slopes[k][i].slopes[j] - b.slopes[j]*b.slopes[k]/b.value)
			}
			target[j] = derivative[j][0]*m.shift[0] + derivative[j][1]*m.shift[1] - weight*b.slopes[j]
		}
		if !math.IsNaN(target[0] + target[1]) {
			t.add(kernel.Across(w.x, m.band.W), float64(firstLine)+w.y, derivative, target)
			t.slack += 2 * weight * weight * (b.slopes[0]*b.slopes[0] + b.slopes[1]*b.slopes[1])
		}
	}
}

func mirror(p kernel.Plane) {
	for y := range p.H {
		slices.Reverse(p.Row(y))
	}
}
