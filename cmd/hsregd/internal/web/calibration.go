package web

import (
	"fmt"
	"net/http"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
)

// driftRevisions is how much of the history is drawn, and listedRevisions how much is listed.
const driftRevisions, listedRevisions = 200, 15

type calibrationPage struct {
	*calibrationView
	api.Revision
	Model *calib.Calibration
	// Latest is the current version, Chosen the one that was asked for, and Other the one to compare with.
	Latest, Chosen, Other int
	Versions              []int
	History               []api.Revision
}

func (s *server) calibration(r *http.Request) (*answer, error) {
	instrument, query := r.PathValue("instrument"), r.URL.Query()
	g, err := s.Geometry(instrument, query.Get("geometry"))
	if err != nil {
		return nil, err
	}
	current, err := s.Store.Calibration(instrument, g, 0)
	if err != nil {
		return nil, err
	}
	return s.paced(r, fmt.Sprint(current.Number, current.Time), func() (*answer, error) {
		v := calibrationPage{Latest: current.Calibration.Version, Chosen: max(number(query, "version"), 0), Other: max(number(query, "compare"), 0)}
		shown, err := s.Store.Calibration(instrument, g, v.Chosen)
		if err != nil {
			return nil, err
		}
		var other *calib.Calibration
		if v.Other > 0 && v.Other != shown.Calibration.Version {
			compared, err := s.Store.Calibration(instrument, g, v.Other)
			if err != nil {
				return nil, err
			}
			other = &compared.Calibration
		}
		history, err := s.History(instrument, g, 0, driftRevisions)
		if err != nil {
			return nil, err
		}
		for version := v.Latest; version > max(v.Latest-driftRevisions, 0); version-- {
			v.Versions = append(v.Versions, version)
		}
		fixed, moving := detectorNames(g)
		v.Revision, v.Model, v.History = api.NewRevision(*shown), &shown.Calibration, history.Revisions[:min(len(history.Revisions), listedRevisions)]
		v.calibrationView = newCalibrationView(g, v.Model, other, fixed, moving)
		v.addDrift(history.Revisions)
		return render("calibration", page[calibrationPage]{Title: "Calibration of " + instrument, Live: true, View: v})
	})
}
