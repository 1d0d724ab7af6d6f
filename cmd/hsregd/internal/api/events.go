package api

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

// The kinds of [Event].
const (
	PassEvent        = "pass"
	DeletedEvent     = "deleted"
	CalibrationEvent = "calibration"
	AlarmEvent       = "alarm"
	ClearedEvent     = "cleared"
	// GapEvent stands for events that are no longer kept.
	GapEvent = "gap"
)

const (
	eventMedia = "text/event-stream"
	// eventBatch is how many events are read at once.
	eventBatch = 64
	// heartbeat is the longest silence on a stream, so that proxies keep it open and a dead reader is noticed.
	heartbeat = 15 * time.Second
)

// Event tells of something that has happened. It has the record that its kind calls for, as that was then.
type Event struct {
	ID          uint64    `json:"id"`
	Kind        string    `json:"kind"`
	Time        time.Time `json:"time"`
	Pass        *Pass     `json:"pass,omitempty"`
	Calibration *Revision `json:"calibration,omitempty"`
	Alarm       *Alarm    `json:"alarm,omitempty"`
}

func newEvent(stored store.Event) Event {
	e := Event{ID: stored.ID, Kind: GapEvent, Time: moment(stored.Time)}
	switch {
	case stored.Finished != nil:
		e.Kind, e.Pass = PassEvent, new(newPass(stored.Finished))
	case stored.Deleted != nil:
		e.Kind, e.Pass = DeletedEvent, new(newPass(stored.Deleted))
	case stored.Calibration != nil:
		e.Kind, e.Calibration = CalibrationEvent, new(NewRevision(*stored.Calibration))
	case stored.Alarm != nil:
		a := stored.Alarm
		e.Kind, e.Alarm = AlarmEvent, &Alarm{Name: a.Name, Detail: a.Detail, Instrument: a.Instrument, Since: moment(a.Since)}
		if a.Cleared {
			e.Kind = ClearedEvent
		}
	}
	return e
}

// Events returns some of the events that follow an ID, in order, with a gap wherever any are missing.
func (s *Server) Events(after uint64) ([]Event, error) {
	stored, err := s.Store.Events(after, eventBatch)
	var events []Event
	for _, e := range stored {
		if e.Previous != after {
			events = append(events, Event{ID: e.Previous, Kind: GapEvent, Time: moment(e.Time)})
		}
		events = append(events, newEvent(e))
		after = e.ID
	}
	return events, err
}

// LatestEvents returns the last events, the latest first.
func (s *Server) LatestEvents(limit int) ([]Event, error) {
	stored, err := s.Store.LatestEvents(limit)
	return lists.Map(stored, newEvent), err
}

// lastSeen returns the ID after which a caller wants events. A browser that reconnects keeps its first URL, so
// the header wins. An ID that is still to come would silently hide events, and is refused.
func (s *Server) lastSeen(c *call) (uint64, error) {
	text := cmp.Or(c.Header.Get("Last-Event-ID"), c.query.Get("after"), "0")
	after, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return 0, Failf(http.StatusBadRequest, "%.80q is not the id of an event", text)
	}
	latest, err := s.Store.LatestEvents(1)
	if after > uint64(time.Now().UnixMicro()) && (len(latest) == 0 || after > latest[0].ID) {
		return 0, Failf(http.StatusBadRequest, "there has been no event %d yet", after)
	}
	return after, err
}

// streamEvents answers with server-sent events, as the HTML standard defines them.
func (s *Server) streamEvents(c *call) error {
	after, err := s.lastSeen(c)
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", eventMedia)
	follow := c.query.Get("follow") != "false" && c.Method != http.MethodHead
	for {
		news := s.Store.NextEvent()
		events, err := s.Events(after)
		if err != nil {
			return err
		}
		for _, e := range events {
			data, err := json.Marshal(e)
			if err == nil {
				_, err = fmt.Fprintf(c, "id: %d\nevent: %s\ndata: %s\n\n", e.ID, e.Kind, data)
			}
			if err != nil {
				return err
			}
			after = e.ID
		}
		if len(events) > 0 {
			continue
		}
		if !follow {
			return nil
		}
		c.flush()
		select {
		case <-news:
		case <-time.After(heartbeat):
			fmt.Fprint(c, ":\n\n") // a failure ends the call's context
		case <-s.Stopping:
			return nil
		case <-c.Context().Done():
			return nil
		}
	}
}

// flush sends what has been written so far.
func (c *call) flush() {
	c.started = true
	_ = http.NewResponseController(c.w).Flush() // the next write reports a broken connection
}
