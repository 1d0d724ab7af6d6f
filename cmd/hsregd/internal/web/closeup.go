package web

import (
	"image"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/kernel/vec"
)

// closeUpPlaces is how many places along each axis are tried for a report's window.
const closeUpPlaces = 16

// bestTexture returns the middle of the window, of a given size, in which the detectors have most texture in common.
// That is where the field is known best, so a window scores the sum of 1/σ² over the pixels that both detectors see.
func (s *scene) bestTexture(survey *api.Survey, size image.Point) image.Point {
	whole := image.Rect(0, 0, s.field.Samples, s.field.Lines)
	seen := whole
	if im, g := s.imagery, &s.pass.Geometry; im != nil && im.recorded {
		seen.Max = image.Pt(int(float64(im.moving.samples)/g.ScaleX), int(float64(im.moving.lines)/g.ScaleY))
	}
	w, h := survey.Sigma.W, survey.Sigma.H
	cells := image.Pt(max(size.X*w/whole.Dx(), 1), max(size.Y*h/whole.Dy(), 1))
	best, most := whole.Max.Div(2), float32(0)
	for i := range closeUpPlaces * closeUpPlaces {
		left, top := api.Spread(i%closeUpPlaces, closeUpPlaces, w-cells.X+1), api.Spread(i/closeUpPlaces, closeUpPlaces, h-cells.Y+1)
		var score float32
		for k := range cells.X * cells.Y {
			x, y := left+k%cells.X, top+k/cells.X
			moved := image.Pt(api.Spread(x, w, whole.Dx())+int(survey.DX.At(x, y)), api.Spread(y, h, whole.Dy())+int(survey.DY.At(x, y)))
			if sigma := survey.Sigma.At(x, y); !vec.IsNaN(sigma) && moved.In(seen) {
				score += 1 / (sigma * sigma)
			}
		}
		if score > most {
			best, most = image.Pt(api.Spread(left+cells.X/2, w, whole.Dx()), api.Spread(top+cells.Y/2, h, whole.Dy())), score
		}
	}
	return best
}
