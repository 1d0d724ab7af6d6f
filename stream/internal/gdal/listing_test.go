package gdal

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func TestListingsOfEveryVersionAreRead(t *testing.T) {
	for _, coordinates := range []string{`"/g/x"`, `{"x": {"datatype": "Float64", "dimensions": ["/g/x"], "dimension_size": [2]}}`} {
		var a Arrays
		cubetest.Must(t, a.parse([]byte(`{"attributes": [{"name": "a", "value": 1}, {"name": "a", "value": 1}], "later": [{}], "groups": {"g": {
			"dimensions": [{"name": "x", "full_name": "/g/x", "size": 2, "indexing_variable": `+coordinates+`}, "/g/x"],
			"arrays": {"u": {"dimensions": [{"name": "y", "full_name": "/y", "size": 3}]}, "v": {"dimensions": ["/y", "/g/x"]}}}}}`)))
		if axes := a.named("/g/v").axes; axes[0].Size != 3 || axes[1].coordinates() != "/g/x" || a.Attributes["a"].Text() != "1" {
			t.Errorf("with %s the axes are %+v, and the attributes %s", coordinates, axes, a.Attributes)
		}
	}
}

func TestWhatControlPointsMissIsMeasuredInPixels(t *testing.T) {
	for _, hill := range []float64{0, 2} {
		// The swath is turned, and a hill moves one pixel, between the control points, along its line.
		s := swath{samples: probes(1000), lines: probes(700)}
		for j, line := range s.lines {
			for i, sample := range s.samples {
				x, y := float64(sample), float64(line)
				if i == 9 && j == 21 {
					x += hill
				}
				s.longitudes, s.latitudes = append(s.longitudes, 10+(4*x-y)/1e4), append(s.latitudes, 50-(x+3*y)/1e4)
			}
		}
		if miss := s.miss(); math.Abs(miss-hill) > 1e-6 || len(s.grid()) != 33*33 {
			t.Errorf("%d points miss by %g px, want %g", len(s.grid()), miss, hill)
		}
	}
}
