package api

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"time"

	"github.com/hsregd/hsregd/store"
)

// Control is what only a running daemon can do. Its methods are called from any goroutine.
type Control interface {
	DeletePass(id store.PassID) error
	// Rerun takes settings of processing by their keys, with values as flags have them.
	Rerun(id store.PassID, settings map[string]string) (*Rerun, error)
	CancelRerun(id store.PassID) error
	History() []History
}

// The states of a [Rerun].
const (
	// RerunWaiting is for a sender, since the daemon does not have the pass's source.
	RerunWaiting = "waiting"
	RerunQueued  = "queued"
	RerunRunning = "running"
	RerunFailed  = "failed"
)

// Rerun is a pass that is to be made again.
type Rerun struct {
	Instrument string `json:"instrument"`
	Pass       string `json:"pass"`
	// Replaces is the serial of the old result.
	Replaces uint64 `json:"replaces"`
	State    string `json:"state"`
	Detail   string `json:"detail"`
}

// RerunRequest has the settings that are to differ from the instrument's present ones.
type RerunRequest struct {
	Settings map[string]json.RawMessage `json:"settings,omitempty"`
}

// Changed names the pass that a call has changed.
type Changed struct {
	Instrument string `json:"instrument"`
	Pass       string `json:"pass"`
}

// History is an instrument's recent load, the oldest sample first.
type History struct {
	Instrument string   `json:"instrument"`
	Samples    []Sample `json:"samples"`
}

// Sample covers the time since the one before.
type Sample struct {
	Time time.Time `json:"time"`
	// LinesPerSecond is the mean rate at which fixed lines became durable, and Backlog the largest that was seen.
	LinesPerSecond float64 `json:"lines_per_second"`
	Backlog        int     `json:"backlog"`
}

// HistoryList has the history of each instrument that has had a pass since the daemon started.
type HistoryList struct {
	Instruments []History `json:"instruments"`
}

// stationRoutes returns the calls by which a station is run, and its results are passed on.
func stationRoutes() []route {
	const pass = "/passes/{instrument}/{pass}"
	return []route{{
		method: http.MethodDelete, path: pass, name: "deletePass", summary: "Delete a pass's cube and field; what it taught the calibration stays",
		answer: reflect.TypeFor[Changed](), handle: func(s *Server, c *call) error { return s.changePass(c, Control.DeletePass) },
	}, {
		method: http.MethodPost, path: pass + "/rerun", name: "rerunPass", summary: "Make a complete pass again, with the present calibration",
		body: reflect.TypeFor[RerunRequest](), answer: reflect.TypeFor[Rerun](), handle: (*Server).rerun,
	}, {
		method: http.MethodDelete, path: pass + "/rerun", name: "cancelRerun", summary: "Give up a rerun, and keep the old result",
		answer: reflect.TypeFor[Changed](), handle: func(s *Server, c *call) error { return s.changePass(c, Control.CancelRerun) },
	}, {
		method: http.MethodGet, path: "/history", name: "getHistory", summary: "Each instrument's rate and backlog in the last hour",
		answer: reflect.TypeFor[HistoryList](), handle: func(s *Server, c *call) error { return reply(c, HistoryList{s.Load()}, nil) },
	}, {
		method: http.MethodGet, path: "/events", name: "streamEvents", summary: "Server-sent events, each with an Event as its data",
		parameters: []parameter{
			{name: "after", kind: text, about: "The id of the last event seen. The header Last-Event-ID overrides it. By default all that are kept."},
			{name: "follow", kind: boolean, about: "With false, end after the events that there are."},
		},
		media: []string{eventMedia}, item: reflect.TypeFor[Event](), stream: true, handle: (*Server).streamEvents,
	}}
}

// Load returns each instrument's recent rate and backlog.
func (s *Server) Load() []History {
	if s.Control == nil {
		return []History{}
	}
	return list(s.Control.History())
}

// mayControl says why a pass cannot be deleted or run again, if so.
func (s *Server) mayControl(id store.PassID) error {
	err := id.Check()
	if err == nil && s.Control == nil {
		return Failf(http.StatusConflict, "only a running daemon can delete a pass or run it again")
	}
	return err
}

func (s *Server) changePass(c *call, change func(Control, store.PassID) error) error {
	id := c.pass()
	if err := s.mayControl(id); err != nil {
		return err
	}
	return reply(c, Changed{id.Instrument, id.Name}, change(s.Control, id))
}

func (s *Server) rerun(c *call) error {
	const maxRequest = 64 << 10
	var request RerunRequest
	decoder := json.NewDecoder(http.MaxBytesReader(c.w, c.Body, maxRequest))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&request)
	if err != nil && !errors.Is(err, io.EOF) {
		return Failf(http.StatusBadRequest, `the body cannot be read: %.200v; give none, or one such as {"settings": {"max_lag": 16}}`, err)
	}
	settings := map[string]string{}
	for key, value := range request.Settings {
		text := string(value)
		_ = json.Unmarshal(value, &text) // a number or a boolean stays as it was written
		settings[key] = text
	}
	if err := s.mayControl(c.pass()); err != nil {
		return err
	}
	accepted, err := s.Control.Rerun(c.pass(), settings)
	return reply(c, accepted, err)
}
