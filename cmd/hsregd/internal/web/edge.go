package web

import (
	"context"
	"html/template"
	"image"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/internal/lists"
)

// edgeView is the spectrum at a sharp edge, where a misplaced or wider footprint shows most.
type edgeView struct {
	Line, Sample int
	Chart        template.HTML
}

// edge plots the spectrum at the sharpest edge that a band shows in a window. It returns nil if no edge there
// has both detectors, or if they have too few bands.
func (s *scene) edge(ctx context.Context, window image.Rectangle, band int) (*edgeView, error) {
	at, found := s.sharpest(window, band)
	if !found {
		return nil, s.imagery.failure()
	}
	p, err := s.field.Point(s.pass.Geometry, at.Y, at.X)
	if err != nil {
		return nil, err
	}
	after, err := s.imagery.merged(ctx, p)
	if err != nil || len(after) < leastSpectrum {
		return nil, err
	}
	before := s.unregistered(p)
	c := spectrumChart(after)
	c.Title = "Spectrum at a sharp edge, before and after"
	// Bands without wavelengths are plotted by their numbers, so the spectrum is kept whole.
	whole := slices.Clone(after)
	for i, band := range s.imagery.moving.own {
		whole[band] = before[i]
		whole[band].Detector = "before"
	}
	for _, series := range spectrumChart(whole).Series {
		if series.Name == "before" {
			const grey = 8
			series.Name, series.Style = s.imagery.moving.name+", before", chart.Dashed
			series.Colour = grey
			c.Series = append(c.Series, series)
		}
	}
	return &edgeView{Line: at.Y, Sample: at.X, Chart: drawChart(c)}, s.imagery.failure()
}

// sharpest returns the pixel of a window with the steepest gradient, among those that have a field and whose
// moving pixels, before and after, lie within the image.
func (s *scene) sharpest(window image.Rectangle, band int) (at image.Point, found bool) {
	plane := s.imagery.fixed.window(band, window)
	var steepest float32
	for y := 1; y < plane.H-1; y++ {
		row := s.row(window.Min.Y + y)
		for x := 1; x < plane.W-1; x++ {
			gx, gy := plane.At(x+1, y)-plane.At(x-1, y), plane.At(x, y+1)-plane.At(x, y-1)
			if p := window.Min.Add(image.Pt(x, y)); gx*gx+gy*gy > steepest && s.seenTwice(p, row) {
				at, steepest = p, gx*gx+gy*gy
			}
		}
	}
	return at, steepest > 0
}

// seenTwice reports whether a pixel has a field, and lies well within the image both moved by it and moved back.
func (s *scene) seenTwice(p image.Point, row *calib.Row) bool {
	const margin = 4 // pixels: the reach of the longest filter
	dx, dy := float64(row.DX[p.X])-s.offset[0], float64(row.DY[p.X])-s.offset[1]
	inner := image.Rect(0, 0, s.field.Samples, s.field.Lines).Inset(margin)
	step := image.Pt(int(math.Round(dx)), int(math.Round(dy)))
	return row.Sources[p.X] != calib.Unknown && p.Add(step).In(inner) && p.Sub(step).In(inner)
}

// unregistered returns the moving detector's bands at a pixel, as they would be without the field. Of a
// corrected cube, those are the bands of the pixel that the field has moved them to.
func (s *scene) unregistered(p *api.Point) []api.Reading {
	im, g := s.imagery, &s.pass.Geometry
	if im.recorded {
		sample, line := g.Calib().Position(float64(p.Sample), float64(p.Line), s.offset[0], s.offset[1], p.Mirrored)
		return im.moving.average(sample, line, g.ScaleX, g.ScaleY)
	}
	all := im.moving.average(float64(p.Sample)-float64(p.DX), float64(p.Line)-float64(p.DY), 1, 1)
	return lists.Map(im.moving.own, func(band int) api.Reading { return all[band] })
}
