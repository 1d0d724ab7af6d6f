package verify

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/scene/scenetest"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

var ground = scenetest.Ground

// rig checks fields against one scene.
type rig struct {
	scene    *scene.Scene
	verifier *Verifier
}

func newRig(fixed, moving scenetest.View) rig {
	s, plan, arena := scenetest.New(fixed, moving)
	return rig{s, New(plan, arena)}
}

// check verifies and assesses a displacement that is the same everywhere.
func (r rig) check(dx, dy float32) *Report {
	solution := record.NewSolution(r.scene.Span)
	solution.Shape(r.scene.Span, 8)
	vec.Fill(solution.Field.Nodes[0], dx)
	vec.Fill(solution.Field.Nodes[1], dy)
	vec.Fill(solution.Information.Pix, 100)
	report := NewReport(solution, r.scene.Span)
	if match := r.verifier.Check(report, r.scene, scene.Match{}); report.Cover > 0 {
		r.verifier.Assess(report, &match.Channels)
	}
	return report
}

// label returns the standard error and the flags at a pixel.
func (r rig) label(report *Report, x, y int) (sigma float32, flags byte) {
	field := &report.Solution.Field
	n := len(field.Nodes[0])
	labels := Labels{make([]float32, n), make([]byte, n), make([]byte, n)}
	report.Label(labels, field, r.scene, Doubt{Slit: make([]float64, field.Plane(0).W)})
	return labels.Sigma[field.NodeNear(x, y)], labels.Flags[field.NodeNear(x, y)]
}

func TestOnlyTheRightFieldIsAMatch(t *testing.T) {
	r := newRig(func(x, y float64, band int) float64 { return ground(x+2, y-3, band) }, ground)
	if right := r.check(2, -3); right.Cover < 0.99 || right.Rival != 0 {
		t.Errorf("the right field has %+v, and a rival %g px away", right.Score, right.Rival)
	}
	if wrong := r.check(-6, 8); wrong.Cover != 0 {
		t.Errorf("a wrong field has %+v", wrong.Score)
	}
	if sigma, _ := r.label(r.check(2.3, -3), 48, 48); sigma < 0.15 || sigma > 0.35 {
		t.Errorf("a field that is 0.3 px off has a standard error of %g", sigma)
	}
}

func TestWhatDisagreesIsFlaggedAndTeachesNothing(t *testing.T) {
	r := newRig(func(x, y float64, band int) float64 {
		if x > 56 && y > 56 {
			return ground(x+6, y, band)
		}
		return ground(x, y, band)
	}, ground)
	report := r.check(0, 0)
	sigma, flags := r.label(report, 76, 76)
	if flags != record.Mismatched || sigma < 2 || report.Information(76, 76) != 0 || report.Information(20, 20) != 100 {
		t.Errorf("flags %d, a standard error of %g, and information %g", flags, sigma, report.Information(76, 76))
	}
}

func TestLinesThatSlippedBeyondTheSearchAreGivenUp(t *testing.T) {
	r := newRig(func(x, y float64, band int) float64 {
		if y >= 30 && y < 70 {
			return ground(x+60, y, band)
		}
		return ground(x, y, band)
	}, ground)
	report := r.check(0, 0)
	slipped, _ := r.label(report, 48, 50)
	if sound, _ := r.label(report, 48, 8); slipped < 5 || sound > 0.1 || report.Broken[0] < 3 {
		t.Errorf("the standard error is %g on those lines, and %g on others", slipped, sound)
	}
}

func TestAnEdgeDoesNotVouchForItsOwnDirection(t *testing.T) {
	stripes := func(x, y float64, band int) float64 {
		if x < 24 {
			return ground(x, y, band)
		}
		return ground(0, y, band)
	}
	r := newRig(stripes, stripes)
	report := r.check(0, 0)
	near, _ := r.label(report, 12, 48)
	if far, _ := r.label(report, 84, 48); near > 0.05 || far < 0.1 {
		t.Errorf("the standard error is %g on the ground, and %g far along the stripes", near, far)
	}
}

func TestASecondMatchThatIsAsGoodIsARival(t *testing.T) {
	repeating := func(x, y float64, band int) float64 { return ground(x, math.Mod(y+200, 20), band) }
	r := newRig(repeating, repeating)
	best := r.check(0, 0)
	best.Rival = 0
	best.NoteRival(r.check(0.2, 0))
	if best.Rival != 0 {
		t.Errorf("the same match is a rival %g px away", best.Rival)
	}
	best.NoteRival(r.check(0, 20))
	if best.Rival != 20 {
		t.Errorf("the rival lies %g px away", best.Rival)
	}
}

// Two thirds of the view show a layer that lies 6 lines from the rest.
func TestTheGroundBeatsALargerLayerOnlyIfThatIsBright(t *testing.T) {
	for brightness, wantGround := range map[float64]bool{0: false, 400: true} {
		view := func(lines float64) scenetest.View {
			return func(x, y float64, band int) float64 {
				if x < 32 {
					return ground(x, y, band)
				}
				return brightness + ground(x+500, y+lines, band)
			}
		}
		r := newRig(view(6), view(0))
		low, high := r.check(0, 0), r.check(0, 6)
		if low.Cover == 0 || high.Nats < low.Nats || low.Beats(high) != wantGround || high.Beats(low) == wantGround {
			t.Errorf("brightness %g: the ground has %+v, and the layer %+v", brightness, low.Score, high.Score)
		}
		// Once cloud has been seen, finer nodes would follow it, so the same ground is better under a mask.
		masked := r.check(0, 0)
		masked.Solution.From.Masked = true
		for i, w := range low.windows {
			if w.finding == disagrees {
				low.windows[i].finding = plain
			}
		}
		if low.NoteRival(high); masked.Beats(low) != wantGround {
			t.Errorf("brightness %g: the mask wins: %t", brightness, !wantGround)
		}
	}
}

// The wrong field holds on the first lines, which are dark. Beside it, the right one lies along track wherever it is bright.
func TestAWrongFieldDoesNotMakeCloudOfBrightGround(t *testing.T) {
	view := func(x, y float64, band int) float64 {
		if x > 64 && y > 40 {
			return 400 + ground(x, y, band)
		}
		return ground(x, y, band)
	}
	r := newRig(view, view)
	right, wrong := r.check(0, 0), r.check(0, 0)
	vec.Fill(wrong.Solution.Field.Jitter[1][40:], 6)
	r.verifier.Check(wrong, r.scene, scene.Match{})
	if followed, _ := right.clouded(wrong.ground()); followed < cloudShare || right.cloudBeside(wrong) != 0 || !right.Beats(wrong) {
		t.Errorf("the right field has %+v, and the wrong one %+v", right.Score, wrong.Score)
	}
}

// The product of two independent images with the correlation 0.7 between neighbours varies 2.92 times as much along
// each axis as it would if they were white.
func TestGrainAgainstAnAutoregression(t *testing.T) {
	const n, rho = 4096, 0.7
	random, image := rand.New(rand.NewPCG(1, 2)), kernel.NewPlane(n, 32)
	for i := 1; i < len(image.Pix); i++ {
		image.Pix[i] = rho*image.Pix[i-1] + float32(random.NormFloat64())
	}
	var want float64
	for k := -99; k <= 99; k++ {
		want += math.Pow(rho*rho, math.Abs(float64(k)))
	}
	v := Verifier{scratch: make([]float32, 2*n)}
	if got := math.Sqrt(v.grain(image)); math.Abs(got-want) > 0.05 {
		t.Errorf("the factor is %g, want %g", got, want)
	}
}

// A shift for each line fits some noise, however little the images share.
func TestAPathMustPayForItsFreedom(t *testing.T) {
	report := func(nats float64, from record.Start) *Report {
		return &Report{Score: record.Score{Cover: 0.8, Nats: nats}, Solution: &record.Solution{From: from}}
	}
	path := record.Start{Traced: true, Lines: [2][]float32{make([]float32, 200), make([]float32, 200)}}
	if report(1500, path).Beats(report(1000, record.Start{})) || !report(21500, path).Beats(report(20000, record.Start{})) {
		t.Error("a path should lose with a lead of 2.5 nats for each line, and win with 7.5")
	}
}

// A window that kept the nominal scale would match nowhere, and every shift would be as good as none.
func TestAMatchAtAnotherScaleHasNoRival(t *testing.T) {
	const stretch, middle = -0.3, (scenetest.Side - 1) / 2.0
	r := newRig(func(x, y float64, band int) float64 { return ground(x+stretch*(x-middle), y+stretch*(y-middle), band) }, ground)
	solution := record.NewSolution(r.scene.Span)
	solution.From.Trend = lddmm.Trend{{1: stretch * middle}, {record.AlongTerm: stretch * middle}}
	solution.Field.SetTrend(r.scene.Span, &solution.From.Trend)
	report := NewReport(solution, r.scene.Span)
	if r.verifier.Check(report, r.scene, scene.Match{}); report.Cover < 0.99 || report.Rival != 0 {
		t.Errorf("the right field has %+v, and a rival %g px away", report.Score, report.Rival)
	}
}

// Two windows can match anywhere.
func TestAFewWindowsAreNoMatch(t *testing.T) {
	r := newRig(ground, ground)
	report := r.check(0, 0)
	channels, _ := r.scene.Filter(0, true).Channels(&report.Solution.Field)
	for agreeing, want := range map[int]bool{2: false, 3: true} {
		clear(report.windows)
		for i := range agreeing {
			report.windows[(3+2*i)*(report.cols+1)] = window{finding: agrees, reach: 1, pinned: true}
		}
		report.Agreeing, report.Cover, report.Solution.From.Sure = agreeing, 1, true
		if got := r.verifier.beyondChance(report, r.scene, &channels); got != want {
			t.Errorf("with %d windows a match is %t", agreeing, got)
		}
	}
}

func TestALargeErrorOnFlatGroundDoesNotCount(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	third := func(x, y float64, band int) float64 {
		if x < 32 {
			return ground(x, y, band)
		}
		return 100 + 0.1*random.NormFloat64()
	}
	r := newRig(third, third)
	report := r.check(0, 0)
	field := &report.Solution.Field
	for i := range report.Solution.Variance.Pix {
		if x, _ := field.PixelNear(i%field.Plane(0).W, 0); x > 72 {
			report.Solution.Variance.Pix[i] = 25
		}
	}
	n := len(field.Nodes[0])
	labels := Labels{make([]float32, n), make([]byte, n), make([]byte, n)}
	if shown := report.Label(labels, field, r.scene, Doubt{Slit: make([]float64, field.Plane(0).W)}); shown <= 0 || shown > 0.1 || field.MeanOf(labels.Sigma) < 0.5 {
		t.Errorf("the mean standard error is %g, and %g where it shows", field.MeanOf(labels.Sigma), shown)
	}
}

func TestWhatCouldBeChanceStillDoubtsAWorseMatch(t *testing.T) {
	repeating := func(x, y float64, band int) float64 { return ground(x, math.Mod(y+200, 20), band) }
	r := newRig(repeating, repeating)
	for ratio, want := range map[float64]bool{0.5: false, 2: true} {
		best, other := r.check(0.3, 0), r.check(0, 20)
		best.Rival, other.Cover, other.Nats = 0, 0, ratio*best.Nats
		if best.NoteRival(other); slices.Max(best.rivalled) > 19 != want || best.Rival != 0 {
			t.Errorf("one with %g times the information lies %g px away", ratio, slices.Max(best.rivalled))
		}
	}
}

// The ground is matched in a fifth of the view, and no mask has left out the cloud that a rival found in the rest.
func TestGroundIsGivenUpWhereCloudFillsItsImages(t *testing.T) {
	for edge, want := range map[float64]bool{24: true, 72: false} {
		view := func(lines float64) scenetest.View {
			return func(x, y float64, band int) float64 {
				if x < edge {
					return ground(x, y, band)
				}
				return 400 + ground(x+500, y+lines, band)
			}
		}
		r := newRig(view(6), view(0))
		low := r.check(0, 0)
		low.NoteRival(r.check(0, 6))
		if low.Cover == 0 || low.Overcast(low.ground(), r.scene) != want {
			t.Errorf("with ground up to sample %g, the tile has %+v and is overcast: %t", edge, low.Score, !want)
		}
	}
}

func TestAWidenedWindowAmidDisagreementIsFlagged(t *testing.T) {
	r := newRig(ground, ground)
	report := r.check(0, 0)
	for reach, want := range map[uint8]byte{1: 0, 2: record.Mismatched} {
		for i := range report.windows {
			report.windows[i].reach = reach
			if i%report.cols > 6 {
				report.windows[i].finding = disagrees
			}
		}
		_, far := r.label(report, 8, 48)
		if _, near := r.label(report, 48, 48); near != want || far != 0 {
			t.Errorf("with a reach of %d the flags are %d beside it, and %d far from it", reach, near, far)
		}
	}
}

// A mask leaves a solution without texture in many windows. Thin cloud there is no ground that it has missed.
func TestWindowsThatASolutionDoesNotSeeAreNotHeldAgainstIt(t *testing.T) {
	r := newRig(ground, ground)
	right, other := r.check(0, 0), r.check(0, 6)
	for found, want := range map[finding]bool{disagrees: true, plain: false, outside: false} {
		other.Level, other.windows = right.Level, make([]window, len(right.windows))
		for i := range other.windows {
			other.windows[i].finding = found
		}
		if right.holdsTheDark(other, 1000) != want {
			t.Errorf("against windows with the finding %d, the dark is held: %t", found, !want)
		}
	}
}

// Widened windows can agree all over a field on the ground, although a rival has found cloud above it.
func TestCloudThatOnlyARivalSawIsMasked(t *testing.T) {
	view := func(x, y float64, band int) float64 { return ground(x, y, band) + 400*math.Floor(x/72) }
	r := newRig(view, view)
	best := r.check(0, 0)
	best.Solution.From.Warm = true
	for seen, want := range map[float64]bool{0: false, 0.25: true} {
		if best.cloudSeen = seen; best.MayBeClouded(best.ground(), r.scene) != want {
			t.Errorf("with %g of the tile seen as cloud, a mask is tried: %t", seen, !want)
		}
	}
}
