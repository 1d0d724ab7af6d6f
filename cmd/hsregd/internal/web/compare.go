package web

import (
	"context"
	"html/template"
	"image"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/kernel"
)

// comparison is the two detectors over one window, before and after registration.
type comparison struct {
	Before, After template.HTML
	// Fixed and Moving name the two bands.
	Fixed, Moving      string
	Reversed, Recorded bool
	overlays           []image.Image
}

func (s *scene) compare(ctx context.Context, window image.Rectangle, pair bandPair, cursor image.Point) *comparison {
	im := s.imagery
	fixed := im.fixed.window(pair.fixed, window)
	before, after := s.moved(ctx, window, pair.moving)
	const side = panelWidth - 86
	grey, zoom := picture.Grey(fixed), float64(side)/float64(max(window.Dx(), window.Dy()))
	var overlays []image.Image
	draw := func(title string, moving kernel.Plane) template.HTML {
		if pair.reversed {
			for i, v := range moving.Pix {
				moving.Pix[i] = -v
			}
		}
		other, overlay := picture.Grey(moving), picture.Overlay(fixed, moving)
		overlays = append(overlays, overlay)
		return drawMap(&chart.Map{
			Title: title, Area: window, Cursor: cursor,
			Width: max(int(zoom*float64(window.Dx())), side/3), Height: max(int(zoom*float64(window.Dy())), side/8),
			Layers: []chart.Layer{
				{Image: overlay, Area: window, Class: "overlay"},
				{Image: picture.Checkerboard(grey, other, max(window.Dx()/8, window.Dy()/6, 4)), Area: window, Class: "checkerboard"},
				{Image: grey, Area: window, Class: "blink"}, {Image: other, Area: window, Class: "blink second"},
			},
		})
	}
	c := &comparison{
		Before: draw("Before", before), After: draw("After", after), Reversed: pair.reversed, Recorded: im.recorded,
		Fixed: im.fixed.name + " " + im.fixed.label(pair.fixed), Moving: im.moving.name + " " + im.moving.label(pair.moving),
	}
	c.overlays = overlays
	return c
}

// moved returns a moving band over a window of the fixed grid, without and with the field. Whichever of
// the two is not at hand is resampled from the other. Scale and mirroring are taken out of both.
func (s *scene) moved(ctx context.Context, window image.Rectangle, band int) (before, after kernel.Plane) {
	moving, g, f := &s.imagery.moving, &s.pass.Geometry, s.patch(window)
	if s.imagery.recorded {
		w := warp{moving, band, window, g.ScaleX, g.ScaleY, f.mirrored}
		expected := func(_, _ float64) (dx, dy float32) { return float32(s.offset[0]), float32(s.offset[1]) }
		return w.run(ctx, expected), w.run(ctx, f.at)
	}
	after = moving.window(band, window)
	// The pixels that end up in the window came from about one displacement away.
	dx, dy := f.at(float64(window.Min.X+window.Dx()/2), float64(window.Min.Y+window.Dy()/2))
	f = s.patch(window.Sub(image.Pt(int(dx), int(dy))).Inset(-patchMargin))
	return warp{moving, band, window, 1, 1, false}.run(ctx, f.inverse), after
}
