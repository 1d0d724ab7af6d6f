package web

import (
	"bytes"
	"fmt"
	"image/png"
	"net/http"
	"time"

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
}

func passID(r *http.Request) store.PassID {
	return store.PassID{Instrument: r.PathValue("instrument"), Name: r.PathValue("pass")}
}

// withScene draws from a pass and its cube. A pass whose cube cannot be opened still has its field.
func (s *server) withScene(pass *api.PassDetail, draw func(*scene) (*answer, error)) (*answer, error) {
	sc := &scene{server: s, pass: pass, field: s.Field(&pass.Pass)}
	cube, err := s.OpenCube(&pass.Pass)
	if sc.unseen = err; err == nil {
		defer cube.Close()
		sc.imagery = correctedImagery(cube, &pass.Pass)
	}
	return draw(sc)
}

func (s *server) state(p *api.Pass) string {
	if s.Live == nil {
		return passState(p, nil)
	}
	return passState(p, s.Live.Status().Open)
}

func (s *server) pass(r *http.Request) (*answer, error) {
	pass, err := s.Detail(passID(r))
	if err != nil {
		return nil, err
	}
	state := s.state(&pass.Pass)
	return s.paced(r, fmt.Sprint(pass.Serial, pass.Updated.UnixNano(), pass.Lines, state), func() (*answer, error) {
		return s.withScene(pass, func(sc *scene) (*answer, error) {
			v, err := sc.view(r.Context(), parseFocus(r.URL.Query()), state, false)
			if err != nil {
				return nil, err
			}
			return render("pass", page[*passView]{Title: v.Heading, Live: true, View: v})
		})
	})
}

func (s *server) report(r *http.Request) (*answer, error) {
	pass, err := s.Detail(passID(r))
	if err != nil {
		return nil, err
	}
	return s.paced(r, "", func() (*answer, error) {
		return s.withScene(pass, func(sc *scene) (*answer, error) {
			v, err := sc.view(r.Context(), parseFocus(r.URL.Query()), passState(&pass.Pass, nil), true)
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
	})
}

func (v *passView) report() (*answer, error) {
	return render("pass", page[*passView]{Title: v.Heading, Report: true, View: v})
}

// point answers with the part of a pass's page that shows one pixel.
func (s *server) point(r *http.Request) (*answer, error) {
	pass, err := s.Detail(passID(r))
	if err != nil {
		return nil, err
	}
	return s.withScene(pass, func(sc *scene) (*answer, error) {
		v, err := sc.probe(number(r.URL.Query(), "line"), number(r.URL.Query(), "sample"))
		if err != nil {
			return nil, err
		}
		return render("point", v)
	})
}

func (s *server) picture(r *http.Request) (*answer, error) {
	pass, err := s.Detail(passID(r))
	if err != nil {
		return nil, err
	}
	return s.paced(r, "", func() (*answer, error) {
		figure, err := fieldFigure(pass.ID().String(), &pass.Pass, s.Field(&pass.Pass))
		if err != nil {
			return nil, err
		}
		var file bytes.Buffer
		err = png.Encode(&file, figure)
		return &answer{media: "image/png", body: file.Bytes(), download: pass.Instrument + "-" + pass.Name + "-field.png"}, err
	})
}
