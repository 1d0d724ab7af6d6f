package web

import (
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
)

func TestThePageVouchesOnlyForWhatWasChecked(t *testing.T) {
	s := apitest.New(t)
	s.Whole("fine", 2)
	s.Begin("night").Add(calib.Quality{Verdict: calib.Calibrated, Reason: "dark"}, true)
	broken := s.Begin("broken")
	broken.Add(calib.Quality{Verdict: calib.Measured}, false)
	broken.Add(calib.Quality{Verdict: calib.Unknown, Fault: calib.OutOfReach}, true)
	h := New(s.Options)
	shows(t, h, "/passes/sat/fine", http.StatusOK, "Verdict: good", "0.040 px, 0.050 predicted", "Length of the residual")
	shows(t, h, "/passes/sat/night", http.StatusOK, "Verdict: good, not checked", "→ not checked")
	shows(t, h, "/", http.StatusOK, "night sat complete good, not checked", "fine sat complete good 20")
	shows(t, h, "/passes/sat/broken", http.StatusOK, "Verdict: bad", "→ not known", "raise max_lag")
	shows(t, h, "/", http.StatusOK, "Alarm: fault, sat")
	list := get(h, "/?verdict=doubtful,bad").Body.String()
	if !strings.Contains(list, `<tr class="bad"><td><a href="/passes/sat/broken"`) || strings.Contains(list, `<tr class="good">`) {
		t.Error("the list should have the bad pass, marked, and no other")
	}
}

func TestThePredictedRadiusOfEqualWindowsIsTheirBound(t *testing.T) {
	if got := predictedRadius([]calib.Window{{Sigma: 0.1}, {Sigma: 0.1}}); math.Abs(got-0.2448) > 1e-3 {
		t.Errorf("the radius is %g", got)
	}
}
