package web

import (
	"bytes"
	"fmt"
	"image"
	"net/http"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/kernel/vec"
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

func (s *scene) page(r *http.Request) (*answer, error) {
	pass, state := s.pass, s.pass.State(s.OpenPasses())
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
		v, err := s.view(r.Context(), parseFocus(r.URL.Query()), pass.State(nil), true)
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

// closeUpPlaces is how many places along each axis are tried for a report's window.
const closeUpPlaces = 16

// bestTexture returns the middle of the window, of a given size, in which the detectors have most texture in common.
// That is where the field is known best, so a window scores the sum of 1/σ² over the pixels that both detectors see.
func (s *scene) bestTexture(survey *api.Survey, size image.Point) image.Point {
	whole := image.Rect(0, 0, s.field.Samples, s.field.Lines)
	seen := whole
	if im, g := s.imagery, &s.pass.Geometry; im != nil && im.recorded {
		seen.Max = image.Pt(int(float64(im.moving.samples)/g.ScaleX), int(float64(im.moving.lines)/g.ScaleY))
	}
	w, h := survey.Sigma.W, survey.Sigma.H
	cells := image.Pt(max(size.X*w/whole.Dx(), 1), max(size.Y*h/whole.Dy(), 1))
	best, most := whole.Max.Div(2), float32(0)
	for i := range closeUpPlaces * closeUpPlaces {
		left, top := api.Spread(i%closeUpPlaces, closeUpPlaces, w-cells.X+1), api.Spread(i/closeUpPlaces, closeUpPlaces, h-cells.Y+1)
		var score float32
		for k := range cells.X * cells.Y {
			x, y := left+k%cells.X, top+k/cells.X
			moved := image.Pt(api.Spread(x, w, whole.Dx())+int(survey.DX.At(x, y)), api.Spread(y, h, whole.Dy())+int(survey.DY.At(x, y)))
			if sigma := survey.Sigma.At(x, y); !vec.IsNaN(sigma) && moved.In(seen) {
				score += 1 / (sigma * sigma)
			}
		}
		if score > most {
			best, most = image.Pt(api.Spread(left+cells.X/2, w, whole.Dx()), api.Spread(top+cells.Y/2, h, whole.Dy())), score
		}
	}
	return best
}
