package web

import (
	"cmp"
	"context"
	"image"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/stream"
)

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
