package verdict_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
)

var (
	land  = calib.Quality{Verdict: calib.Measured, Agreement: 0.95, Mismatch: 0.02, Sigma: 0.05, Misfit: 0.04, Predicted: 0.05}
	night = calib.Quality{Verdict: calib.Calibrated, Sigma: 0.2}
)

// pass has ten tiles of 100 lines, of which the last n are of one kind and the others over land.
func pass(n int, last calib.Quality) *verdict.Pass {
	p := new(verdict.Pass)
	for i, q := range append(slices.Repeat([]calib.Quality{land}, 10-n), slices.Repeat([]calib.Quality{last}, n)...) {
		p.Checks.Add(&q, 100*i, 100)
	}
	return p
}

func TestJudge(t *testing.T) {
	lost := calib.Quality{Fault: calib.Disagreement, Mismatch: 1, Sigma: 32}
	for _, test := range []struct {
		name    string
		pass    *verdict.Pass
		want    verdict.Grade
		says    string
		vouches bool
	}{
		{"land", pass(0, land), verdict.Good, "agree in 95%", true},
		{"coast", pass(6, night), verdict.Good, "60% of the lines have the calibration's", true},
		{"night", pass(10, night), verdict.Good, "nothing was measured or checked", false},
		{"a sample on a black belt", pass(10, calib.Quality{Verdict: calib.Measured, Agreement: 0.3, Sigma: 2, TextureSigma: 0.03}), verdict.Good, "agree in 30%", true},
		{"night, ill calibrated", pass(10, calib.Quality{Verdict: calib.Calibrated, Sigma: 2}), verdict.Doubtful, "over half a pixel", false},
		{"night, uncalibrated", pass(10, calib.Quality{}), verdict.Bad, "uncorrected", false},
		{"one tile lost", pass(1, lost), verdict.Doubtful, "10% of the lines, from 900 to 999", true},
		{"four tiles lost", pass(4, lost), verdict.Bad, "--offset", false},
		{"ambiguous", pass(10, calib.Quality{Fault: calib.Ambiguity}), verdict.Bad, "repeating pattern", false},
		{"out of reach", pass(10, calib.Quality{Fault: calib.OutOfReach}), verdict.Bad, "--max-lag", false},
		{"doubled", pass(1, calib.Quality{Verdict: calib.Measured, Agreement: 1, Fault: calib.Doubled}), verdict.Bad, "same image", false},
		{"swapped", pass(10, calib.Quality{Verdict: calib.Measured, Agreement: 1, Fault: calib.Swapped}), verdict.Bad, "swapped", false},
		{"plants", pass(10, calib.Quality{Verdict: calib.Measured, Agreement: 0.75, Mismatch: 0.25}), verdict.Doubtful, "do not agree in 25%", true},
		{"gaps in cloud", pass(10, calib.Quality{Verdict: calib.Measured, Agreement: 0.12, Mismatch: 0.03, Cloud: 0.85}), verdict.Good, "agree in 12%", true},
		{"misfit", pass(10, calib.Quality{Verdict: calib.Measured, Agreement: 1, Misfit: 0.5, Predicted: 0.1}), verdict.Doubtful, "0.50 px off", true},
		{"far off", pass(10, calib.Quality{Verdict: calib.Measured, Agreement: 1, Misfit: 3, Predicted: 1}), verdict.Bad, "3.00 px off", false},
		{"a silent detector", &verdict.Pass{Checks: pass(5, night).Checks, Losses: [2]verdict.Loss{{Detector: "vnir", Missing: 500, Lines: 1000}}}, verdict.Bad, "50% of the lines of vnir", false},
		{"a few gaps", &verdict.Pass{Checks: pass(0, land).Checks, Losses: [2]verdict.Loss{{Detector: "vnir", Missing: 20, Lines: 1000}}}, verdict.Good, "agree", true},
		{"an earlier release's", &verdict.Pass{Unverified: 1000}, verdict.Doubtful, "earlier release", false},
		{"an earlier release's, unknown", &verdict.Pass{Unverified: 1000, Unknown: 900}, verdict.Bad, "90% of the lines are uncorrected", false},
		{"empty", new(verdict.Pass), verdict.Doubtful, "no lines", false},
	} {
		got := test.pass.Judge()
		if got.Verdict != test.want || !strings.Contains(got.Why()+got.Warning(), test.says) || got.Vouches() != test.vouches {
			t.Errorf("%s: got %+v", test.name, got)
		}
		if (got.Warning() == "") != (test.want == verdict.Good) {
			t.Errorf("%s: the warning is %q", test.name, got.Warning())
		}
	}
}

func TestAdviceForAFeedNamesKeys(t *testing.T) {
	p := pass(10, calib.Quality{Fault: calib.OutOfReach})
	p.Streamed = true
	if got := p.Judge().Advice; !strings.Contains(got[0], "max_lag") {
		t.Errorf("the advice is %q", got)
	}
}

func TestGapsJoinAndAreBounded(t *testing.T) {
	var gaps verdict.Gaps
	gaps.Add(verdict.Gap{Detector: "swir", First: 5, Lines: 2}, verdict.Gap{Detector: "vnir", First: 7, Lines: 1}, verdict.Gap{Detector: "swir", First: 7, Lines: 3}, verdict.Gap{Detector: "swir", First: 11, Lines: 1})
	if got := gaps.String(); got != "swir 5 to 9, vnir 7, swir 11" {
		t.Errorf("the gaps are %s", got)
	}
	for i := range 2 * verdict.MaxGaps {
		gaps.Add(verdict.Gap{Detector: "vnir", First: 20 + 2*i, Lines: 1})
	}
	if len(gaps) != verdict.MaxGaps {
		t.Errorf("%d gaps are listed", len(gaps))
	}
}
