package web

import (
	"image"
	"net/url"
	"slices"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
)

// The widths of the window in which the detectors are compared, and the ways to compare them.
var (
	widths = []int{32, 64, 128, 256}
	modes  = []string{"overlay", "checkerboard", "blink"}
)

// focus is what a viewer has asked to see. A number that is -1 has not been chosen.
type focus struct {
	// Line and Sample are the pixel that is probed, and y and x the middle of the window.
	Line, Sample, y, x int
	Width              int
	// Fixed and Moving are the bands that are compared.
	Fixed, Moving int
	Mode          string
}

func parseFocus(query url.Values) focus {
	f := focus{
		Line: number(query, "line"), Sample: number(query, "sample"), y: number(query, "y"), x: number(query, "x"),
		Width: number(query, "width"), Fixed: max(number(query, "fixed"), 0) - 1, Moving: max(number(query, "moving"), 0) - 1, Mode: query.Get("mode"),
	}
	if !slices.Contains(modes, f.Mode) {
		f.Mode = modes[0]
	}
	return f
}

// place returns the window and the pixel that is probed. Left to itself, the window is in the middle of
// a pass, or at the latest lines of one that is growing that both detectors have in the cube.
func (f *focus) place(p *api.Pass, growing bool) (window image.Rectangle, cursor image.Point) {
	samples, lines := p.Geometry.FixedSamples, p.Lines
	first := func(choices ...int) int {
		return choices[slices.IndexFunc(choices, func(n int) bool { return n >= 0 })]
	}
	middle := image.Pt(min(first(f.x, f.Sample, samples/2), samples), min(first(f.y, f.Line, lines/2), lines))
	if !slices.Contains(widths, f.Width) {
		if f.Width = 128; samples <= 48 {
			f.Width = 64 // a narrow swath is enlarged more
		}
	}
	size := image.Pt(f.Width, f.Width*3/4)
	if growing && f.y < 0 && f.Line < 0 {
		middle.Y = lines - size.Y/2 - int(max(-p.MeanDY, 0)) - 3
	}
	window = within(image.Rectangle{Max: size}.Add(middle.Sub(size.Div(2))), image.Rect(0, 0, samples, lines))
	middle = window.Min.Add(window.Size().Div(2))
	return window, image.Pt(min(first(f.Sample, middle.X), samples-1), min(first(f.Line, middle.Y), lines-1))
}
