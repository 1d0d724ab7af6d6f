package web

import (
	"cmp"
	"context"
	"errors"
	"html/template"
	"image"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
)

// bandChoice is an entry in the list of a detector's bands.
type bandChoice struct {
	Number   int
	Label    string
	Selected bool
}

// passView is all that is shown of a pass.
type passView struct {
	*api.PassDetail
	Heading, State string
	// FixedName and MovingName are what the two detectors are called.
	FixedName, MovingName string
	// Written is when a daemon wrote the report. That of two files has no time, so that it is always the same.
	Written time.Time

	Focus                   focus
	Widths                  []int
	Modes                   []string
	FixedBands, MovingBands []bandChoice
	Window                  image.Rectangle

	Strip      template.HTML
	Comparison *comparison
	// Unseen says why there is no comparison.
	Unseen string
	// Point is the pixel that is probed. A report, which cannot ask for more, has a grid of Points too.
	Point  *pointView
	Points []*pointView
	// Edge is in a report only.
	Edge      *edgeView
	fixedBand int

	Maps, Along, Residuals []template.HTML
	// TileList has the tiles around the window.
	TileList   []api.Tile
	Calibrated *calibrationView
}

// Middle returns the middle of the window.
func (v *passView) Middle() image.Point { return v.Window.Min.Add(v.Window.Size().Div(2)) }

func (s *scene) view(ctx context.Context, f focus, state string, report bool) (*passView, error) {
	p := s.pass
	v := &passView{PassDetail: p, Heading: p.Instrument + " / " + p.Name, State: state, Focus: f, Widths: widths, Modes: modes}
	if v.FixedName, v.MovingName = detectorNames(p.Geometry); s.imagery != nil {
		v.FixedName, v.MovingName = s.imagery.fixed.name, s.imagery.moving.name
	}
	if p.Lines == 0 {
		return v, nil
	}
	survey, err := api.NewSurvey(s.field, api.SurveySide, api.SurveySide)
	if err != nil {
		return nil, err
	}
	var cursor image.Point
	v.Window, cursor = v.Focus.place(&p.Pass, state == "open")
	if report && max(f.x, f.y, f.Line, f.Sample) < 0 {
		middle := s.bestTexture(survey, v.Window.Size())
		v.Focus.x, v.Focus.y = middle.X, middle.Y
		v.Window, cursor = v.Focus.place(&p.Pass, false)
	}
	tiles := s.tiles(v.Window, report)
	// The field is still worth showing if the pixels cannot be.
	quicklook, err := s.addImagery(ctx, v, tiles.firstMeasured, cursor)
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	} else if err != nil {
		v.Unseen, v.Comparison = err.Error(), nil
		s.imagery, quicklook = nil, kernel.Plane{}
	}
	p.Accuracy = survey.Accuracy(s.offset[0], s.offset[1])
	v.Strip, v.Maps, v.TileList = s.strip(quicklook, tiles, v.Window, cursor), s.maps(survey, quicklook, v.Window, cursor), tiles.listed
	v.Along, v.Residuals = s.along(tiles, v.Window), s.residuals(tiles)
	if v.Point, err = s.probe(cursor.Y, cursor.X); err != nil || !report {
		return v, cmp.Or(s.failure, err)
	}
	if p.Calibration.Known() {
		v.Calibrated = newCalibrationView(p.Geometry, &p.Calibration, nil, v.FixedName, v.MovingName)
	}
	if s.imagery != nil {
		v.Edge, err = s.edge(ctx, v.Window, v.fixedBand)
	}
	if err != nil {
		return nil, err
	}
	v.Points, err = s.probeGrid(v.Window)
	return v, cmp.Or(s.failure, err)
}

// addImagery compares the detectors, and returns a small picture of the whole pass.
func (s *scene) addImagery(ctx context.Context, v *passView, firstMeasured int, cursor image.Point) (quicklook kernel.Plane, err error) {
	im, f := s.imagery, &v.Focus
	if im == nil {
		return quicklook, s.unseen
	} else if len(im.fixed.own) == 0 || len(im.moving.own) == 0 {
		return quicklook, errors.New("the cube has no band of one of the detectors on its own")
	}
	automatic := f.Fixed < 0 && f.Moving < 0
	pair, known := s.choices[s.pass.Serial]
	if !known || !automatic {
		pair = s.chooseBands(max(firstMeasured, 0), f.Fixed, f.Moving)
	}
	if !known && automatic && firstMeasured >= 0 && cmp.Or(s.failure, im.failure()) == nil {
		const remembered = 64
		if len(s.choices) >= remembered {
			clear(s.choices)
		}
		s.choices[s.pass.Serial] = pair
	}
	v.fixedBand = pair.fixed
	v.FixedBands, v.MovingBands = im.fixed.choices(f.Fixed), im.moving.choices(f.Moving)
	v.Comparison = s.compare(ctx, v.Window, pair, cursor)
	return im.fixed.quicklook(pair.fixed, stripWidth, stripHeight), im.failure()
}

func (d *detector) choices(selected int) []bandChoice {
	return lists.Map(d.own, func(band int) bandChoice { return bandChoice{band + 1, d.label(band), band == selected} })
}
