package web

import (
	"html/template"
	"image"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
)

// jitterLines is how many lines around the window are drawn one by one.
const jitterLines = 400

// along draws how the field changes along the pass: line by line near the window, and tile by tile overall.
func (s *scene) along(tiles *tileSummary, window image.Rectangle) []template.HTML {
	p := s.pass
	if p.Accuracy == nil {
		return nil
	}
	middle := window.Min.Y + window.Dy()/2
	area := within(image.Rect(0, middle-jitterLines/2, 1, middle+jitterLines/2), image.Rect(0, 0, 1, p.Lines))
	jitter := axisSeries(chart.Line)
	for line := area.Min.Y; line < area.Max.Y; line++ {
		row := s.row(line)
		var dx, dy, n float64
		for x, source := range row.Sources {
			if source != calib.Unknown {
				dx, dy, n = dx+float64(row.DX[x]), dy+float64(row.DY[x]), n+1
			}
		}
		jitter.add(float64(line), dx/n-p.MeanDX, dy/n-p.MeanDY)
	}
	means := axisSeries(chart.Joined)
	for _, t := range tiles.runs {
		dx, dy := float64(t.MeanDX)-p.MeanDX, float64(t.MeanDY)-p.MeanDY
		if t.Verdict == calib.Unknown {
			dx, dy = math.NaN(), math.NaN()
		}
		means.add(float64(t.First+t.Lines/2), dx, dy)
	}
	x, y := chart.Axis{Label: "line", Whole: true}, chart.Axis{Label: "less the pass's mean (pixels)", Zero: true, Least: leastSpan}
	drawings := []template.HTML{drawChart(chart.Chart{Title: "Jitter: each line's mean", X: x, Y: y, Series: jitter})}
	if len(tiles.runs) > 1 {
		drawings = append(drawings, drawChart(chart.Chart{Title: "Each tile's mean", X: x, Y: y, Series: means}))
	}
	return drawings
}

// axes is a series for dx and one for dy.
type axes []chart.Series

func axisSeries(style chart.Style) axes {
	return axes{{Name: "dx", Style: style}, {Name: "dy", Style: style}}
}

func (a axes) add(x, dx, dy float64) {
	for i, y := range [2]float64{dx, dy} {
		a[i].X, a[i].Y = append(a[i].X, x), append(a[i].Y, y)
	}
}
