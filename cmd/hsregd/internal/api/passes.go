package api

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// Pass is the summary of a pass.
type Pass struct {
	Instrument string `json:"instrument"`
	Name       string `json:"pass"`
	// Serial tells a pass from an earlier, deleted one of the same name.
	Serial       uint64         `json:"serial"`
	GeometryName string         `json:"geometry_name"`
	Geometry     store.Geometry `json:"geometry"`
	Complete     bool           `json:"complete"`
	verdict.Summary
	// Lines counts the durable lines. MovingLines is an estimate until the pass is complete.
	Lines       int `json:"lines"`
	MovingLines int `json:"moving_lines"`
	Tiles       int `json:"tiles"`
	// Gaps counts the lines of both detectors that never came.
	Gaps int `json:"gaps"`
	// Start and End are the times of its lines; Begun and Updated are by the daemon's clock.
	Start   time.Time `json:"start,omitzero"`
	End     time.Time `json:"end,omitzero"`
	Begun   time.Time `json:"begun"`
	Updated time.Time `json:"updated"`
	// The lines of each verdict.
	Measured   int `json:"measured_lines"`
	Calibrated int `json:"calibration_lines"`
	Unknown    int `json:"unknown_lines"`
	verdict.Means
	// Residual is the mean departure of the measured lines' field from the calibration.
	Residual float64 `json:"residual"`
	Version  int     `json:"calibration_version"`
	// CubeBytes is the size of its cube, and StoreBytes that of its tiles' records.
	CubeBytes  int64 `json:"cube_bytes"`
	StoreBytes int64 `json:"store_bytes"`
}

// ID returns the pass's names.
func (p *Pass) ID() store.PassID { return store.PassID{Instrument: p.Instrument, Name: p.Name} }

// State says whether the pass is complete, or else whether it is among those that are being received.
func (p *Pass) State(open []Open) string {
	switch {
	case p.Complete:
		return "complete"
	case slices.ContainsFunc(open, func(o Open) bool { return o.Instrument == p.Instrument && o.Pass == p.Name }):
		return "open"
	}
	return "incomplete"
}

// Size returns all the bytes that the pass takes.
func (p *Pass) Size() int64 { return p.CubeBytes + p.StoreBytes }

func newPass(p *store.Pass) Pass {
	t, progress := verdict.Totals(p.Totals), &p.Progress
	finite(&t.DX, &t.DY, &t.Sigma, &t.Residual)
	moving := stream.VNIR
	if p.Geometry.Fixed == moving.String() {
		moving = stream.SWIR
	}
	movingLines := progress.Detectors[moving].Next
	if !progress.Done || movingLines == 0 {
		movingLines = int(min(float64(progress.Lines)*p.Geometry.ScaleY+0.5, stream.MaxLines))
	}
	return Pass{
		Instrument: p.ID.Instrument, Name: p.ID.Name, Serial: p.Serial, GeometryName: p.Geometry.String(), Geometry: p.Geometry,
		Summary:  p.Verdict(),
		Complete: progress.Done, Lines: progress.Lines, MovingLines: movingLines, Tiles: p.Tiles,
		Gaps:  progress.Lost(0) + progress.Lost(1),
		Start: moment(progress.Start), End: moment(progress.End), Begun: moment(p.Begun), Updated: moment(p.Updated),
		Measured: t.Lines[calib.Measured], Calibrated: t.Lines[calib.Calibrated], Unknown: t.Lines[calib.Unknown],
		Means: t.Means(), Residual: t.Residual / float64(max(t.Lines[calib.Measured], 1)),
		Version: p.Version, CubeBytes: p.Size() - p.Bytes, StoreBytes: p.Bytes,
	}
}

// PassPage is a page of passes. Next, if there are more, is the cursor of the next page.
type PassPage struct {
	Passes []Pass `json:"passes"`
	Next   int    `json:"next,omitempty"`
	// Damaged has a sentence for each record that is left out because it cannot be read.
	Damaged []string `json:"damaged,omitempty"`
}

// Passes returns a page of passes: of those with the given verdicts, if any are given. The query must have a limit.
func (s *Server) Passes(q store.PassQuery, grades ...verdict.Grade) (*PassPage, error) {
	page, limit := &PassPage{Passes: []Pass{}}, q.Limit
	q.Limit++
	if len(grades) > 0 {
		q.Limit = max(q.Limit, maxLimit)
	}
	for {
		passes, err := s.Store.Passes(q)
		damaged, err := tolerate(err)
		page.Damaged = union(page.Damaged, damaged)
		for i := range passes {
			p := newPass(&passes[i])
			if len(grades) > 0 && !slices.Contains(grades, p.Verdict) {
				continue
			}
			if len(page.Passes) == limit {
				page.Next = int(page.Passes[limit-1].Serial)
				return page, err
			}
			page.Passes = append(page.Passes, p)
		}
		if err != nil || len(passes) < q.Limit {
			return page, err
		}
		q.Before = passes[len(passes)-1].Serial
	}
}

// ParseGrades reads a list of verdicts between commas, which may be empty.
func ParseGrades(list string) (grades []verdict.Grade, err error) {
	for name := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' || r == ' ' }) {
		grade := verdict.Grade(name)
		if grade != verdict.Good && grade != verdict.Doubtful && grade != verdict.Bad {
			return nil, Failf(http.StatusBadRequest, "a verdict is good, doubtful or bad, not %.40q", name)
		}
		grades = append(grades, grade)
	}
	return grades, nil
}

func (s *Server) listPasses(c *call) error {
	grades, err := ParseGrades(c.query.Get("verdict"))
	if err != nil {
		return err
	}
	page, err := s.Passes(store.PassQuery{
		Instrument: c.query.Get("instrument"), Since: c.time("since"), Until: c.time("until"),
		Before: uint64(c.count("cursor", 0)), Limit: c.count("limit", defaultLimit),
	}, grades...)
	return reply(c, page, err)
}

// PassDetail is all that is known of a pass as a whole.
type PassDetail struct {
	Pass
	// Accuracy is left out if no line's field is known.
	Accuracy *Accuracy `json:"accuracy,omitempty"`
	// Calibration is the one with which the latest tile ended. It has the keystone of an exported field.
	Calibration calib.Calibration `json:"calibration"`
	// GapList has the first thousand runs of lines that never came.
	GapList verdict.Gaps `json:"gap_list,omitempty"`
}

// Detail returns a pass, without its accuracy.
func (s *Server) Detail(id store.PassID) (*PassDetail, error) {
	c, err := s.Store.Resume(id)
	if err != nil {
		return nil, err
	}
	detail := &PassDetail{Pass: newPass(&c.Pass), Calibration: c.Carry.Calibration}
	if detail.Gaps > 0 {
		detail.GapList, err = s.Store.Gaps(id)
	}
	return detail, err
}

func (s *Server) showPass(c *call) error {
	detail, err := s.Detail(c.pass())
	if err != nil {
		return err
	}
	err = s.Pacer.Do(c.Context(), func() error {
		survey, err := NewSurvey(s.Field(&detail.Pass), SurveySide, SurveySide)
		if err == nil {
			detail.Accuracy = survey.Accuracy(0, 0)
		}
		return err
	})
	return reply(c, detail, err)
}
