package web

import (
	"bytes"
	"fmt"
	"net/http"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
)

// scene is one moment of a pass, and the means to read its field and its pixels.
type scene struct {
	*server
	pass  *api.PassDetail
	field *api.Field
	// imagery is nil if there are no pixels to show, and unseen then says why.
	imagery *imagery
	unseen  error
	// offset is the displacement that was expected of recorded lines, as from their map positions.
	offset [2]float64
	// buffer holds the line that was read last. failure is the first in reading the store: the drawing goes on, and is thrown away.
	buffer  *calib.Row
	failure error
}

func (s *server) newScene(id store.PassID) (*scene, error) {
	pass, err := s.Detail(id)
	if err != nil {
		return nil, err
	}
	return &scene{server: s, pass: pass, field: s.Field(&pass.Pass), buffer: calib.NewRow(pass.Geometry.FixedSamples)}, nil
}

// row returns a line of the field, which holds until the next call.
func (s *scene) row(line int) *calib.Row {
	if s.failure == nil {
		s.failure = s.field.ReadRow(s.buffer, line)
	}
	return s.buffer
}

// ofPass returns the view that draws the pass which a request's path names.
func (s *server) ofPass(draw func(*scene, *http.Request) (*answer, error)) func(*http.Request) (*answer, error) {
	return func(r *http.Request) (*answer, error) {
		sc, err := s.newScene(store.PassID{Instrument: r.PathValue("instrument"), Name: r.PathValue("pass")})
		if err != nil {
			return nil, err
		}
		return draw(sc, r)
	}
}

// openCube gives the scene its pixels, until done is called. A pass whose cube cannot be opened still has its field.
func (s *scene) openCube() (done func()) {
	cube, err := s.OpenCube(&s.pass.Pass)
	if s.unseen = err; err != nil {
		return func() {}
	}
	s.imagery = correctedImagery(cube, &s.pass.Pass)
	return cube.Close
}

func (s *server) state(p *api.Pass) string {
	if s.Live == nil {
		return passState(p, nil)
	}
	return passState(p, s.Live.Status().Open)
}

func (s *scene) page(r *http.Request) (*answer, error) {
	pass, state := s.pass, s.state(&s.pass.Pass)
	return s.paced(r, fmt.Sprint(pass.Serial, pass.Updated.UnixNano(), pass.Lines, state), func() (*answer, error) {
		defer s.openCube()()
		v, err := s.view(r.Context(), parseFocus(r.URL.Query()), state, false)
		if err != nil {
			return nil, err
		}
		return render("pass", page[*passView]{Title: v.Heading, Live: true, View: v})
	})
}

func (s *scene) report(r *http.Request) (*answer, error) {
	pass := s.pass
	return s.paced(r, "", func() (*answer, error) {
		defer s.openCube()()
		v, err := s.view(r.Context(), parseFocus(r.URL.Query()), passState(&pass.Pass, nil), true)
		if err != nil {
			return nil, err
		}
		if history, err := s.History(pass.Instrument, pass.Geometry, 0, driftRevisions); err == nil && v.Calibrated != nil {
			v.Calibrated.addDrift(history.Revisions)
		}
		v.Written = time.Now()
		a, err := v.report()
		if err == nil {
			a.download = pass.Instrument + "-" + pass.Name + ".html"
		}
		return a, err
	})
}

func (v *passView) report() (*answer, error) {
	return render("pass", page[*passView]{Title: v.Heading, Report: true, View: v})
}

// point answers with the part of a pass's page that shows one pixel.
func (s *scene) point(r *http.Request) (*answer, error) {
	defer s.openCube()()
	v, err := s.probe(number(r.URL.Query(), "line"), number(r.URL.Query(), "sample"))
	if err != nil {
		return nil, err
	}
	return render("point", v)
}

func (s *scene) picture(r *http.Request) (*answer, error) {
	return s.paced(r, "", func() (*answer, error) {
		var file bytes.Buffer
		err := s.writeFigure(&file, s.pass.ID().String())
		return &answer{media: "image/png", body: file.Bytes(), download: s.pass.Instrument + "-" + s.pass.Name + "-field.png"}, err
	})
}
