package web

import (
	"cmp"
	"context"
	"html/template"
	"image"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/stream"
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

	c := &comparison{
		Fixed: im.fixed.name + " " + im.fixed.label(pair.fixed), Moving: im.moving.name + " " + im.moving.label(pair.moving),
		Reversed: pair.reversed, Recorded: im.recorded,
	}
	draw := func(title string, moving kernel.Plane) template.HTML {
		if pair.reversed {
			for i, v := range moving.Pix {
				moving.Pix[i] = -v
			}
		}
		other, overlay := picture.Grey(moving), picture.Overlay(fixed, moving)
		c.overlays = append(c.overlays, overlay)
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
	c.Before, c.After = draw("Before", before), draw("After", after)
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

// warp places a window of the fixed grid within a detector's band, for stream.Warp to resample.
type warp struct {
	source         *detector
	band           int
	window         image.Rectangle
	scaleX, scaleY float64
	mirrored       bool
}

func (w warp) run(ctx context.Context, field func(x, y float64) (dx, dy float32)) kernel.Plane {
	corner := w.window.Min
	shift, lag := field(float64(corner.X), float64(corner.Y))
	// Only the samples near the window are held, so that memory does not follow the detector's width.
	left, right := 0, w.source.samples
	if !w.mirrored {
		left = min(max(int((float64(corner.X)+float64(shift)-2*patchMargin)*w.scaleX), 0), right-1)
		right = min(max(int((float64(w.window.Max.X)+float64(shift)+2*patchMargin)*w.scaleX), left+1), right)
	}
	across := float32(float64(corner.X) - float64(left)/w.scaleX)
	// The source is counted from a line near the window, so that far into a pass float32 still holds dy.
	first := min(max(int((float64(corner.Y)+float64(lag)-stream.MaxSearch)*w.scaleY), 0), w.source.lines)
	down := float32(float64(corner.Y) - float64(first)/w.scaleY)
	job := stream.Warp{
		Source: stream.Format{Samples: right - left}, SourceLines: w.source.lines - first,
		Samples: w.window.Dx(), Lines: w.window.Dy(), ScaleX: w.scaleX, ScaleY: w.scaleY,
		ReadField: func(dst *calib.Row, line int) error {
			dst.Mirrored = w.mirrored
			for x := range dst.DX {
				dx, dy := field(float64(corner.X+x), float64(corner.Y+line))
				dst.DX[x], dst.DY[x], dst.Sources[x] = across+dx, down+dy, calib.Measured
			}
			return nil
		},
	}
	plane := kernel.NewPlane(job.Samples, job.Lines)
	err := job.Band(ctx, plane, func(dst []float32, line int) error { return w.source.read(dst, first+line, w.band, left) })
	w.source.failure = cmp.Or(w.source.failure, err)
	return plane
}
