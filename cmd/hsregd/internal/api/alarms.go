package api

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/store"
)

// The names of the alarms that follow from the store's records.
const (
	FaultAlarm     = "fault"
	CandidateAlarm = "candidate"
)

// StoredAlarms names all those that an overview adds to the daemon's own.
var StoredAlarms = []string{DatabaseAlarm, FaultAlarm, CandidateAlarm}

// faultAlarms returns one for each instrument whose latest pass with anything to see has a fault. A pass over water
// or by night cannot show that a fault has been mended. passes are the latest first.
func faultAlarms(passes []store.Pass) (alarms []Alarm) {
	var decided []string
	for i := range passes {
		id := passes[i].ID
		if id != id.Original() || slices.Contains(decided, id.Instrument) {
			continue
		}
		v := passes[i].Verdict()
		if len(v.Faults) > 0 {
			// It leaves out all figures, so that it stays the same alarm while the pass grows.
			detail := fmt.Sprintf("pass %s has a fault (%s). What to try: %s", id.Name, v.Faults[0], v.Advice[0])
			alarms = append(alarms, Alarm{Name: FaultAlarm, Instrument: id.Instrument, Detail: detail})
		}
		if len(v.Faults) > 0 || v.Check != nil {
			decided = append(decided, id.Instrument)
		}
	}
	slices.SortFunc(alarms, func(a, b Alarm) int { return strings.Compare(a.Instrument, b.Instrument) })
	return alarms
}

func candidateAlarm(r *store.Revision) Alarm {
	detail := fmt.Sprintf("a pass disagrees with the calibration of geometry %s. The change waits for another pass to confirm it: "+
		"'hsregd calib show' shows it, and 'hsregd calib accept' takes it now", r.Geometry)
	return Alarm{Name: CandidateAlarm, Instrument: r.Instrument, Detail: detail}
}
