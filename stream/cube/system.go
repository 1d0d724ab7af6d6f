package cube

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// System is a coordinate system, in as many forms as its file gave. The zero value is an unknown one.
type System struct {
	// EPSG is the system's code, or zero. Geographic says that the code is one of longitude and latitude.
	EPSG       int
	Geographic bool
	// WKT is its well-known text.
	WKT string
	// ENVIName holds the items of ENVI's "map info" that name the system, and ENVIProjection is its
	// "projection info".
	ENVIName       []string
	ENVIProjection string
	// GeoKeys are GeoTIFF's keys, in rising order.
	GeoKeys []GeoKey
}

// GeoKey is one key of a GeoTIFF file. It has a code, numbers or text.
type GeoKey struct {
	ID, Code uint16
	Numbers  []float64
	Text     string
}

// Known reports whether the system is named in any form.
func (s *System) Known() bool {
	return s.EPSG != 0 || s.WKT != "" || len(s.ENVIName) > 0 || len(s.GeoKeys) > 0
}

func (s *System) String() string {
	_, quoted, _ := strings.Cut(s.WKT, `"`)
	name, _, _ := strings.Cut(quoted, `"`)
	switch {
	case s.EPSG != 0 && s.linearUnit() != 0 && s.linearUnit() != metre:
		return fmt.Sprintf("EPSG:%d in %s", s.EPSG, cmp.Or(unitNames[s.linearUnit()], "a unit other than metres"))
	case s.EPSG != 0:
		return fmt.Sprintf("EPSG:%d", s.EPSG)
	case name != "":
		return name
	case len(s.ENVIName) > 0:
		return strings.Join(s.ENVIName, ", ")
	case s.Known():
		return "a system without an EPSG code"
	}
	return "an unknown system"
}

// Same reports whether two systems can be shown to be one, by a form that both have.
func (s *System) Same(other *System) bool {
	switch {
	case s.linearUnit() != 0 && other.linearUnit() != 0 && s.linearUnit() != other.linearUnit():
		return false
	case s.EPSG != 0 && other.EPSG != 0:
		return s.EPSG == other.EPSG
	case s.WKT != "" && other.WKT != "":
		return slices.Equal(wktTerms(s.WKT), wktTerms(other.WKT))
	case len(s.GeoKeys) > 0 && len(other.GeoKeys) > 0:
		return slices.EqualFunc(definingKeys(s.GeoKeys), definingKeys(other.GeoKeys), func(a, b GeoKey) bool {
			return a.ID == b.ID && a.Code == b.Code && slices.Equal(a.Numbers, b.Numbers)
		})
	case len(s.ENVIName) > 0 && len(other.ENVIName) > 0:
		return slices.EqualFunc(s.ENVIName, other.ENVIName, strings.EqualFold) && s.ENVIProjection == other.ENVIProjection
	}
	return !s.Known() && !other.Known()
}

// metre is GeoTIFF's code for that unit.
const metre = 9001

var unitNames = map[uint16]string{9002: "feet", 9003: "US survey feet"}

// linearUnit returns the code in GeoTIFF's key for the unit, which overrides that of the EPSG code, or zero.
func (s *System) linearUnit() uint16 {
	const keyLinearUnits = 3076
	return lists.First(s.GeoKeys, func(key GeoKey) bool { return key.ID == keyLinearUnits }).Code
}

// definingKeys leaves out the citations, which are free text.
func definingKeys(keys []GeoKey) []GeoKey {
	return slices.DeleteFunc(slices.Clone(keys), func(k GeoKey) bool { return k.Text != "" })
}

var (
	wktCode = text.Pattern(`(?:AUTHORITY|ID)\["EPSG",\s*"?(\d{4,6})"?\]\s*\]\s*$`)
	wktTerm = text.Pattern(`(DATUM|PROJECTION|METHOD|PARAMETER|SPHEROID|ELLIPSOID|PRIMEM|UNIT)\["([^"]*)"((?:\s*,\s*[-+.\deE]+)*)`)
)

// SetWKT sets the well-known text, and the EPSG code if the text ends in one or defines a common system.
func (s *System) SetWKT(wkt string) {
	if s.WKT = wkt; wkt == "" {
		return
	}
	if code := wktCode().FindStringSubmatch(wkt); code != nil {
		s.EPSG, _ = strconv.Atoi(code[1])
		s.Geographic = strings.HasPrefix(wkt, "GEOG")
	} else if s.EPSG == 0 {
		s.EPSG = identify(wkt)
	}
}

// wktTerms returns what defines a system, whatever the order, the titles and the count of digits.
func wktTerms(wkt string) []string {
	var terms []string
	for _, match := range wktTerm().FindAllStringSubmatch(wkt, -1) {
		term := match[1]
		switch term {
		case "DATUM", "PROJECTION", "METHOD", "PARAMETER":
			term += strings.TrimPrefix(strings.ToLower(match[2]), "d_")
		}
		for item := range strings.SplitSeq(match[3], ",") {
			if v, err := strconv.ParseFloat(strings.TrimSpace(item), 64); err == nil {
				term += fmt.Sprintf(" %.10g", v)
			}
		}
		terms = append(terms, term)
	}
	if terms == nil {
		return []string{wkt}
	}
	slices.Sort(terms)
	return terms
}
