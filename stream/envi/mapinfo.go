package envi

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// ENVI's names for systems.
const (
	utm        = "UTM"
	geographic = "Geographic Lat/Lon"
	arbitrary  = "Arbitrary"
)

// georeference reads "map info", which is: the system's name, a reference pixel counted from 1 at the
// outer corner, its map position, the pixel's size, the rest of the system's name, and options.
func (h header) georeference() (*cube.Map, error) {
	items := h.items("map info")
	if len(items) == 0 {
		return nil, nil
	}
	n := text.Floats(items[1:min(7, len(items))])
	if len(n) != 6 {
		return nil, errors.New(`"map info" lacks its six numbers`)
	}
	name, degrees := []string{items[0]}, 0.0
	for _, item := range items[7:] {
		if value, ok := strings.CutPrefix(strings.ToLower(item), "rotation"); ok {
			var err error
			if degrees, err = strconv.ParseFloat(strings.Trim(value, " ="), 64); err != nil {
				return nil, fmt.Errorf(`"map info" has %.40q, which is no angle`, item)
			}
		} else if item != "" {
			name = append(name, item)
		}
	}
	name = toDegrees(name, n[2:])
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	t := [6]float64{0, cos * n[4], sin * n[5], 0, sin * n[4], -cos * n[5]}
	if math.Abs(degrees) == 180 {
		t = [6]float64{0, n[4], 0, 0, 0, n[5]} // GDAL's way to say that south is up
	}
	t[0] = n[2] - (n[0]-1)*t[1] - (n[1]-1)*t[2]
	t[3] = n[3] - (n[0]-1)*t[4] - (n[1]-1)*t[5]
	m := &cube.Map{Transform: t, System: h.system(name)}
	if !m.Valid() {
		return nil, errors.New(`"map info" gives no usable position and pixel size`)
	}
	return m, nil
}

// perDegree gives the angular units of "map info" other than degrees.
var perDegree = map[string]float64{"unitsseconds": 3600, "unitsminutes": 60, "unitsradians": math.Pi / 180}

// toDegrees converts the position and pixel size of a geographic system, and returns its name in degrees.
func toDegrees(name []string, values []float64) []string {
	at := slices.IndexFunc(name, func(item string) bool { return perDegree[plain(item)] != 0 })
	if at < 0 || !strings.EqualFold(name[0], geographic) {
		return name
	}
	for i := range values {
		values[i] /= perDegree[plain(name[at])]
	}
	return slices.Replace(name, at, at+1, "units=Degrees")
}

const turnedOblongWarning = "the map grid is turned and its pixels are not square; GDAL reads such a grid from an ENVI header as a sheared one, so use GeoTIFF to exchange it"

func turnedOblong(m *cube.Map) bool {
	t := m.Transform
	return math.Abs(t[2]-t[4]) > 1e-6*math.Hypot(t[1], t[4])
}

func (h header) system(name []string) (s cube.System) {
	if !strings.EqualFold(name[0], arbitrary) {
		s.ENVIName, s.ENVIProjection = name, strings.Join(h.items("projection info"), ", ")
		s.EPSG, s.Geographic = codeOf(name), strings.EqualFold(name[0], geographic)
	}
	s.SetWKT(text.OneLine(strings.ReplaceAll(h["coordinate system string"], "\n", "")))
	if code, err := h.integer("epsg code"); err == nil && code > 0 && code < 1e6 {
		s.EPSG = int(code)
	}
	return s
}

// codeOf returns the EPSG code of a system that "map info" names, or zero.
func codeOf(name []string) int {
	at := slices.IndexFunc(cube.Datums, func(d cube.Datum) bool {
		return slices.ContainsFunc(name, func(item string) bool { return plain(item) == plain(d.Name) })
	})
	if at < 0 || slices.ContainsFunc(name, oddUnit) {
		return 0
	}
	if strings.EqualFold(name[0], geographic) {
		return cube.Datums[at].EPSG
	}
	if !strings.EqualFold(name[0], utm) || len(name) < 3 {
		return 0
	}
	zone, _ := strconv.Atoi(name[1]) // zone 0 has no code
	// Some vendors give the latitude band, of which C to M are southern.
	if half := plain(name[2]); half == "south" || half == "s" || len(half) == 1 && half < "n" {
		zone = -zone
	}
	return cube.Datums[at].UTM(zone)
}

func oddUnit(item string) bool {
	unit, ok := strings.CutPrefix(plain(item), "units")
	return ok && unit != "meters" && unit != "degrees"
}

var separators = strings.NewReplacer(" ", "", "-", "", "_", "", "=", "")

func plain(name string) string { return separators.Replace(strings.ToLower(name)) }

// nameOf returns the items that name a system in "map info", and its well-known text if that is known.
func nameOf(s *cube.System) (name []string, wkt string) {
	datum, zone := cube.DatumOf(s.EPSG)
	if wkt = s.WKT; (wkt == "" || text.IsWKT2(wkt)) && datum != nil {
		wkt = datum.WKT(zone)
	}
	switch {
	case datum != nil && zone > 0:
		return []string{utm, strconv.Itoa(zone), "North", datum.Name, "units=Meters"}, wkt
	case datum != nil && zone < 0:
		return []string{utm, strconv.Itoa(-zone), "South", datum.Name, "units=Meters"}, wkt
	case datum != nil:
		return []string{geographic, datum.Name, "units=Degrees"}, wkt
	case len(s.ENVIName) > 0:
		return s.ENVIName, wkt
	case s.Geographic:
		return []string{geographic}, wkt
	case s.EPSG != 0 || wkt != "":
		return []string{s.String()}, wkt
	}
	return []string{arbitrary}, wkt
}

func (b *builder) georeference(m *cube.Map) error {
	t := m.Transform
	width, height, angle := t[1], -t[5], 0.0
	if t[2] != 0 || t[4] != 0 {
		angle = math.Atan2(t[4], t[1])
		sin, cos := math.Sincos(angle)
		width, height = math.Hypot(t[1], t[4]), t[2]*sin-t[5]*cos
		if math.Abs(t[2]*cos+t[5]*sin) > 1e-7*math.Abs(height) {
			return errors.New("an ENVI header cannot describe this sheared map grid; write a .tif instead")
		}
	}
	name, wkt := nameOf(&m.System)
	items := slices.Concat(name[:1], text.Numbers([]float64{1, 1, t[0], t[3], width, height}), name[1:])
	if angle != 0 {
		items = append(items, fmt.Sprintf("rotation=%.14g", angle*180/math.Pi))
	}
	b.list("map info", items)
	b.braced("projection info", m.System.ENVIProjection)
	b.braced("coordinate system string", wkt)
	if m.System.EPSG != codeOf(name) {
		b.entry("epsg code", strconv.Itoa(m.System.EPSG))
	}
	return nil
}
