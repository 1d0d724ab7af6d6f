package cube

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/internal/text"
)

// Datum is a geodetic datum whose geographic and UTM systems can be named in every format.
type Datum struct {
	// Name is ENVI's name for it, and EPSG the code of its geographic system.
	Name string
	EPSG int
	// Zone z has the code north+z, or south+z, for z from first to last.
	north, south, first, last int
	// system, datum and spheroid are its parts in ESRI's well-known text.
	system, datum, spheroid string
}

const grs80 = `"GRS_1980",6378137.0,298.257222101`

// Datums lists the datums that are known by name.
var Datums = []Datum{
	{"WGS-84", 4326, 32600, 32700, 1, 60, "WGS_1984", "WGS_1984", `"WGS_1984",6378137.0,298.257223563`},
	{"WGS-72", 4322, 32200, 32300, 1, 60, "WGS_1972", "WGS_1972", `"WGS_1972",6378135.0,298.26`},
	{"North America 1983", 4269, 26900, 0, 1, 23, "North_American_1983", "North_American_1983", grs80},
	{"North America 1927", 4267, 26700, 0, 1, 22, "North_American_1927", "North_American_1927", `"Clarke_1866",6378206.4,294.978698213898`},
	{"ETRS-89", 4258, 25800, 0, 28, 37, "ETRS_1989", "ETRS_1989", grs80},
	{"European 1950", 4230, 23000, 0, 28, 38, "European_1950", "European_1950", `"International_1924",6378388.0,297.0`},
	{"Geocentric Datum of Australia 1994", 4283, 0, 28300, 48, 58, "GDA_1994", "GDA_1994", grs80},
}

// UTM returns the EPSG code of a zone, which is negative in the south, or zero if it has none.
func (d *Datum) UTM(zone int) int {
	base := d.north
	if zone < 0 {
		base, zone = d.south, -zone
	}
	if base == 0 || zone < d.first || zone > d.last {
		return 0
	}
	return base + zone
}

// DatumOf returns the datum and the UTM zone of an EPSG code. The zone is zero for a geographic system,
// and the datum nil for a code that is neither.
func DatumOf(epsg int) (datum *Datum, zone int) {
	for i := range Datums {
		d := &Datums[i]
		if epsg == d.EPSG {
			return d, 0
		}
		for _, zone := range [...]int{epsg - d.north, d.south - epsg} {
			if epsg != 0 && d.UTM(zone) == epsg {
				return d, zone
			}
		}
	}
	return nil, 0
}

// WKT returns the well-known text of a UTM zone, or of the geographic system for zone 0.
func (d *Datum) WKT(zone int) string {
	geographic := fmt.Sprintf(`GEOGCS["GCS_%s",DATUM["D_%s",SPHEROID[%s]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]`,
		d.system, d.datum, d.spheroid)
	if zone == 0 {
		return geographic
	}
	half, northing := "N", 0
	if zone < 0 {
		half, northing, zone = "S", 10000000, -zone
	}
	return fmt.Sprintf(`PROJCS["%s_UTM_Zone_%d%s",%s,PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],`+
		`PARAMETER["False_Northing",%d.0],PARAMETER["Central_Meridian",%d.0],PARAMETER["Scale_Factor",0.9996],`+
		`PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]`,
		strings.Replace(d.system, "North_American", "NAD", 1), zone, half, geographic, northing, 6*zone-183)
}

// definition is what ESRI's well-known text, which ENVI headers hold and which has no codes, says of a
// system in metres. Names are in lower case. The parameters are, in this order and as far as the
// projection has them: false easting, false northing, central meridian, standard parallels, scale factor
// and latitude of origin.
type definition struct {
	datum, projection string
	parameters        []float64
}

var parameterOrder = []string{
	"false_easting", "false_northing", "central_meridian", "standard_parallel_1", "standard_parallel_2", "scale_factor", "latitude_of_origin",
}

// grids are common systems other than UTM, as the EPSG registry defines them.
var grids = map[int]definition{
	2154:  {"rgf_1993", "lambert_conformal_conic", []float64{700000, 6600000, 3, 49, 44, 46.5}},
	2193:  {"nzgd_2000", "transverse_mercator", []float64{1600000, 10000000, 173, 0.9996, 0}},
	3031:  {"wgs_1984", "stereographic_south_pole", []float64{0, 0, 0, -71}},
	3035:  {"etrs_1989", "lambert_azimuthal_equal_area", []float64{4321000, 3210000, 10, 52}},
	3413:  {"wgs_1984", "stereographic_north_pole", []float64{0, 0, -45, 70}},
	3577:  {"gda_1994", "albers", []float64{0, 0, 132, -18, -36, 0}},
	5070:  {"north_american_1983", "albers", []float64{0, 0, -96, 29.5, 45.5, 23}},
	27700: {"osgb_1936", "transverse_mercator", []float64{400000, -100000, -2, 0.9996012717, 49}},
	28992: {"amersfoort", "double_stereographic", []float64{155000, 463000, 5.38763888888889, 0.9999079, 52.1561605555556}},
}

// furtherZones are UTM zones on datums that "map info" has no name for.
var furtherZones = []Datum{
	{datum: "GDA2020", south: 7800, first: 46, last: 59},
	{datum: "SIRGAS_2000", north: 31954, first: 11, last: 22},
	{datum: "SIRGAS_2000", south: 31960, first: 17, last: 25},
}

// identify returns the EPSG code of a common projected system from its well-known text, or zero.
func identify(wkt string) int {
	d, ok := definitionOf(wkt)
	if !ok {
		return 0
	}
	for code, grid := range grids {
		if d.equals(grid) {
			return code
		}
	}
	// A national grid may be defined as a zone is, and have a code of its own.
	title := strings.ToLower((&System{WKT: wkt}).String())
	if !strings.Contains(title, "zone") && !strings.HasPrefix(title, "un") { // unnamed, unknown
		return 0
	}
	for _, datum := range slices.Concat(Datums, furtherZones) {
		for zone := datum.first; zone <= datum.last; zone++ {
			for signed, northing := range map[int]float64{zone: 0, -zone: 10000000} {
				utm := definition{strings.ToLower(datum.datum), "transverse_mercator", []float64{500000, northing, float64(6*zone - 183), 0.9996, 0}}
				if d.equals(utm) && datum.UTM(signed) != 0 {
					return datum.UTM(signed)
				}
			}
		}
	}
	return 0
}

// definitionOf reads a projected system. It reports false for one that a definition cannot hold.
func definitionOf(wkt string) (d definition, ok bool) {
	parameters, lastUnit := map[string]float64{}, 0.0
	for _, term := range wktTerm().FindAllStringSubmatch(wkt, -1) {
		name, v := strings.ToLower(term[2]), 0.0
		if numbers := text.Floats(text.Split(term[3])); numbers != nil {
			v = numbers[0]
		}
		switch term[1] {
		case "DATUM":
			d.datum = strings.TrimPrefix(name, "d_")
		case "PROJECTION":
			d.projection = name
		case "PARAMETER":
			parameters[name] = v
		case "UNIT":
			lastUnit = v
		case "PRIMEM":
			if v != 0 {
				return d, false
			}
		}
	}
	for _, name := range parameterOrder {
		if v, given := parameters[name]; given {
			d.parameters = append(d.parameters, v)
		}
	}
	return d, lastUnit == 1 && len(d.parameters) == len(parameters)
}

func (d definition) equals(other definition) bool {
	const tolerance = 1e-9 // a tenth of a millimetre, in degrees
	near := func(a, b float64) bool { return math.Abs(a-b) <= tolerance }
	return d.datum == other.datum && d.projection == other.projection && slices.EqualFunc(d.parameters, other.parameters, near)
}
