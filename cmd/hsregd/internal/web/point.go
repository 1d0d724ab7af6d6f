package web

import (
	"cmp"
	"html/template"
	"image"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/internal/lists"
)

// leastSpectrum is the fewest bands that are drawn as a spectrum. One from each detector shows nothing.
const leastSpectrum = 3

// pointView is one pixel's displacement, and its spectrum if there are pixels.
type pointView struct {
	*api.Point
	// Bound is the radius that holds the true displacement 95 times in 100.
	Bound float32
	Chart template.HTML
}

func (s *scene) probe(line, sample int) (*pointView, error) {
	p, err := s.field.Point(s.pass.Geometry, line, sample)
	if err != nil {
		return nil, err
	}
	v := &pointView{Point: p, Bound: calib.Bound95 * p.Sigma}
	if s.imagery == nil {
		return v, nil
	}
	spectrum, err := s.imagery.spectrum(p)
	if err == nil && len(spectrum) >= leastSpectrum {
		v.Chart = drawChart(spectrumChart(spectrum))
	}
	return v, nil // the comparison says why pixels cannot be read
}

// probeGrid probes pixels all over a window.
func (s *scene) probeGrid(window image.Rectangle) ([]*pointView, error) {
	columns, rows := min(8, window.Dx()), min(6, window.Dy())
	if g := s.pass.Geometry; g.FixedBands+g.MovingBands > 1000 {
		columns, rows = min(3, columns), min(2, rows)
	}
	return lists.TryMap(lists.Indices(columns*rows), func(i int) (*pointView, error) {
		return s.probe(window.Min.Y+api.Spread(i/columns, rows, window.Dy()), window.Min.X+api.Spread(i%columns, columns, window.Dx()))
	})
}

// spectrumChart gives each detector its own line, so that a step at the join shows.
func spectrumChart(spectrum []api.Reading) chart.Chart {
	c := chart.Chart{Title: "Spectrum of the pixel", X: chart.Axis{Label: "wavelength (nm)"}, Y: chart.Axis{Label: "value, in the cube's unit", Zero: true}}
	spectrum = slices.Clone(spectrum)
	if slices.ContainsFunc(spectrum, func(r api.Reading) bool { return r.Wavelength == 0 }) {
		c.X = chart.Axis{Label: "band", Whole: true}
		for i := range spectrum {
			spectrum[i].Wavelength = float64(i + 1)
		}
	}
	slices.SortStableFunc(spectrum, func(a, b api.Reading) int { return cmp.Compare(a.Wavelength, b.Wavelength) })
	for _, r := range spectrum {
		name := cmp.Or(map[string]string{"vnir": "VNIR", "swir": "SWIR", "both": "mean of both"}[r.Detector], r.Detector)
		i := slices.IndexFunc(c.Series, func(s chart.Series) bool { return s.Name == name })
		if i < 0 {
			i, c.Series = len(c.Series), append(c.Series, chart.Series{Name: name})
			if len(spectrum) < 40 {
				c.Series[i].Style = chart.Joined
			}
		}
		value := math.NaN()
		if r.Value != nil && !r.Bad {
			value = *r.Value
		}
		c.Series[i].X, c.Series[i].Y = append(c.Series[i].X, r.Wavelength), append(c.Series[i].Y, value)
	}
	return c
}
