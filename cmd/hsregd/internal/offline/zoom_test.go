package offline

import (
	"errors"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/field"
)

func TestZoomKeepsTheJumpsOfAField(t *testing.T) {
	t.Chdir(t.TempDir())
	w, err := field.Create("field.hdr", &field.Info{Samples: 9, Lines: 9, ScaleX: 1, ScaleY: 1}, field.Options{})
	must(t, err)
	row := calib.NewRow(9)
	for y := range 9 {
		for x := range row.DX {
			row.DX[x], row.DY[x] = 20*float32(y/5), 0.5*float32(x%2)
		}
		must(t, w.WriteRow(row))
	}
	must(t, errors.Join(w.Commit(nil, nil), w.Close()))
	z, row := newZoomer(openField(t), 3), calib.NewRow(27)
	for y := range 27 {
		must(t, z.read(row, y))
		for x := range row.DX {
			if dx, dy := 60*float32(y/15), 1.5*float32(x/3%2); row.DX[x] != dx || row.DY[x] != dy {
				t.Fatalf("the field at (%d, %d) is (%g, %g), want (%g, %g)", x, y, row.DX[x], row.DY[x], dx, dy)
			}
		}
	}
}
