package api

import (
	"fmt"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/store"
)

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
