package scene

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Removing a fixed pattern takes each element's mean over the tile from all its lines. That mean has the ground's own
// in it, so its negative is left wherever the ground is flat: a lake gets the stripes of the land in its columns. Both
// detectors get them, and they match at the land's displacement, which is not the lake's.
//
// So the finest band-pass of such images also takes off the mean of the nearest lines, and with it all that is
// constant along track. With b that mean, and f the smoothing by fineTaps, the filter is
//
//	(1 - f_x·f_y)·(1 - b_y) = (1 - b_y) - f_x·(f_y·(1 - b_y))

// changeTaps are 1 - b, and smoothChangeTaps f·(1 - b).
var (
	changeTaps       = []float32{-0.2, -0.2, 0.8, -0.2, -0.2}
	smoothChangeTaps = convolve(nil, changeTaps, fineTaps)
)

// passChanges sets dst to row y of an image, filtered so. scratch holds one row.
func passChanges(dst, scratch []float32, image *kernel.Stack, y int) {
	scratch = scratch[:len(dst)]
	image.Down(scratch, y, 0, smoothChangeTaps)
	kernel.Along(dst, scratch, fineTaps)
	image.Extend(dst)
	image.Down(scratch, y, 0, changeTaps)
	vec.Linear(dst, 1, scratch, -1, dst, 0)
}
