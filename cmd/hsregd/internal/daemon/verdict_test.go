package daemon

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/quality"
	"github.com/hsregd/hsregd/stream/wire"
)

func changed(seed uint64, change func(c *sim.Config)) take {
	c := smallInstrument(seed)
	change(&c)
	return record(c)
}

// lastAck sends a pass, and checks the verdict that its sender is told.
func (r *rig) lastAck(s *wire.Sender, want string) wire.Status {
	r.t.Helper()
	report, err := s.Send(r.t.Context())
	check(r.t, err)
	if report.Verdict != want || report.Reasons == "" || strings.Contains(report.Warning, "the verdict is") == (want == "good") {
		r.t.Errorf("pass %s should be %s, but its last ack is %+v", s.Hello.Pass, want, report.Status)
	}
	return report.Status
}

func (r *rig) wantAlarm(name string, want float64) {
	r.t.Helper()
	if got := r.metric(`alarms{alarm="` + name); got != want {
		r.t.Errorf("%g alarms are named %s, want %g", got, name, want)
	}
}

func (r *rig) file(name, file string) []byte {
	content, err := os.ReadFile(r.path(name, file))
	check(r.t, err)
	return content
}

// flags returns those of the middle of a line of a pass's quality raster, and the standard error there.
func (r *rig) flags(name string, line int) (quality.Flags, float32) {
	samples := usual()[stream.SWIR].info.Samples
	pixels := r.file(name, results.QualityImageName)[4*(2*samples*line+samples/2):]
	at := func(i int) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(pixels[4*i:])) }
	return quality.Flags(at(0)), at(samples)
}

func TestAFaultIsToldEverywhereUntilAPassShowsItMended(t *testing.T) {
	r := newRig(t)
	r.lastAck(r.sender("lab/first", usual()), "good")
	far := changed(2, func(c *sim.Config) { c.Instrument.Lag = 70 })
	if ack := r.lastAck(r.sender("lab/far", far), "bad"); !strings.Contains(ack.Warning, "max_lag") {
		t.Errorf("the warning does not say what to try: %s", ack.Warning)
	}
	_, list := r.call(http.MethodGet, "/api/v1/passes?verdict=bad&limit=1")
	for where, text := range map[string][2]string{
		"header": {string(r.file("lab/far", results.HeaderName)), "hsregd verdict = {bad}"},
		"log":    {r.logged.String(), `"verdict":"bad"`},
		"list":   {list, `"far"`},
	} {
		if !strings.Contains(text[0], text[1]) {
			t.Errorf("the %s lacks %s: %s", where, text[1], text[0])
		}
	}
	if strings.Contains(list, `"first"`) || strings.Contains(list, `"next"`) || r.metric(`pass_verdicts_total{instrument="lab",verdict="bad"`) != 1 {
		t.Errorf("only one pass is bad: %s", list)
	}
	r.wantStatus(http.StatusBadRequest, http.MethodGet, "/api/v1/passes?verdict=fine")
	if flags, sigma := r.flags("lab/far", 200); flags != quality.Unknown|quality.Mismatch || sigma < 1 {
		t.Errorf("a pixel has the flags %b, and a standard error of %g", flags, sigma)
	}
	r.restart()
	r.lastAck(r.sender("lab/far", far), "bad")
	r.lastAck(r.sender("lab/night", changed(3, func(c *sim.Config) { c.Scene = sim.Night })), "good")
	if flags, _ := r.flags("lab/night", 200); flags != quality.Calibrated {
		t.Errorf("a pixel by night has the flags %b", flags)
	}
	r.wantAlarm(api.FaultAlarm, 1)
	r.lastAck(r.sender("lab/mended", other()), "good")
	r.wantAlarm(api.FaultAlarm, 0)
}

func TestEveryBadPassRaisesAnAlarm(t *testing.T) {
	r, short := newRig(t), usual()
	short[stream.VNIR].info.Lines = testLines / 3
	r.lastAck(r.sender("lab/blind", changed(3, func(c *sim.Config) { c.Scene = sim.Night })), "bad")
	r.lastAck(r.sender("lab/short", short), "bad")
	r.lastAck(r.sender("field/sound", usual()), "good")
	r.wantAlarm(api.FaultAlarm, 2)
	r.lastAck(r.sender("lab/sound", usual()), "good")
	r.wantAlarm(api.FaultAlarm, 0)
	await(t, "an event at the beginning and the end of each", func() bool {
		events := summarise(r.events())
		return strings.Count(events, "alarm:fault") == 2 && strings.Count(events, "cleared:fault") == 2
	})
}

func TestARemountWaitsUntilItIsAccepted(t *testing.T) {
	r := newRig(t)
	state := func() (c api.Calibration, text string) {
		_, text = r.call(http.MethodGet, "/api/v1/calibrations/lab")
		check(t, json.Unmarshal([]byte(text), &c))
		return c, text
	}
	check(t, r.send("lab/first", usual()))
	r.wantStatus(http.StatusBadRequest, http.MethodPost, "/api/v1/calibrations/lab/accept")
	before, unchanged := state()
	moved := changed(2, func(c *sim.Config) { c.Instrument.Shift++ })

	trial := r.sender("lab/trial", moved)
	trial.Hello.NoLearn = true
	r.lastAck(trial, "good")
	if _, text := state(); text != unchanged {
		t.Errorf("a pass that was not to teach has changed the calibration to %s", text)
	}

	r.lastAck(r.sender("lab/moved", moved), "good")
	r.wantAlarm(api.CandidateAlarm, 1)
	if c, _ := state(); c.Version != 1 || c.Candidate == nil || math.Abs(c.Candidate.MeanDX-before.MeanDX-1) > 0.2 {
		t.Errorf("the change does not wait: %+v", c.Revision)
	}
	r.wantStatus(http.StatusOK, http.MethodPost, "/api/v1/calibrations/lab/accept")
	r.wantAlarm(api.CandidateAlarm, 0)
	if c, _ := state(); c.Version != 2 || c.Candidate != nil || math.Abs(c.MeanDX-before.MeanDX-1) > 0.2 {
		t.Errorf("the change was not taken: %+v", c.Revision)
	}
}

func TestMiswiredDetectorsAreBadAndTeachNothing(t *testing.T) {
	r := newRig(t)
	alike := func(c *sim.Config) { c.Instrument.VNIR.Bands = c.Instrument.SWIR.Bands }
	check(t, r.send("lab/first", changed(1, alike)))
	swapped := changed(2, alike)
	swapped[stream.SWIR].lines, swapped[stream.VNIR].lines = swapped[stream.VNIR].lines, swapped[stream.SWIR].lines
	doubled := swapped
	doubled[stream.VNIR].lines = doubled[stream.SWIR].lines
	for name, pass := range map[string]take{"swapped": swapped, "doubled": doubled} {
		if ack := r.lastAck(r.sender("lab/"+name, pass), "bad"); !strings.Contains(ack.Warning, "which detector is on which input") {
			t.Errorf("%s: the warning is %s", name, ack.Warning)
		}
	}
	stored, err := r.store.Calibrations("lab")
	check(t, err)
	if c := &stored[0].Calibration; c.Version != 1 || math.Abs(c.Slit.Terms[1][0]+3.4) > 0.2 {
		t.Errorf("the calibration has become version %d, with dy %g", c.Version, c.Slit.Terms[1][0])
	}
}

func TestAPassKeepsItsOwnLagOverTheSea(t *testing.T) {
	const lag = 4.9
	r := newRig(t)
	check(t, r.send("lab/first", usual()))
	coast := changed(2, func(c *sim.Config) { c.Instrument.Lag = lag })
	sea := changed(2, func(c *sim.Config) { c.Instrument.Lag, c.Scene = lag, sim.Ocean })
	copy(coast[stream.SWIR].lines[160:], sea[stream.SWIR].lines[160:])
	copy(coast[stream.VNIR].lines[155:], sea[stream.VNIR].lines[155:])
	check(t, r.send("lab/coast", coast))
	tiles, err := r.api.Tiles(passID("lab/coast"), testLines-1, testLines, 1)
	check(t, err)
	if last := tiles[0]; last.Verdict != calib.Calibrated || math.Abs(float64(last.MeanDY)+lag) > 0.3 {
		t.Errorf("the sea's last tile is %s, with dy %g", last.Verdict, last.MeanDY)
	}
}

func TestALampTeachesNothing(t *testing.T) {
	r := newRig(t)
	lamp := usual()
	for d := range lamp {
		lamp[d].lines = lamp[d].lines[:1]
	}
	r.lastAck(r.sender("lab/lamp", lamp), "bad")
	r.wantStatus(http.StatusNotFound, http.MethodGet, "/api/v1/calibrations/lab")
}

func TestGapsAreListedAndFlagged(t *testing.T) {
	r := newRig(t)
	holed := usual()
	for d, lost := range [2][2]int{stream.SWIR: {60, 70}, stream.VNIR: {300, 301}} {
		holed[d].before = func(line int) error {
			if line >= lost[0] && line < lost[1] {
				return cube.ErrGap
			}
			return nil
		}
	}
	r.lastAck(r.sender("lab/p", holed), "good")
	detail, err := r.api.Detail(passID("lab/p"))
	check(t, err)
	if got := detail.GapList.String(); got != "swir 60 to 69, vnir 300" {
		t.Errorf("the gaps are %s", got)
	}
	if flags, _ := r.flags("lab/p", 65); flags&quality.Gap == 0 {
		t.Errorf("a lost line has the flags %b", flags)
	}
	if flags, sigma := r.flags("lab/p", 150); flags != 0 || sigma <= 0 || sigma > 0.3 {
		t.Errorf("a good pixel has the flags %b, and a standard error of %g", flags, sigma)
	}
}

func TestAQualityRasterThatIsGoneIsRebuiltOnResuming(t *testing.T) {
	r := newRig(t)
	r.interrupt("lab/p", usual())
	_, want := r.flags("lab/p", 30)
	check(t, os.Remove(r.path("lab/p", results.QualityImageName)))
	check(t, r.send("lab/p", usual()))
	if flags, sigma := r.flags("lab/p", 30); flags != quality.Uninspected || sigma != want {
		t.Errorf("a rebuilt pixel has the flags %b, and a standard error of %g that was %g", flags, sigma, want)
	}
	if flags, _ := r.flags("lab/p", testLines-30); flags != 0 {
		t.Errorf("a later pixel has the flags %b", flags)
	}
}
