package offline

import (
	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
)

// zoomer gives a field's displacements on a finer or coarser grid with the same outer corner.
type zoomer struct {
	field *field.Reader
	zoom  float64
	// rows keeps the latest even and odd line.
	rows  [2]*calib.Row
	lines [2]int
}

func newZoomer(f *field.Reader, zoom float64) *zoomer {
	return &zoomer{f, zoom, [2]*calib.Row{calib.NewRow(f.Info().Samples), calib.NewRow(f.Info().Samples)}, [2]int{-1, -1}}
}

// between returns the field's two pixels around one of the new grid, and the share of the second.
func (z *zoomer) between(pixel, pixels int) (first, second int, share float32) {
	place := min(max((float64(pixel)+0.5)/z.zoom-0.5, 0), float64(pixels-1))
	first = int(place)
	return first, min(first+1, pixels-1), float32(place - float64(first))
}

func (z *zoomer) read(dst *calib.Row, line int) error {
	info := z.field.Info()
	top, bottom, down := z.between(line, info.Lines)
	for _, y := range [...]int{top, bottom} {
		if z.lines[y%2] != y {
			if err := z.field.ReadRow(z.rows[y%2], y); err != nil {
				return err
			}
			z.lines[y%2] = y
		}
	}
	a, b := z.rows[top%2], z.rows[bottom%2]
	if a.Mirrored != b.Mirrored {
		b = a
	}
	dst.Mirrored = a.Mirrored
	for x := range dst.DX {
		left, right, across := z.between(x, info.Samples)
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
