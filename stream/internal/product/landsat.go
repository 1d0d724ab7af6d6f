package product

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/hsregd/hsregd/stream"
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

func (o *Opener) openMTL(path string) (Cubes, error) {
	document, err := readMetadata(path)
	if err != nil {
		return Cubes{}, err
	}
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
		var words []string
		for _, prefix := range prefixes {
			words = append(words, m[fmt.Sprint(prefix, number)])
		}
		return text.Floats(words)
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
