package verdict

import (
	"fmt"

	"github.com/hsregd/hsregd/calib"
)

const (
	// A pass is bad from badShare of its lines without a usable field, or without one detector.
	badShare = 1.0 / 3
	// It is doubtful from mismatchShare of its texture that disagrees, and from flawShare of its lines with a gap or
	// a large standard error.
	mismatchShare, flawShare = 0.15, 0.05
	// A standard error is large from vagueSigma pixels.
	vagueSigma = 0.5
	// A pass is doubtful, too, if its windows lie over mostResidual pixels off the field, and residualRatio times as far
	// as predicted. From badResidual pixels it is bad.
	mostResidual, residualRatio = 0.3, 2
	badResidual                 = 1
)

// advice says what to try with two files, and with a pass that was sent to the daemon.
type advice struct{ files, feed string }

const checkWiring = "check which detector is on which input"

// faults has the words for each fault, the gravest first.
var faults = []struct {
	fault  calib.Fault
	reason string
	advice advice
}{
	{calib.Doubled, "both inputs have the same image, noise included", advice{"check that the two cubes are from different detectors", checkWiring}},
	{calib.Swapped, "the field is the calibration's with its sign reversed, as if the detectors were swapped", advice{"check the order of FIXED and MOVING", checkWiring}},
	{calib.Staggered, "the moving detector's odd and even elements, or lines, lie apart, which a field on the other's grid cannot follow", advice{
		"make it the fixed one, with --grid", "make it the fixed one, with the instrument's grid setting",
	}},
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
	blindAdvice = advice{"give --calibration from a pair with texture", "send a pass with texture or use 'hsregd calib import', and then rerun this one"}
	vagueAdvice = advice{"use the standard errors in the --quality raster", "use the standard errors in the quality raster, and see 'hsregd calib show'"}
	flagAdvice  = advice{"leave out the pixels that the --quality raster flags", "leave out the pixels that the quality raster flags"}
)

// Pass is all that a pass is judged by.
type Pass struct {
	Checks Checks
	// Unverified counts the lines that Checks lacks, since an earlier release stored them, and Unknown those of
	// them that have no field.
	Unverified, Unknown int
	Losses              [2]Loss
	// Streamed makes the advice name the daemon's settings, and not the flags of register.
	Streamed bool
}

// Loss is how many of a detector's Lines are Missing.
type Loss struct {
	Detector       string
	Missing, Lines int
	// Expected is how many lines the length of the whole pass calls for, or zero while that is not known.
	Expected float64
}

// share returns the part that is lost, with the lines that a detector lacks if it ended well before the pass did.
func (l Loss) share() float64 {
	const leastLength = 0.75 // of the pass's; lag and a late start take less
	if float64(l.Lines) < leastLength*l.Expected {
		return 1 - float64(l.Lines-l.Missing)/l.Expected
	}
	return float64(l.Missing) / float64(max(l.Lines, 1))
}

// trial gathers the reasons against a pass.
type trial struct {
	Summary
	*Pass
	lines int
}

// Judge returns the verdict on the pass, as far as it has come.
func (p *Pass) Judge() Summary {
	t := trial{Summary: Summary{Verdict: Good}, Pass: p, lines: p.Checks.Lines + p.Unverified}
	if t.lines == 0 {
		t.Doubt("it has no lines", "")
		return t.Summary
	}
	t.Check = newCheck(&p.Checks, t.lines)
	t.findUnusable()
	t.findLosses()
	t.findUnsure()
	if t.Verdict == Good {
		t.Reasons = []string{t.grounds()}
	}
	return t.Summary
}

func (t *trial) doubt(reason string, a advice) {
	if t.Streamed {
		t.Doubt(reason, a.feed)
	} else {
		t.Doubt(reason, a.files)
	}
}

// share writes a number of lines as a part of the pass.
func (t *trial) share(lines float64) string { return percent(lines / float64(t.lines)) }

func percent(share float64) string {
	if share < 0.01 {
		return "under 1%"
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

// findUnusable looks for lines that have a fault, or no field.
func (t *trial) findUnusable() {
	blind := t.Checks.Blind + t.Unknown
	unusable := blind
	for _, f := range faults {
		found := t.Checks.with(f.fault)
		if found.Lines == 0 {
			continue
		}
		unusable += found.Lines
		t.Faults = append(t.Faults, f.fault)
		t.doubt(fmt.Sprintf("%s (%s of the lines, from %d to %d)", f.reason, t.share(float64(found.Lines)), found.From, found.To-1), f.advice)
	}
	if blind > 0 {
		t.doubt(fmt.Sprintf("%s of the lines are uncorrected: nothing could be measured there, and there was no calibration", t.share(float64(blind))), blindAdvice)
	}
	// One image on both inputs is a fault of the wiring, which holds for the tiles that do not show it too.
	if float64(unusable) >= badShare*float64(t.lines) || t.Checks.Doubled.Lines > 0 {
		t.Verdict = Bad
	}
}

// findLosses looks for a detector that lacks many lines.
func (t *trial) findLosses() {
	for _, loss := range t.Losses {
		lost := loss.share()
		if lost >= flawShare {
			t.doubt(fmt.Sprintf("%s of the lines of %s are missing", percent(lost), loss.Detector), flagAdvice)
		}
		if lost >= badShare {
			t.Verdict = Bad
		}
	}
}

// findUnsure looks for a field that is there, but may be well off.
func (t *trial) findUnsure() {
	checks := &t.Checks
	if texture := checks.Agreement + checks.Mismatch + checks.Cloud; checks.Mismatch > mismatchShare*texture {
		t.doubt(fmt.Sprintf("the images do not agree in %s of the pass, as where things move or stand above the ground", t.share(checks.Mismatch)), flagAdvice)
	}
	if c := t.Check; c != nil && c.Measured > max(mostResidual, residualRatio*c.Predicted) {
		t.doubt(fmt.Sprintf("windows matched afresh lie %.2f px off the field, where %.2f px was predicted", c.Measured, c.Predicted), vagueAdvice)
		if c.Measured > badResidual {
			t.Verdict = Bad
		}
	}
	if float64(checks.Vague) >= flawShare*float64(t.lines) {
		t.doubt(fmt.Sprintf("the standard error is over half a pixel in %s of the lines", t.share(float64(checks.Vague))), vagueAdvice)
	}
	if t.Unverified > 0 {
		t.Doubt(fmt.Sprintf("%s of the lines were stored by an earlier release, which did not verify them", t.share(float64(t.Unverified))), "use 'hsregd passes rerun' to have it verified")
	}
}

// grounds says what a good pass rests on.
func (t *trial) grounds() string {
	if t.Check == nil {
		return "nothing was measured or checked, and the field is the calibration's"
	}
	text := fmt.Sprintf("the images agree in %s of the pass", t.share(t.Checks.Agreement))
	if cloud := t.Checks.Cloud; cloud >= flawShare*float64(t.lines) {
		text += fmt.Sprintf(", and cloud hides %s", t.share(cloud))
	}
	if lines := t.Checks.Calibrated; lines > 0 {
		text += fmt.Sprintf("; %s of the lines have the calibration's field", t.share(float64(lines)))
	}
	return text
}
