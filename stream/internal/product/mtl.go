package product

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/interp"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// mtl holds the entries of the metadata that USGS gives Landsat and Hyperion, without their groups. Of
// several with one key it has the first, which in a level 2 product is about that level.
type mtl map[string]string

func parseMTL(document []byte) mtl {
	m := mtl{}
	for line := range strings.SplitSeq(text.Decode(document), "\n") {
		key, value, ok := strings.Cut(line, "=")
		key = strings.ToUpper(text.OneLine(key))
		if _, seen := m[key]; ok && !seen {
			m[key] = strings.Trim(text.OneLine(value), `"`)
		}
	}
	return m
}

func (m mtl) acquisition(kind, sensor, path string) *acquisition {
	date := cmp.Or(m["DATE_ACQUIRED"], m["ACQUISITION_DATE"])
	clock := strings.TrimSuffix(cmp.Or(m["SCENE_CENTER_TIME"], m["SCENE_CENTER_SCAN_TIME"]), "Z")
	return &acquisition{
		kind: kind, sensor: sensor, metadata: path, sunElevation: m["SUN_ELEVATION"], sunAzimuth: m["SUN_AZIMUTH"],
		start: cmp.Or(parseTime(m["START_TIME"]), parseTime(date+"T"+clock), parseTime(date)),
	}
}

func (o *Opener) openMTL(path string, document []byte) (Cubes, error) {
	m := parseMTL(document)
	if strings.EqualFold(m["SENSOR_ID"], "Hyperion") || m["SCALING_FACTOR_VNIR"] != "" {
		return o.openHyperion(m, path)
	}
	bands, err := m.landsatBands()
	if err != nil {
		return Cubes{}, err
	}
	return o.stackBoth(bands, m.acquisition("Landsat", "Landsat "+m["SENSOR_ID"], path))
}

// passband is a Landsat band's number and its nominal edges in nanometres, as USGS designates them.
type passband struct {
	number    int
	low, high float64
}

// The reflective bands of 30 m. The panchromatic and thermal bands are on other grids, and the cirrus band
// does not see the ground.
var (
	thematicMapper = []passband{{1, 450, 520}, {2, 520, 600}, {3, 630, 690}, {4, 760, 900}, {5, 1550, 1750}, {7, 2080, 2350}}
	enhancedMapper = []passband{{1, 450, 520}, {2, 520, 600}, {3, 630, 690}, {4, 770, 900}, {5, 1550, 1750}, {7, 2090, 2350}}
	landImager     = []passband{{1, 430, 450}, {2, 450, 510}, {3, 530, 590}, {4, 640, 670}, {5, 850, 880}, {6, 1570, 1650}, {7, 2110, 2290}}

	landsatSensors = map[string][]passband{
		"TM": thematicMapper, "ETM": enhancedMapper, "ETM+": enhancedMapper, "OLI": landImager, "OLI_TIRS": landImager,
	}
)

// landsatBands returns each detector's bands, with the gains to radiance, or to reflectance at level 2.
func (m mtl) landsatBands() (bands [2][]band, err error) {
	passbands, known := landsatSensors[strings.ToUpper(m["SENSOR_ID"])]
	if !known {
		return bands, fmt.Errorf("the MTL file gives SENSOR_ID %.40q; those with VNIR and SWIR are TM, ETM, OLI and Hyperion", m["SENSOR_ID"])
	}
	for _, p := range passbands {
		b := band{name: fmt.Sprint("B", p.number), wavelength: (p.low + p.high) / 2, fwhm: p.high - p.low}
		b.file = cmp.Or(m[fmt.Sprint("FILE_NAME_BAND_", p.number)], m[fmt.Sprintf("BAND%d_FILE_NAME", p.number)])
		if b.file == "" {
			return bands, fmt.Errorf("the MTL file names no file for band %d", p.number)
		}
		b.gain, b.offset, err = m.rescaling(p.number)
		if err != nil {
			return bands, err
		}
		d := detectorAt(b.wavelength)
		bands[d] = append(bands[d], b)
	}
	return bands, nil
}

func detectorAt(wavelength float64) stream.Detector {
	if wavelength < siliconLimit {
		return stream.VNIR
	}
	return stream.SWIR
}

func (m mtl) rescaling(number int) (gain, offset float64, err error) {
	numbers := func(prefixes ...string) []float64 {
		return text.Floats(lists.Map(prefixes, func(prefix string) string { return m[fmt.Sprint(prefix, number)] }))
	}
	quantity := "RADIANCE"
	if strings.HasPrefix(m["PROCESSING_LEVEL"], "L2") {
		quantity = "REFLECTANCE"
	}
	if n := numbers(quantity+"_MULT_BAND_", quantity+"_ADD_BAND_"); n != nil {
		return n[0], n[1], nil
	}
	// Products from before 2012 give the radiances of the least and the greatest stored value.
	if n := numbers("LMIN_BAND", "LMAX_BAND", "QCALMIN_BAND", "QCALMAX_BAND"); n != nil && n[3] > n[2] {
		gain = (n[1] - n[0]) / (n[3] - n[2])
		return gain, n[0] - gain*n[2], nil
	}
	return 0, 0, fmt.Errorf("the MTL file lacks %s_MULT_BAND_%d or %[1]s_ADD_BAND_%[2]d", quantity, number)
}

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
	_ = widths.Fit(h.knots, h.widths) // it never returns an error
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
