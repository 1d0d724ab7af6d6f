package api

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

// DatabaseAlarm names the alarm that an overview raises for what it cannot read.
const DatabaseAlarm = "database"

// recentPasses is how many of the latest passes an overview looks through.
const recentPasses = 200

// Overview is a daemon's status, with what the store knows of each instrument.
type Overview struct {
	// Running is false if the store is read without its daemon. Status is then empty.
	Running bool      `json:"running"`
	Time    time.Time `json:"time"`
	Status
	Instruments []Instrument `json:"instruments"`
}

// Health says in a few words whether all is well.
func (o *Overview) Health() string {
	state := "stopped"
	if o.Ready {
		state = "ready"
	} else if o.Running {
		state = "not ready"
	}
	if len(o.Alarms) > 0 {
		state += ", with " + words.Count(len(o.Alarms), "alarm", "alarms")
	}
	return state
}

// ReplayCommand returns a command that gives the daemon a feed.
func (o *Overview) ReplayCommand() string {
	feed := "HOST:PORT"
	if len(o.Feeds) > 0 {
		feed = o.Feeds[0]
	}
	return "hsregd replay --feed " + feed + " --sim enmap --instrument enmap --pass first"
}

// Instrument is the state of one instrument.
type Instrument struct {
	Name string `json:"name"`
	// LinesPerSecond and Backlog are sums over its open passes.
	LinesPerSecond float64 `json:"lines_per_second"`
	Backlog        int     `json:"backlog"`
	// Pass is the one that was committed to last, and Tile that one's last tile.
	Pass *Pass `json:"latest_pass,omitempty"`
	Tile *Tile `json:"latest_tile,omitempty"`
	// Calibration is that of the pass's geometry.
	Calibration *Revision `json:"calibration,omitempty"`
}

// Overview returns the daemon's status.
func (s *Server) Overview() *Overview {
	o := &Overview{Running: s.Live != nil, Time: time.Now().UTC()}
	if o.Running {
		o.Status = s.Live.Status()
	}
	o.Feeds, o.Links, o.Open, o.Alarms = list(o.Feeds), list(o.Links), list(o.Open), list(o.Alarms)
	byName := map[string]*Instrument{}
	named := func(name string) *Instrument {
		if byName[name] == nil {
			byName[name] = &Instrument{Name: name}
		}
		return byName[name]
	}
	for _, open := range o.Open {
		i := named(open.Instrument)
		i.LinesPerSecond, i.Backlog = i.LinesPerSecond+open.LinesPerSecond, i.Backlog+open.Backlog
	}
	// A damaged store must not hide the links and alarms, so its error becomes one more alarm.
	for _, err := range [...]error{s.addPasses(o, named), s.addCalibrations(o, named)} {
		faults, err := store.SplitFaults(err)
		if err != nil {
			o.Alarms = append(slices.Clip(o.Alarms), Alarm{Name: DatabaseAlarm, Detail: err.Error()})
			break
		}
		for _, f := range faults {
			o.Alarms = append(slices.Clip(o.Alarms), Alarm{Name: DatabaseAlarm, Instrument: f.Instrument, Detail: Mend(f)})
		}
	}
	o.Instruments = lists.Map(slices.Sorted(maps.Keys(byName)), func(name string) Instrument { return *byName[name] })
	return o
}

func (s *Server) addPasses(o *Overview, named func(string) *Instrument) error {
	passes, err := s.Store.Passes(store.PassQuery{Limit: recentPasses})
	o.Alarms = append(slices.Clip(o.Alarms), faultAlarms(passes)...)
	for _, p := range passes {
		i := named(p.ID.Instrument)
		if i.Pass != nil && !moment(p.Updated).After(i.Pass.Updated) {
			continue
		}
		i.Pass, i.Tile = new(newPass(&p)), nil
		// Retention may have taken the pass meanwhile.
		if spans, err := s.Store.Spans(p.ID, p.Progress.Lines-1, p.Progress.Lines, 1); err == nil && len(spans) > 0 {
			i.Tile = new(newTile(spans[0]))
		}
	}
	return err
}

func (s *Server) addCalibrations(o *Overview, named func(string) *Instrument) error {
	calibrations, err := s.Store.Calibrations("")
	for _, r := range calibrations {
		if i := named(r.Instrument); i.Pass == nil || i.Pass.Geometry == r.Geometry {
			i.Calibration = new(NewRevision(r))
		}
		if r.Calibration.Waiting() && !r.Calibration.Pinned {
			o.Alarms = append(slices.Clip(o.Alarms), candidateAlarm(&r))
		}
	}
	return err
}

func (s *Server) status(c *call) error { return reply(c, s.Overview(), nil) }

// list makes an empty list appear as one in JSON, and not as null.
func list[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// The names of the alarms that follow from the store's records.
const (
	FaultAlarm     = "fault"
	CandidateAlarm = "candidate"
)

// StoredAlarms names all those that an overview adds to the daemon's own.
var StoredAlarms = []string{DatabaseAlarm, FaultAlarm, CandidateAlarm}

// faultAlarms returns one for each pass that is bad or has a fault, until a pass of its instrument that began after it
// proves sound. One over water or by night cannot show that. passes are in the store's order, the latest begun first.
func faultAlarms(passes []store.Pass) (alarms []Alarm) {
	soundSince := map[string]int64{}
	for i := range passes {
		p := &passes[i]
		id, v := p.ID, p.Verdict()
		var detail string
		switch {
		case p.Updated < soundSince[id.Instrument]:
			continue
		case len(v.Faults) > 0:
			// It leaves out all figures, so that it stays the same alarm while the pass grows.
			detail = fmt.Sprintf("pass %s has a fault (%s). What to try: %s", id.Name, v.Faults[0], v.Advice[0])
		case p.Progress.Done && v.Verdict == verdict.Bad:
			detail = fmt.Sprintf("pass %s is bad: %s", id.Name, v.Why())
		default:
			if p.Progress.Done && v.Check != nil {
				soundSince[id.Instrument] = max(soundSince[id.Instrument], p.Begun)
			}
			continue
		}
		alarms = append(alarms, Alarm{Name: FaultAlarm, Instrument: id.Instrument, Detail: detail})
	}
	return alarms
}

func candidateAlarm(r *store.Revision) Alarm {
	detail := fmt.Sprintf("a pass disagrees with the calibration of geometry %s. The change waits for another pass to confirm it: "+
		"'hsregd calib show' shows it, and 'hsregd calib accept' takes it now", r.Geometry)
	return Alarm{Name: CandidateAlarm, Instrument: r.Instrument, Detail: detail}
}
