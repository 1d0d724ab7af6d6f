package product

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/interp"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// hyperionDetector describes bands that the MTL file does not. They are the same in every product.
type hyperionDetector struct {
	// first and last number its bands, and firstGood and lastGood those that are calibrated.
	first, last, firstGood, lastGood int
	// shortest and longest are the centres of the first and last band, in nanometres. The others are evenly
	// spaced between them, to 0.1 nm.
	shortest, longest float64
	// widths are those of the bands numbered in knots, in nanometres. Straight lines give the others to 0.1 nm.
	knots, widths []float64
	// divisor turns a stored value into radiance, unless the MTL file gives another.
	divisor float64
}

var hyperion = [2]hyperionDetector{
	stream.VNIR: {
		first: 1, last: 70, firstGood: 8, lastGood: 57, shortest: 355.59, longest: 1057.68, divisor: 40,
		knots:  []float64{1, 15, 20, 26, 31, 38, 42, 47, 70},
		widths: []float64{11.39, 11.37, 11.02, 10.48, 10.27, 10.66, 10.79, 11.28, 11.28},
	},
	stream.SWIR: {
		first: 71, last: 242, firstGood: 77, lastGood: 224, shortest: 851.92, longest: 2577.08, divisor: 80,
		knots:  []float64{71, 90, 108, 118, 130, 148, 157, 166, 182, 195, 218, 242},
		widths: []float64{11.05, 11.05, 10.76, 10.68, 10.91, 11.47, 11.58, 11.42, 10.93, 10.87, 10.42, 10.41},
	},
}

var hyperionBandFile = text.Pattern(`(?i)_B(\d{3})[^.]*\.TIFF?$`)

func (o *Opener) openHyperion(m mtl, path string) (Cubes, error) {
	scene := mtlName().ReplaceAllString(filepath.Base(path), "")
	files := map[string]string{}
	for _, file := range raw.List(filepath.Dir(path)) {
		name := filepath.Base(file)
		if match := hyperionBandFile().FindStringSubmatch(name); match != nil && strings.HasPrefix(name, scene+"_") {
			files["B"+match[1]] = name
		}
	}
	a := m.acquisition("Hyperion", "Hyperion", path)
	return both(func(d stream.Detector) (cube.Reader, error) {
		h := hyperion[d]
		if given := text.Floats([]string{m["SCALING_FACTOR_"+strings.ToUpper(d.String())]}); given != nil && given[0] > 0 {
			h.divisor = given[0]
		}
		bands, err := h.bands(scene, files)
		if err != nil {
			return nil, err
		}
		r, err := o.stack(filepath.Dir(path), bands)
		if err != nil {
			return nil, err
		}
		a.describe(r.Info())
		// Radiance in an absorption band is often stored as 0, so only a whole spectrum of it is fill.
		return compose.ZeroFill(r), nil
	})
}

// bands returns the bands that have a file. Only those that are not calibrated, and so empty, may lack one.
func (h *hyperionDetector) bands(scene string, files map[string]string) (bands []band, err error) {
	var widths interp.PiecewiseLinear
	if err := widths.Fit(h.knots, h.widths); err != nil {
		return nil, err
	}
	hundredths := func(v float64) float64 { return math.Round(v*100) / 100 }
	for number := h.first; number <= h.last; number++ {
		b := band{name: fmt.Sprintf("B%03d", number), gain: 1 / h.divisor, bad: number < h.firstGood || number > h.lastGood}
		b.wavelength = hundredths(h.shortest + (h.longest-h.shortest)*float64(number-h.first)/float64(h.last-h.first))
		b.fwhm, b.file = hundredths(widths.Predict(float64(number))), files[b.name]
		switch {
		case b.file != "":
			bands = append(bands, b)
		case !b.bad:
			return nil, fmt.Errorf("the product lacks the file of band %d, %s_%s*.TIF", number, scene, b.name)
		}
	}
	return bands, nil
}
