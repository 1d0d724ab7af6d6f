package web

import (
	"fmt"
	"html/template"
	"math"
	"net/http"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/store"
)

// driftRevisions is how much of the history is drawn, and listedRevisions how much is listed.
const driftRevisions, listedRevisions = 200, 15

type calibrationPage struct {
	*calibrationView
	api.Revision
	Model *calib.Calibration
	// Latest is the current version, Chosen the one that was asked for, and Other the one to compare with.
	Latest, Chosen, Other int
	Versions              []int
	History               []api.Revision
}

func (s *server) calibration(r *http.Request) (*answer, error) {
	instrument, query := r.PathValue("instrument"), r.URL.Query()
	g, err := s.Geometry(instrument, query.Get("geometry"))
	if err != nil {
		return nil, err
	}
	current, err := s.Store.Calibration(instrument, g, 0)
	if err != nil {
		return nil, err
	}
	return s.paced(r, fmt.Sprint(current.Number, current.Time), func() (*answer, error) {
		v := calibrationPage{Latest: current.Calibration.Version, Chosen: max(number(query, "version"), 0), Other: max(number(query, "compare"), 0)}
		shown, err := s.Store.Calibration(instrument, g, v.Chosen)
		if err != nil {
			return nil, err
		}
		var other *calib.Calibration
		if v.Other > 0 && v.Other != shown.Calibration.Version {
			compared, err := s.Store.Calibration(instrument, g, v.Other)
			if err != nil {
				return nil, err
			}
			other = &compared.Calibration
		}
		history, err := s.History(instrument, g, 0, driftRevisions)
		if err != nil {
			return nil, err
		}
		for version := v.Latest; version > max(v.Latest-driftRevisions, 0); version-- {
			v.Versions = append(v.Versions, version)
		}
		fixed, moving := detectorNames(g)
		v.Revision, v.Model, v.History = api.NewRevision(*shown), &shown.Calibration, history.Revisions[:min(len(history.Revisions), listedRevisions)]
		v.calibrationView = newCalibrationView(g, v.Model, other, fixed, moving)
		v.addDrift(history.Revisions)
		return render("calibration", page[calibrationPage]{Title: "Calibration of " + instrument, Live: true, View: v})
	})
}

// normal95 is the half-width, in standard errors, that holds 95% of a normal error.
const normal95 = 1.96

// calibrationView is the drawings of one calibration, beside another if there is one.
type calibrationView struct {
	Slit, Keystone, Drift []template.HTML
	// Steps says how large the slit's are, if it has any.
	Steps string
}

var axisNames, axisWords = [2]string{"dx", "dy"}, [2]string{"across track", "along track"}

func newCalibrationView(g store.Geometry, c, other *calib.Calibration, fixed, moving string) *calibrationView {
	v, shown := new(calibrationView), []*calib.Calibration{c}
	if other != nil {
		shown = append(shown, other)
	}
	shown = slices.DeleteFunc(shown, func(c *calib.Calibration) bool { return !c.Known() })
	v.Steps = api.NewSlit(c, g.FixedSamples).Steps()
	sample := chart.Axis{Label: "sample", Whole: true}
	for axis := 0; axis < 2 && len(shown) > 0; axis++ {
		drawing := chart.Chart{Title: axisNames[axis] + " across the slit", X: sample, Y: chart.Axis{Label: axisWords[axis] + " (pixels)", Least: leastSpan}}
		for i, c := range shown {
			series := slitSeries(c, axis, g.FixedSamples)
			series.Name, series.Style = fmt.Sprint("version ", c.Version), [2]chart.Style{chart.Line, chart.Dashed}[i]
			drawing.Series = append(drawing.Series, series)
		}
		v.Slit = append(v.Slit, drawChart(drawing))
	}
	for axis := 0; axis < 2 && len(shown) == 2; axis++ {
		change, base := slitSeries(c, axis, g.FixedSamples), slitSeries(other, axis, g.FixedSamples)
		for i := range change.Y {
			change.Y[i], change.Err[i] = change.Y[i]-base.Y[i], math.Hypot(change.Err[i], base.Err[i])
		}
		change.Colour = 3
		v.Slit = append(v.Slit, drawChart(chart.Chart{
			Title: fmt.Sprintf("%s: version %d less version %d", axisNames[axis], c.Version, other.Version),
			X:     sample, Y: chart.Axis{Label: "difference (pixels)", Zero: true, Least: leastSpan}, Series: []chart.Series{change},
		}))
	}
	for _, c := range shown {
		suffix := ""
		if len(shown) > 1 {
			suffix = fmt.Sprint(", version ", c.Version)
		}
		v.addKeystone(moving+suffix, c.MovingKeystone, c.Gauged[1])
		v.addKeystone(fixed+suffix, c.FixedKeystone, c.Gauged[0])
	}
	return v
}

// slitSeries has a point for each sample, so that steps show, unless there are more than a drawing can.
func slitSeries(c *calib.Calibration, axis, samples int) (s chart.Series) {
	slit, points := api.NewSlit(c, samples), min(samples, panelWidth)
	for i := range points {
		sample := api.Spread(i, points, samples)
		d, sigma := slit.At(axis, sample)
		s.X, s.Y, s.Err = append(s.X, float64(sample)), append(s.Y, d), append(s.Err, normal95*sigma)
	}
	return s
}

// addKeystone draws what tiles have measured, which is applied only as far as it stands clear of its errors.
func (v *calibrationView) addKeystone(detector string, applied, bands []calib.Keystone) {
	if len(bands) == 0 {
		bands = applied
	}
	if !slices.ContainsFunc(bands, func(k calib.Keystone) bool { return k.Sigma > 0 }) {
		return
	}
	series := []chart.Series{{Name: "dx"}, {Name: "dy"}, {Name: "extra dx at the last sample", Style: chart.Dashed}}
	for band, k := range bands {
		for i, offset := range [3]float32{k.DX, k.DY, k.Slope} {
			if k.Sigma == 0 {
				offset = nan
			}
			s := &series[i]
			if s.X, s.Y = append(s.X, float64(band+1)), append(s.Y, float64(offset)); i < 2 {
				s.Err = append(s.Err, normal95*float64(k.Sigma))
			}
			if len(bands) < 16 {
				s.Style = chart.Joined
			}
		}
	}
	size := func(bands []calib.Keystone) (sum float64) {
		for _, k := range bands {
			sum += math.Abs(float64(k.DX)) + math.Abs(float64(k.Slope)) + math.Abs(float64(k.DY))
		}
		return sum
	}
	title := "Keystone of " + detector
	if size(applied) < 0.995*size(bands) {
		title += fmt.Sprintf(" (%.0f%% trusted)", 100*size(applied)/size(bands))
	}
	v.Keystone = append(v.Keystone, drawChart(chart.Chart{
		Title: title, Series: series,
		X: chart.Axis{Label: "band of that detector", Whole: true}, Y: chart.Axis{Label: "offset (its own pixels)", Zero: true, Least: leastSpan},
	}))
}

// addDrift draws a history, which is latest first, with a line for each version.
func (v *calibrationView) addDrift(history []api.Revision) {
	if !slices.ContainsFunc(history, func(r api.Revision) bool { return r.Tiles > 0 }) {
		return
	}
	const named = 4
	for axis, name := range axisNames {
		c := chart.Chart{Title: "Drift of mean " + name, X: chart.Axis{Label: "passes and changes, in order (revision)", Whole: true}, Y: chart.Axis{Label: axisWords[axis] + " (pixels)", Least: leastSpan}}
		version := -1
		for _, r := range history {
			if r.Tiles == 0 {
				continue
			}
			if r.Version != version {
				version, c.Series = r.Version, append(c.Series, chart.Series{Style: chart.Joined, Colour: 8})
				if n := len(c.Series); n <= named {
					c.Series[n-1].Name, c.Series[n-1].Colour = fmt.Sprint("version ", version), n
				}
			}
			s := &c.Series[len(c.Series)-1]
			s.X, s.Y = append(s.X, float64(r.Number)), append(s.Y, [2]float64{r.MeanDX, r.MeanDY}[axis])
			s.Err = append(s.Err, normal95*[2]float64{r.SigmaDX, r.SigmaDY}[axis])
		}
		v.Drift = append(v.Drift, drawChart(c))
	}
}
