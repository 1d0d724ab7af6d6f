package picture

import (
	"errors"
	"image"
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream/cube"
)

// Band reads a window of one band, with NaN for no-data, lost lines and whatever lies outside the cube.
// The window is on a grid with scaleX and scaleY of the cube's pixels for each of its own, and takes the
// nearest of them.
func Band(r cube.Reader, band int, window image.Rectangle, scaleX, scaleY float64) (kernel.Plane, error) {
	info := r.Info()
	plane, pixels := kernel.NewPlane(window.Dx(), window.Dy()), make([]byte, info.LineBytes())
	vec.Fill(plane.Pix, float32(math.NaN()))
	nearest := func(i int, scale float64) int { return int(math.Floor((float64(i) + 0.5) * scale)) }
	for y := range plane.H {
		line := nearest(window.Min.Y+y, scaleY)
		if line < 0 || line >= info.Lines {
			continue
		}
		if err := r.ReadLine(pixels, line); errors.Is(err, cube.ErrGap) {
			continue
		} else if err != nil {
			return plane, err
		}
		for x := range plane.W {
			if sample := nearest(window.Min.X+x, scaleX); sample >= 0 && sample < info.Samples {
				if v := info.Type.Value(pixels, band*info.Samples+sample); !info.HasNoData || v != info.NoData {
					plane.Set(x, y, float32(v))
				}
			}
		}
	}
	return plane, nil
}
