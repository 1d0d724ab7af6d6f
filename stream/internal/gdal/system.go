package gdal

import (
	"cmp"
	"context"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// CompleteSystem adds the forms of an uncommon coordinate system that its file left out, so that it can be
// compared with, and written to, the other format: GeoTIFF gives a code or keys, and ENVI well-known text in ESRI's form.
// path is the file that the system is from. Without GDAL, or if it knows no more, the system stays as it is.
func CompleteSystem(ctx context.Context, s *cube.System, path string) {
	complete(ctx, s, path)
	if text.IsWKT2(s.WKT) {
		s.WKT = cmp.Or(describeSystem(ctx, "wkt_esri", s.WKT), s.WKT)
	}
}

func complete(ctx context.Context, s *cube.System, path string) {
	datum, _ := cube.DatumOf(s.EPSG)
	// A GeoTIFF's key for the unit may contradict its code, and then its name says so.
	plainCode := s.String() == "EPSG:"+strconv.Itoa(s.EPSG)
	switch {
	case datum != nil && plainCode:
		return
	case s.WKT == "" && plainCode:
		s.WKT = describeSystem(ctx, "wkt_esri", s.String())
	case s.WKT == "" && len(s.GeoKeys) > 0:
		absolute, err := filepath.Abs(path)
		if err != nil {
			return
		}
		s.WKT = askSystem(ctx, "wkt_esri", absolute)
	}
	if plainCode || !isWKT().MatchString(s.WKT) {
		return
	}
	// Any match that is less than certain is printed after a remark.
	code, _ := strings.CutPrefix(describeSystem(ctx, "epsg", s.WKT), "EPSG:")
	s.EPSG = 0
	if n, err := strconv.Atoi(code); err == nil && n > 0 {
		s.EPSG, s.Geographic = n, strings.HasPrefix(s.WKT, "GEOG")
	}
}

// isWKT matches only what GDAL cannot take for an option or an address.
var isWKT = text.Pattern(`^(PROJ|GEOG)CR?S\[`)

// answers holds what describeSystem has found, under the form and the definition.
var answers sync.Map

// describeSystem returns a definition in another of gdalsrsinfo's forms, or "".
func describeSystem(ctx context.Context, form, definition string) string {
	key := [2]string{form, definition}
	if known, ok := answers.Load(key); ok {
		return known.(string)
	}
	answer := askSystem(ctx, form, definition)
	if answer != "" {
		answers.Store(key, answer)
	}
	return answer
}

func askSystem(ctx context.Context, form, source string) string {
	out, err := ask(ctx, "gdalsrsinfo", "--single-line", "-o", form, source)
	if err != nil {
		return ""
	}
	answer := text.OneLine(string(out.result))
	if form != "epsg" && !isWKT().MatchString(answer) {
		return ""
	}
	return answer
}

var indentation = text.Pattern(`\n\s*`)

func oneLineWKT(wkt string) string { return text.OneLine(indentation().ReplaceAllString(wkt, "")) }
