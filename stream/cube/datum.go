package cube

import (
	"fmt"
	"strings"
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
