package web

import (
	"html/template"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/internal/lists"
)

const (
	// leastSpan is the least range, in pixels, of an axis or a scale, so that rounding does not look like a feature.
	leastSpan = 0.05
	// residualTiles is the most tiles, spread over the pass, whose windows are drawn.
	residualTiles = 16
)

// residuals draws how far windows that were matched afresh lie off the field, beside what was predicted.
func (s *scene) residuals(tiles *tileSummary) []template.HTML {
	measured := slices.DeleteFunc(slices.Clone(tiles.runs), func(t api.Tile) bool { return t.Verdict != calib.Measured })
	var windows []calib.Window
	drawn := min(len(measured), residualTiles)
	for i := range drawn {
		tile, err := s.Store.Tile(s.pass.ID(), measured[api.Spread(i, drawn, len(measured))].First)
		if err != nil {
			s.failure = err
			return nil
		}
		windows = append(windows, tile.Field.Windows...)
	}
	if len(windows) == 0 {
		return nil
	}
	return []template.HTML{drawChart(residualScatter(windows)), drawChart(residualHistogram(windows))}
}

// predictedWithin returns the share of the windows that should lie within a distance. Each has a round normal
// error, so its length has Rayleigh's distribution: P(r < d) = 1 - exp(-d²/2σ²).
func predictedWithin(windows []calib.Window, distance float64) (share float64) {
	for _, w := range windows {
		sigma := max(float64(w.Sigma), 1e-6)
		share += 1 - math.Exp(-distance*distance/(2*sigma*sigma))
	}
	return share / float64(len(windows))
}

// predictedRadius returns the distance that should hold 95% of the windows.
func predictedRadius(windows []calib.Window) float64 {
	variances := lists.Map(windows, func(w calib.Window) float64 { return max(float64(w.Sigma*w.Sigma), 1e-12) })
	return api.Radius(variances, 0.95)
}

func residualScatter(windows []calib.Window) chart.Chart {
	const corners = 48
	radius := predictedRadius(windows)
	xs := lists.Map(windows, func(w calib.Window) float64 { return float64(w.DX) })
	ys := lists.Map(windows, func(w calib.Window) float64 { return float64(w.DY) })
	points := chart.Series{Name: "measured", X: xs, Y: ys, Style: chart.Points}
	reach := max(radius, leastSpan, slices.Max(lists.Map(slices.Concat(xs, ys), math.Abs)))
	circle := chart.Series{Name: "predicted to hold 95%", Style: chart.Dashed}
	for i := range corners + 1 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / corners)
		circle.X, circle.Y = append(circle.X, radius*cos), append(circle.Y, radius*sin)
	}
	// The plot is about twice as wide as it is high, and the circle is to look like one.
	const aspect = 2.2
	return chart.Chart{
		Title: "Residual of each window", Series: []chart.Series{points, circle},
		X: chart.Axis{Label: "dx (pixels)", Least: 2 * aspect * reach}, Y: chart.Axis{Label: "dy (pixels)", Least: 2 * reach},
	}
}

func residualHistogram(windows []calib.Window) chart.Chart {
	const bins = 20
	lengths := lists.Map(windows, func(w calib.Window) float64 { return math.Hypot(float64(w.DX), float64(w.DY)) })
	reach := max(predictedRadius(windows), leastSpan, slices.Max(lengths))
	var counts [bins]float64
	for _, length := range lengths {
		counts[min(max(int(length/reach*bins), 0), bins-1)]++
	}
	measured, predicted := chart.Series{Name: "measured"}, chart.Series{Name: "predicted", Style: chart.Dashed}
	for bin, count := range counts {
		from, to := reach*float64(bin)/bins, reach*float64(bin+1)/bins
		measured.X, measured.Y = append(measured.X, from, from, to, to), append(measured.Y, 0, count, count, 0)
		expected := float64(len(windows)) * (predictedWithin(windows, to) - predictedWithin(windows, from))
		predicted.X, predicted.Y = append(predicted.X, (from+to)/2), append(predicted.Y, expected)
	}
	return chart.Chart{
		Title: "Length of the residual", Series: []chart.Series{measured, predicted},
		X: chart.Axis{Label: "pixels", Zero: true}, Y: chart.Axis{Label: "windows", Zero: true, Whole: true},
	}
}
