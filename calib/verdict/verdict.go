// Package verdict judges a whole pass from the sums of its tiles, and says why in words.
//
// It is for users, who meet its [Summary] in the result of package register.
package verdict

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib"
)

// Grade is how far a pass can be trusted.
type Grade string

// The grades.
const (
	Good     Grade = "good"     // it can be used without a look
	Doubtful Grade = "doubtful" // a part is wrong or unsure, and flagged
	Bad      Grade = "bad"      // much of it cannot be used
)

// grades lists them from best to worst.
var grades = []Grade{Good, Doubtful, Bad}

// Worse returns the worse of two grades.
func Worse(a, b Grade) Grade {
	if slices.Index(grades, b) > slices.Index(grades, a) {
		return b
	}
	return a
}

// Summary is the verdict on a pass.
type Summary struct {
	Verdict Grade `json:"verdict"`
	// Reasons has at least one entry, the gravest first. Advice says what to try.
	Reasons []string `json:"reasons"`
	Advice  []string `json:"advice,omitempty"`
	// Faults lists the kinds that its tiles have.
	Faults []calib.Fault `json:"faults,omitempty"`
	// Check is left out if no window of the pass was checked.
	Check *Check `json:"check,omitempty"`
}

// Check is what was found by matching small windows afresh.
type Check struct {
	// Share is the part of the pass where the images agree.
	Share float64 `json:"share"`
	// Measured is the RMS distance, in pixels, by which those windows lie off the field, and Predicted what the
	// standard errors lead one to expect.
	Measured  float64 `json:"measured_residual"`
	Predicted float64 `json:"predicted_residual"`
}

func newCheck(c *Checks, lines int) *Check {
	check := &Check{
		Share:     c.Agreement / float64(lines),
		Measured:  math.Sqrt(c.Misfit / c.Agreement),
		Predicted: math.Sqrt(c.Predicted / c.Agreement),
	}
	if sum := check.Share + check.Measured + check.Predicted; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nil
	}
	return check
}

// Doubt adds a reason that the tiles cannot show, and makes the verdict doubtful at best.
func (s *Summary) Doubt(reason, advice string) {
	if s.Verdict == Good {
		s.Reasons = nil
	}
	s.Verdict = Worse(s.Verdict, Doubtful)
	s.Reasons = append(s.Reasons, reason)
	if advice != "" && !slices.Contains(s.Advice, advice) {
		s.Advice = append(s.Advice, advice)
	}
}

// Vouches reports whether the standard errors may be quoted as the error of the whole pass after registration. They
// may not if nothing checked them, or if much of the pass has no field that they could describe.
func (s *Summary) Vouches() bool { return s.Check != nil && s.Verdict != Bad }

// Why joins the reasons.
func (s *Summary) Why() string { return strings.Join(s.Reasons, "; ") }

// Warning puts a verdict that is not good, its reasons and its advice in one line. A good one has none.
func (s *Summary) Warning() string {
	if s.Verdict == Good {
		return ""
	}
	text := fmt.Sprintf("the verdict is %s: %s", s.Verdict, s.Why())
	if len(s.Advice) > 0 {
		text += ". What to try: " + strings.Join(s.Advice, "; ")
	}
	return text
}

// Rows returns the verdict as rows of a table, each a name and a text.
func (s *Summary) Rows() [][2]string {
	residual := "not checked"
	if c := s.Check; c != nil {
		residual = fmt.Sprintf("%.3f px measured in windows matched afresh, %.3f px predicted", c.Measured, c.Predicted)
	}
	rows := [][2]string{{"residual", residual}, {"verdict", fmt.Sprintf("%s: %s", s.Verdict, s.Why())}}
	for _, advice := range s.Advice {
		rows = append(rows, [2]string{"try", advice})
	}
	return rows
}

// Tags gives set the verdict's entries for a raster's header.
func (s *Summary) Tags(set func(key, value string)) {
	set("verdict", string(s.Verdict))
	set("verdict reasons", s.Why())
}
