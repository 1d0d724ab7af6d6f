package web

import (
	"fmt"
	"html/template"
	"image"
	"image/png"
	"io"
	"math"
	"net/http"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// component is one of the things that a field says about each pixel, with the range of its colours.
type component struct {
	name      string
	values    kernel.Plane
	low, high float32
}

func components(s *api.Survey) []component {
	all := []component{{name: "dx, across track", values: s.DX}, {name: "dy, along track", values: s.DY}, {name: "Standard error", values: s.Sigma}}
	for i := range all {
		c := &all[i]
		if c.low, c.high = picture.Range(c.values, 0.002); i == 2 {
			c.low, c.high = 0, max(c.high, leastSpan)
		}
		// Rounding errors in a flat field are not made to look like features.
		if lack := leastSpan - (c.high - c.low); lack > 0 {
			c.low, c.high = c.low-lack/2, c.high+lack/2
		}
	}
	return all
}

// maps draws the whole pass's field as arrows and in colour. It draws nothing if none of it is known.
func (s *scene) maps(survey *api.Survey, quicklook kernel.Plane, window image.Rectangle, cursor image.Point) (drawings []template.HTML) {
	if s.pass.Accuracy == nil {
		return nil
	}
	const width = panelWidth - 156
	whole := image.Rect(0, 0, s.field.Samples, s.field.Lines)
	blank := chart.Map{
		Area: whole, Cursor: cursor, Width: width,
		Height: int(min(max(width*float64(whole.Dy())/float64(whole.Dx()), 0.5*width), 1.1*width)),
	}
	if window != whole {
		blank.Frame = window
	}
	arrows := blank
	arrows.Title, arrows.Arrows = "Field, less its mean", []chart.Arrow{}
	if quicklook.H > 0 {
		arrows.Layers = []chart.Layer{{Image: picture.Grey(quicklook), Area: whole, Class: "faint"}}
	}
	meanX, meanY := mean(survey.DX.Pix), mean(survey.DY.Pix)
	columns, rows := min(arrows.Width/chart.ArrowSpacing, survey.DX.W), min(arrows.Height/chart.ArrowSpacing, survey.DX.H)
	for i := range columns * rows {
		x, y := api.Spread(i%columns, columns, survey.DX.W), api.Spread(i/columns, rows, survey.DX.H)
		if dx := survey.DX.At(x, y); !vec.IsNaN(dx) {
			arrows.Arrows = append(arrows.Arrows, chart.Arrow{
				X: float64(api.Spread(x, survey.DX.W, whole.Dx())), Y: float64(api.Spread(y, survey.DX.H, whole.Dy())),
				DX: float64(dx - meanX), DY: float64(survey.DY.At(x, y) - meanY),
			})
		}
	}
	for _, c := range components(survey) {
		m := blank
		m.Title, m.Bar = c.name, &chart.Bar{Low: c.low, High: c.high, Label: "pixels"}
		m.Layers = []chart.Layer{{Image: picture.Heat(c.values, c.low, c.high), Area: whole}}
		drawings = append(drawings, drawMap(&m))
	}
	return []template.HTML{drawings[0], drawings[1], drawMap(&arrows), drawings[2]}
}

// writeFigure writes the field's components side by side, as PNG.
func (s *scene) writeFigure(w io.Writer, title string) error {
	p, f := s.pass, s.field
	if f.Lines == 0 {
		return api.Failf(http.StatusNotFound, "pass %s has no durable lines", p.ID())
	}
	const side = picture.PanelWidth / 2
	width := min(side, f.Samples)
	height := int(math.Ceil(float64(width) * float64(f.Lines) / float64(f.Samples)))
	survey, err := api.NewSurvey(f, width, min(max(height, width/4), side))
	if err != nil {
		return err
	}
	var panels []picture.Panel
	for _, c := range components(survey) {
		panels = append(panels, picture.Panel{
			Title: c.name, Image: picture.Heat(c.values, c.low, c.high), Low: fmt.Sprintf("%.3f", c.low), High: fmt.Sprintf("%.3f px", c.high),
		})
	}
	fixed, _ := detectorNames(p.Geometry)
	figure := picture.Figure{
		Title: "Field of " + title, Rows: [][]picture.Panel{panels},
		Subtitle: fmt.Sprintf("On the %s grid, in its pixels. Samples 0 to %d run across, and lines 0 to %d down. Grey is unknown.", fixed, f.Samples-1, f.Lines-1),
	}
	drawn, err := figure.Draw()
	if err != nil {
		return err
	}
	return png.Encode(w, drawn)
}
