package tiff

import (
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// GeoTIFF's keys, and some of their codes.
const (
	keyModel       = 1024
	keyRaster      = 1025
	keyGeographic  = 2048
	keyProjected   = 3072
	keyCitation    = 3073
	keyProjection  = 3074
	keyLinearUnits = 3076

	modelProjected, modelGeographic = 1, 2
	pixelIsArea, pixelIsPoint       = 1, 2
	metres                          = 9001
	userDefined                     = 32767
	// maxGeoKeys is well above the number of keys that the standard defines.
	maxGeoKeys = 128
	// wktCitation starts a citation that holds well-known text.
	wktCitation = "ESRI PE String = "
)

// rpcErrors is how many numbers come before the polynomials in their tag: a bias and a random error, or -1 for each.
const rpcErrors = 2

// georeference places a cube by the GeoTIFF tags, if there are any. It returns the system that they name,
// even if they give no position.
func (d directory) georeference(info *cube.Info) cube.System {
	if numbers := d[tagRPC].floats(); len(numbers) == rpcErrors+entry.PolynomialNumbers {
		info.Keys.Set(entry.RPC, entry.Polynomials(numbers[rpcErrors:]).String())
	}
	keys := d.geoKeys()
	point := codeOf(keys, keyRaster) == pixelIsPoint
	system := systemOf(slices.DeleteFunc(keys, func(k cube.GeoKey) bool { return k.ID == keyRaster }))
	m := &cube.Map{System: system}
	t := &m.Transform
	switch matrix, scale, ties := d[tagTransformation].floats(), d[tagPixelScale].floats(), d[tagTiepoints].floats(); {
	case len(scale) >= 2 && len(ties) >= 6:
		*t = [6]float64{ties[3] - ties[0]*scale[0], scale[0], 0, ties[4] + ties[1]*scale[1], 0, -scale[1]}
		if scale[1] < 0 {
			info.Warnf("the pixel height is negative, so south is up, as GeoTIFF defines it; GDAL takes north as up in such a file")
		}
	case len(matrix) == 16:
		*t = [6]float64{matrix[3], matrix[0], matrix[1], matrix[7], matrix[4], matrix[5]}
	default:
		sidecar.SetControl(info, controlPoints(ties, point), system)
		return system
	}
	if !m.Valid() {
		info.Warnf("the georeferencing is not a regular map grid, and is ignored")
		return system
	}
	if point {
		t[0], t[3] = m.At(-1, -1)
	}
	info.Map = m
	return system
}

// controlPoints reads tie points: for each, the pixel, the line and an unused number, and then x, y and z. If pixels are
// points, they count from the centre of the first.
func controlPoints(ties []float64, pixelsArePoints bool) (points []entry.Point) {
	shift := 0.0
	if pixelsArePoints {
		shift = 0.5
	}
	for ; len(ties) >= 6; ties = ties[6:] {
		points = append(points, entry.Point{Pixel: ties[0] + shift, Line: ties[1] + shift, X: ties[3], Y: ties[4], Z: ties[5]})
	}
	return points
}

// geoKeys reads the key directory: after a header, four numbers for each key. A key whose value is out
// of range is left out.
func (d directory) geoKeys() []cube.GeoKey {
	var keys []cube.GeoKey
	table, numbers, texts := d[tagGeoKeys], d[tagGeoNumbers].floats(), d[tagGeoText].data
	for i := 4; i+4 <= min(table.len(), 4*maxGeoKeys) && table.kind == typeShort; i += 4 {
		key := cube.GeoKey{ID: uint16(table.at(i))}
		switch place, n, at := table.at(i+1), int(table.at(i+2)), int(table.at(i+3)); {
		case key.ID == 0:
			continue
		case place == 0:
			key.Code = uint16(at)
		case place == tagGeoNumbers && at+n <= len(numbers):
			key.Numbers = numbers[at : at+n]
		case place == tagGeoText && at+n <= len(texts):
			key.Text = text.OneLine(strings.TrimRight(string(texts[at:at+n]), "|\x00"))
		default:
			continue
		}
		keys = append(keys, key)
	}
	return keys
}

func codeOf(keys []cube.GeoKey, id uint16) int {
	return int(lists.First(keys, func(k cube.GeoKey) bool { return k.ID == id }).Code)
}

func systemOf(keys []cube.GeoKey) (s cube.System) {
	if len(keys) == 0 {
		return s
	}
	s.GeoKeys = keys
	for _, key := range keys {
		if _, wkt, ok := strings.Cut(key.Text, wktCitation); ok {
			s.SetWKT(wkt)
		}
	}
	projected, geographic := codeOf(keys, keyProjected), codeOf(keys, keyGeographic)
	datum, _ := cube.DatumOf(geographic)
	switch projection := codeOf(keys, keyProjection); {
	case codeOf(keys, keyModel) == modelGeographic:
		if s.Geographic = true; geographic != 0 && geographic < userDefined {
			s.EPSG = geographic
		}
	case projected != 0 && projected < userDefined:
		s.EPSG = projected
	case datum == nil || codeOf(keys, keyLinearUnits) != metres:
	case projection/100 == 160: // the UTM zones, north and then south
		s.EPSG = datum.UTM(projection % 100)
	case projection/100 == 161:
		s.EPSG = datum.UTM(-(projection % 100))
	}
	return s
}

// keysOf returns the keys that name a system, or nil if there is no way to.
func keysOf(s *cube.System) []cube.GeoKey {
	coded := s.EPSG > 0 && s.EPSG < userDefined
	switch {
	case len(s.GeoKeys) > 0:
		return s.GeoKeys
	case coded && s.Geographic:
		return []cube.GeoKey{{ID: keyModel, Code: modelGeographic}, {ID: keyGeographic, Code: uint16(s.EPSG)}}
	case coded:
		return []cube.GeoKey{{ID: keyModel, Code: modelProjected}, {ID: keyProjected, Code: uint16(s.EPSG)}}
	case s.WKT != "" && len(s.WKT) < 1<<15:
		return []cube.GeoKey{{ID: keyModel, Code: userDefined}, {ID: keyCitation, Text: wktCitation + s.WKT}}
	}
	return nil
}

// georeference writes all that places a cube.
func (b *builder) georeference(info *cube.Info) {
	if p := entry.ParsePolynomials(info.Keys[entry.RPC]); p != nil {
		b.doubles(tagRPC, append([]float64{-1, -1}, p...)...)
	}
	if info.Map != nil {
		b.grid(info.Map)
		b.system(info.Map.System)
	} else if c := entry.ParseControl(info.Keys); c.Points != nil {
		var ties []float64
		for _, p := range c.Points {
			ties = append(ties, p.Pixel, p.Line, 0, p.X, p.Y, p.Z)
		}
		b.doubles(tagTiepoints, ties...)
		b.system(sidecar.SystemNamed(c.System))
	}
}

func (b *builder) grid(m *cube.Map) {
	if t := m.Transform; t[2] == 0 && t[4] == 0 && t[1] > 0 && t[5] < 0 {
		b.doubles(tagPixelScale, t[1], -t[5], 0)
		b.doubles(tagTiepoints, 0, 0, 0, t[0], t[3], 0)
	} else {
		b.doubles(tagTransformation, t[1], t[2], 0, t[0], t[4], t[5], 0, t[3], 0, 0, 0, 0, 0, 0, 0, 1)
	}
}

func (b *builder) system(s cube.System) {
	keys := keysOf(&s)
	if keys == nil {
		return
	}
	keys = append(slices.Clone(keys), cube.GeoKey{ID: keyRaster, Code: pixelIsArea})
	slices.SortStableFunc(keys, func(a, b cube.GeoKey) int { return int(a.ID) - int(b.ID) })
	table := []int{1, 1, 0, len(keys)}
	var numbers []float64
	var texts []byte
	for _, key := range keys {
		switch id := int(key.ID); {
		case len(key.Numbers) > 0:
			table = append(table, id, tagGeoNumbers, len(key.Numbers), len(numbers))
			numbers = append(numbers, key.Numbers...)
		case key.Text != "":
			table = append(table, id, tagGeoText, len(key.Text)+1, len(texts))
			texts = append(append(texts, key.Text...), '|')
		default:
			table = append(table, id, 0, 1, int(key.Code))
		}
	}
	b.shorts(tagGeoKeys, table...)
	b.doubles(tagGeoNumbers, numbers...)
	b.text(tagGeoText, string(texts))
}
