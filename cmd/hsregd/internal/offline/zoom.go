package offline

import (
	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
)

// zoomer gives a field's displacements on a finer or coarser grid with the same outer corner. It interpolates
// bilinearly, but takes the nearer side of a jump.
type zoomer struct {
	field *field.Reader
	zoom  float64
	// rows keeps four neighbouring lines, each at its number modulo 4.
	rows  [4]*calib.Row
	lines [4]int
}

func newZoomer(f *field.Reader, zoom float64) *zoomer {
	z := &zoomer{field: f, zoom: zoom}
	for i := range z.rows {
		z.rows[i], z.lines[i] = calib.NewRow(f.Info().Samples), -1
	}
	return z
}

// around returns the field's four pixels around one of the new grid, and how far that lies from the second to the third.
func (z *zoomer) around(pixel, pixels int) (four [4]int, share float32) {
	place := min(max((float64(pixel)+0.5)/z.zoom-0.5, 0), float64(pixels-1))
	first := int(place)
	return [4]int{max(first-1, 0), first, min(first+1, pixels-1), min(first+2, pixels-1)}, float32(place - float64(first))
}

func (z *zoomer) read(dst *calib.Row, line int) error {
	info := z.field.Info()
	lines, fraction := z.around(line, info.Lines)
	var rows [4]*calib.Row
	for i, y := range lines {
		if rows[i] = z.rows[y%4]; z.lines[y%4] != y {
			if err := z.field.ReadRow(rows[i], y); err != nil {
				return err
			}
			z.lines[y%4] = y
		}
	}
	a, b := rows[1], rows[2]
	if a.Mirrored != b.Mirrored {
		b = a
	}
	dst.Mirrored = a.Mirrored
	for x := range dst.DX {
		samples, across := z.around(x, info.Samples)
		left, right, down := samples[1], samples[2], fraction
		row, column := rows[1+resample.Round(down)], samples[1+resample.Round(across)]
		if resample.Jumps(func(i int) (dx, dy float32) { return row.DX[samples[1+i]], row.DY[samples[1+i]] }) {
			across = float32(resample.Round(across))
		}
		if resample.Jumps(func(i int) (dx, dy float32) { return rows[1+i].DX[column], rows[1+i].DY[column] }) {
			down = float32(resample.Round(down))
		}
		mix := func(a, b []float32) float32 {
			upper, lower := a[left]+across*(a[right]-a[left]), b[left]+across*(b[right]-b[left])
			return float32(z.zoom) * (upper + down*(lower-upper))
		}
		dst.DX[x], dst.DY[x] = mix(a.DX, b.DX), mix(a.DY, b.DY)
	}
	return nil
}

func zoomMap(m *cube.Map, zoom float64) *cube.Map {
	if m == nil {
		return nil
	}
	zoomed := *m
	for _, i := range [...]int{1, 2, 4, 5} {
		zoomed.Transform[i] /= zoom
	}
	return &zoomed
}
