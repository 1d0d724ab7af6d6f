package api

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

// MaxImport is the size of the largest calibration that is taken, in bytes of JSON.
const MaxImport = 4 << 20

// Revision is the summary of a calibration at one moment.
type Revision struct {
	Instrument   string `json:"instrument"`
	GeometryName string `json:"geometry_name"`
	// Number counts the history from 1. It is left out for a current state that is not in it yet.
	Number  int  `json:"revision,omitempty"`
	Version int  `json:"version"`
	Tiles   int  `json:"tiles"`
	Pinned  bool `json:"pinned"`
	// Time is that of the change, Cause what made it, and Measured the time of the last tile fused.
	Time     time.Time `json:"time,omitzero"`
	Cause    string    `json:"cause"`
	Pass     string    `json:"pass,omitempty"`
	Measured time.Time `json:"measured,omitzero"`
	// MeanDX and MeanDY are means across the slit, with their standard errors.
	MeanDX  float64 `json:"mean_dx"`
	MeanDY  float64 `json:"mean_dy"`
	SigmaDX float64 `json:"sigma_dx"`
	SigmaDY float64 `json:"sigma_dy"`
	// LagScatter is the standard deviation of dy from pass to pass.
	LagScatter float64 `json:"lag_scatter"`
	// Candidate is left out unless the latest tiles disagree with the calibration.
	Candidate *Candidate `json:"candidate,omitempty"`
}

// Candidate is a change of a calibration that has not been confirmed.
type Candidate struct {
	Tiles    int     `json:"tiles"`
	MeanDX   float64 `json:"mean_dx"`
	MeanDY   float64 `json:"mean_dy"`
	Mirrored bool    `json:"mirrored"`
	// LagOnly says that it differs in the lag alone, which any pass may. Waiting says that it raises an alarm.
	LagOnly bool `json:"lag_only"`
	Waiting bool `json:"waiting"`
}

func newCandidate(c *calib.Calibration) *Candidate {
	held := &c.Candidate
	if held.Tiles == 0 {
		return nil
	}
	return &Candidate{
		Tiles: held.Tiles, MeanDX: held.Slit.Terms[0][0], MeanDY: held.Slit.Terms[1][0], Mirrored: held.Mirrored,
		LagOnly: held.LagOnly, Waiting: c.Waiting() && !c.Pinned,
	}
}

// String describes the candidate for a person.
func (c *Candidate) String() string {
	text := fmt.Sprintf("dx %+.3f, dy %+.3f px, from %s", c.MeanDX, c.MeanDY, words.Count(c.Tiles, "tile", "tiles"))
	if c.Mirrored {
		text += ", mirrored"
	}
	if c.LagOnly {
		return text + "; only its lag differs, as that of any pass may"
	}
	return text + "; it waits until it is confirmed, or for 'hsregd calib accept'"
}

// NewRevision sums up a stored revision.
func NewRevision(r store.Revision) Revision {
	c := &r.Calibration
	return Revision{
		Instrument: r.Instrument, GeometryName: r.Geometry.String(), Number: r.Number, Version: c.Version, Tiles: c.Tiles,
		Pinned: c.Pinned, Time: moment(r.Time), Cause: r.Cause, Pass: r.Pass, Measured: moment(r.Measured),
		MeanDX: c.Slit.Terms[0][0], MeanDY: c.Slit.Terms[1][0],
		SigmaDX: math.Sqrt(max(c.Slit.Covariance[0][0], 0)), SigmaDY: math.Sqrt(max(c.Slit.Covariance[1][0], 0)),
		LagScatter: c.LagScatter(), Candidate: newCandidate(c),
	}
}

// Calibration is a revision in full. It is also the file that calib export writes.
type Calibration struct {
	Revision
	Geometry store.Geometry    `json:"geometry"`
	Model    calib.Calibration `json:"calibration"`
}

// Import is a calibration from outside. Without a geometry, it is for the one that the instrument has.
type Import struct {
	Geometry *store.Geometry   `json:"geometry,omitempty"`
	Measured time.Time         `json:"measured,omitzero"`
	Model    calib.Calibration `json:"calibration"`
}

// CalibrationList has the current state of calibrations.
type CalibrationList struct {
	Calibrations []Revision `json:"calibrations"`
	// Damaged has a sentence for each record that is left out because it cannot be read.
	Damaged []string `json:"damaged,omitempty"`
}

// RevisionPage is a page of a history. Next, if there is more, is the cursor of the next page.
type RevisionPage struct {
	Revisions []Revision `json:"revisions"`
	Next      int        `json:"next,omitempty"`
	// Damaged has a sentence for each record that is left out because it cannot be read.
	Damaged []string `json:"damaged,omitempty"`
}

// Geometry finds one of an instrument's calibrated geometries by name. No name means its only one.
func (s *Server) Geometry(instrument, name string) (store.Geometry, error) {
	all, err := s.Store.Calibrations(instrument)
	faults, err := store.SplitFaults(err)
	if err != nil {
		return store.Geometry{}, err
	}
	for _, f := range faults { // one that is damaged must be found, to be mended
		if f.Instrument == instrument {
			all = append(all, store.Revision{Geometry: f.Geometry})
		}
	}
	var names []string
	for _, r := range all {
		if names = append(names, r.Geometry.String()); name == r.Geometry.String() || name == "" && len(all) == 1 {
			return r.Geometry, nil
		}
	}
	switch {
	case len(all) == 0:
		err = Failf(http.StatusNotFound, "instrument %.80q has no calibration: it gets one from its first measured tile", instrument)
	case name == "":
		err = Failf(http.StatusBadRequest, "instrument %s has several geometries, so give the geometry (--geometry), one of %s", instrument, strings.Join(names, ", "))
	default:
		err = Failf(http.StatusNotFound, "instrument %s has no geometry %.80q, only %s", instrument, name, strings.Join(names, ", "))
	}
	return store.Geometry{}, err
}

func (s *Server) listCalibrations(c *call) error {
	all, err := s.Store.Calibrations(c.query.Get("instrument"))
	damaged, err := tolerate(err)
	return reply(c, CalibrationList{lists.Map(all, NewRevision), damaged}, err)
}

// History returns up to limit revisions, below a number unless that is zero.
func (s *Server) History(instrument string, g store.Geometry, below, limit int) (*RevisionPage, error) {
	const together = 16 // each is read whole, keystone and all
	page := &RevisionPage{Revisions: []Revision{}}
	for below != 1 && len(page.Revisions) < limit {
		part, err := s.Store.History(instrument, g, below, min(together, limit-len(page.Revisions)))
		damaged, err := tolerate(err)
		page.Damaged = union(page.Damaged, damaged)
		if err != nil || len(part) == 0 {
			return page, err
		}
		page.Revisions = append(page.Revisions, lists.Map(part, NewRevision)...)
		below = part[len(part)-1].Number
	}
	if below > 1 {
		page.Next = below
	}
	return page, nil
}

func (s *Server) history(c *call) error {
	g, err := s.Geometry(c.PathValue("instrument"), c.query.Get("geometry"))
	if err != nil {
		return err
	}
	page, err := s.History(c.PathValue("instrument"), g, c.count("cursor", 0), c.count("limit", defaultLimit))
	return reply(c, page, err)
}

// calibration answers with what act makes of the calibration that a call names.
func (s *Server) calibration(c *call, g *store.Geometry, act func(instrument string, g store.Geometry) (*store.Revision, error)) error {
	if g == nil {
		found, err := s.Geometry(c.PathValue("instrument"), c.query.Get("geometry"))
		if g = &found; err != nil {
			return err
		}
	}
	r, err := act(c.PathValue("instrument"), *g)
	if damaged, _ := tolerate(err); len(damaged) > 0 {
		return fmt.Errorf("%w: %s", store.ErrDamaged, damaged[0])
	}
	if err != nil {
		return err
	}
	if c.Method == http.MethodPost && s.Changed != nil {
		s.Changed(r)
	}
	return reply(c, Calibration{NewRevision(*r), r.Geometry, r.Calibration}, nil)
}

// ofVersion returns the handler that applies a method of the store to the calibration and the version that a call names.
func ofVersion(act func(*store.Store, string, store.Geometry, int) (*store.Revision, error)) func(*Server, *call) error {
	return func(s *Server, c *call) error {
		return s.calibration(c, nil, func(instrument string, g store.Geometry) (*store.Revision, error) {
			return act(s.Store, instrument, g, c.count("version", 0))
		})
	}
}

func (s *Server) unpin(c *call) error { return s.calibration(c, nil, s.Store.Unpin) }

func (s *Server) accept(c *call) error { return s.calibration(c, nil, s.Store.Accept) }

func (s *Server) reset(c *call) error { return s.calibration(c, nil, s.Store.Reset) }

func (s *Server) importCalibration(c *call) error {
	var in Import
	body, err := io.ReadAll(http.MaxBytesReader(c.w, c.Body, MaxImport))
	if err == nil {
		err = json.Unmarshal(WholeNumbers(body), &in)
	}
	if err != nil {
		return Failf(http.StatusBadRequest, "the calibration cannot be read: %.200v", err)
	}
	if name := c.query.Get("geometry"); in.Geometry != nil && name != "" && name != in.Geometry.String() {
		return Failf(http.StatusBadRequest, "the calibration is for geometry %.80s, not %.80s", in.Geometry, name)
	}
	var measured int64
	if !in.Measured.IsZero() {
		measured = nanoseconds(in.Measured)
	}
	return s.calibration(c, in.Geometry, func(instrument string, g store.Geometry) (*store.Revision, error) {
		return s.Store.Import(instrument, g, &in.Model, measured)
	})
}
