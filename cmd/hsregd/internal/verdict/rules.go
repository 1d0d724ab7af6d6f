package verdict

import (
	"fmt"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

const (
	// A pass is bad from badShare of its lines without a usable field, or without one detector.
	badShare = 1.0 / 3
	// It is doubtful from mismatchShare of its texture that disagrees, and from flawShare of its lines with a gap or
	// a large standard error.
	mismatchShare, flawShare = 0.15, 0.05
	// It is doubtful, too, if its windows lie over mostResidual pixels off the field, and residualRatio times as far
	// as predicted.
	mostResidual, residualRatio = 0.3, 2
)

// audience says whose flags or keys the advice names.
type audience int

const (
	ofRegister audience = iota
	ofDaemon
)

// advice has a text for each audience.
type advice [2]string

const checkWiring = "check which detector is on which input"

// faults has the words for each fault, the gravest first.
var faults = []struct {
	fault  calib.Fault
	reason string
	advice advice
}{
	{calib.Doubled, "both inputs have the same image, noise included", advice{"check that the two cubes are from different detectors", checkWiring}},
	{calib.Swapped, "the field is the calibration's with its sign reversed, as if the detectors were swapped", advice{"check the order of FIXED and MOVING", checkWiring}},
	{calib.OutOfReach, "the match lies at or beyond the bounds of the search", advice{
		"raise --max-lag or --max-shift, or give --offset or --scale",
		"raise max_lag or max_shift, or send offset_y or scale_y in the hello (replay --offset, --scale)",
	}},
	{calib.Disagreement, "both detectors see texture, and it does not agree", advice{
		"check that both cubes show the same ground; give --offset or --scale if they lie far apart, or --mask for what moves",
		"check that both detectors show the same ground; if they lie far apart, raise max_lag or max_shift, or send offset_x and offset_y in the hello (replay --offset)",
	}},
	{calib.Ambiguity, "the match is ambiguous, as on a repeating pattern", advice{
		"give --offset with a --max-lag and --max-shift of under half the pattern's period, or --calibration",
		"send a pass over irregular ground first, or set max_lag and max_shift to under half the pattern's period",
	}},
}

var (
	blindAdvice = advice{"give --calibration from a pair with texture", "send a pass with texture or use `calib import`, and then rerun this one"}
	vagueAdvice = advice{"use the standard errors in the --quality raster", "use the standard errors in the quality raster, and see `calib show`"}
	flagAdvice  = advice{"leave out the pixels that the --quality raster flags", "leave out the pixels that the quality raster flags"}
)

// trial gathers the reasons against a pass.
type trial struct {
	Summary
	totals   *store.Totals
	lines    int
	audience audience
}

func judge(totals *store.Totals, detectors [2]store.Tally, to audience) Summary {
	t := trial{Summary: Summary{Verdict: Good}, totals: totals, audience: to}
	for _, lines := range totals.Lines {
		t.lines += lines
	}
	if t.lines == 0 {
		t.Doubt("it has no lines", "")
		return t.Summary
	}
	t.Check = newCheck(&totals.Checks, t.lines)
	t.findUnusable()
	t.findGaps(detectors)
	t.findUnsure()
	if t.Verdict == Good {
		t.Reasons = []string{t.grounds()}
	}
	return t.Summary
}

// share writes a number of lines as a part of the pass.
func (t *trial) share(lines float64) string { return words.Share(int(math.Round(lines)), t.lines) }

// findUnusable looks for lines that have a fault, or no field.
func (t *trial) findUnusable() {
	checks := &t.totals.Checks
	// Older builds counted their unknown lines, but not why.
	blind := checks.Blind
	if checks.Lines == 0 {
		blind = t.totals.Lines[calib.Unknown]
	}
	unusable := blind
	for _, f := range faults {
		found := checks.With(f.fault)
		if found.Lines == 0 {
			continue
		}
		unusable += found.Lines
		t.Faults = append(t.Faults, string(f.fault))
		t.Doubt(fmt.Sprintf("%s (%s of the lines, from %d to %d)", f.reason, t.share(float64(found.Lines)), found.From, found.To-1), f.advice[t.audience])
	}
	if blind > 0 {
		t.Doubt(fmt.Sprintf("%s of the lines have no field: nothing could be measured, and there was no calibration", t.share(float64(blind))), blindAdvice[t.audience])
	}
	if float64(unusable) >= badShare*float64(t.lines) {
		t.Verdict = Bad
	}
}

// findGaps looks for a detector that lost many lines.
func (t *trial) findGaps(detectors [2]store.Tally) {
	for d, tally := range detectors {
		lost := float64(tally.Gaps) / float64(max(tally.Next, 1))
		if lost >= flawShare {
			t.Doubt(fmt.Sprintf("%s of %s's lines are missing", words.Share(tally.Gaps, tally.Next), stream.Detector(d)), "")
		}
		if lost >= badShare {
			t.Verdict = Bad
		}
	}
}

// findUnsure looks for a field that is there, but may be well off.
func (t *trial) findUnsure() {
	checks := &t.totals.Checks
	if texture := checks.Agreement + checks.Mismatch; checks.Mismatch > mismatchShare*texture {
		t.Doubt(fmt.Sprintf("the images do not agree in %s of the pass, as where things move or stand above the ground", t.share(checks.Mismatch)), flagAdvice[t.audience])
	}
	if c := t.Check; c != nil && c.Measured > max(mostResidual, residualRatio*c.Predicted) {
		t.Doubt(fmt.Sprintf("windows matched afresh lie %.2f px off the field, where %.2f px was predicted", c.Measured, c.Predicted), vagueAdvice[t.audience])
	}
	if float64(checks.Vague) >= flawShare*float64(t.lines) {
		t.Doubt(fmt.Sprintf("the standard error is over half a pixel in %s of the lines", t.share(float64(checks.Vague))), vagueAdvice[t.audience])
	}
	if older := t.lines - checks.Lines; older > 0 {
		t.Doubt(fmt.Sprintf("%s of the lines were stored by an earlier release, which did not verify them", t.share(float64(older))), "send the pass again, under another name, to have it verified")
	}
}

// grounds says what a good pass rests on.
func (t *trial) grounds() string {
	if t.Check == nil {
		return "nothing was measured or checked, and the field is the calibration's"
	}
	text := fmt.Sprintf("the images agree in %s of the pass", t.share(t.totals.Checks.Agreement))
	if cloud := t.totals.Checks.Cloud; cloud >= flawShare*float64(t.lines) {
		text += fmt.Sprintf(", and cloud hides %s", t.share(cloud))
	}
	if lines := t.totals.Lines[calib.Calibrated]; lines > 0 {
		text += fmt.Sprintf("; %s of the lines have the calibration's field", t.share(float64(lines)))
	}
	return text
}
