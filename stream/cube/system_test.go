package cube_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream/cube"
)

func FuzzWKT(f *testing.F) {
	f.Add(`GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],AUTHORITY["EPSG","4326"]]`)
	f.Add(`PROJCS["a",PROJECTION["Transverse_Mercator"],PARAMETER["scale_factor",0.9996],UNIT["Meter",1e999]]`)
	f.Fuzz(func(t *testing.T, wkt string) {
		var s, again, extended cube.System
		s.SetWKT(wkt)
		again.SetWKT(wkt)
		extended.SetWKT(`PARAMETER["extra",1],` + wkt)
		if s.Known() != (wkt != "") || !s.Same(&again) || s.String() == "" {
			t.Errorf("%q reads as %+v", wkt, s)
		}
		if s.EPSG != 0 && !strings.Contains(wkt, strconv.Itoa(s.EPSG)) {
			t.Errorf("%q is given the code %d", wkt, s.EPSG)
		}
		if s.EPSG == 0 && s.Same(&extended) {
			t.Errorf("%q is the same with a further parameter", wkt)
		}
	})
}
