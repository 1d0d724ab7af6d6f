package picture

import (
	"image"
	"image/color"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

func TestGreyStretchesALargeImageByAllItsColumns(t *testing.T) {
	ramp := kernel.NewPlane(101, 1000)
	for i := range ramp.Pix {
		ramp.Pix[i] = float32(i % 101)
	}
	img := Grey(ramp)
	if dark, middle, bright := img.RGBAAt(0, 5).R, img.RGBAAt(50, 5).R, img.RGBAAt(100, 5).R; dark != 0 || middle < 126 || middle > 129 || bright != 255 {
		t.Errorf("the ramp runs %d, %d, %d", dark, middle, bright)
	}
}

func TestCheckerboardAlternates(t *testing.T) {
	black, white := color.RGBA{0, 0, 0, 255}, color.RGBA{255, 255, 255, 255}
	flat := func(c color.RGBA) *image.RGBA {
		return paint(kernel.NewPlane(4, 4), func(_, _ int) color.RGBA { return c })
	}
	img := Checkerboard(flat(black), flat(white), 2)
	if img.RGBAAt(1, 1) != black || img.RGBAAt(2, 1) != white || img.RGBAAt(1, 2) != white || img.RGBAAt(3, 3) != black {
		t.Errorf("the squares are %v", img.Pix)
	}
}
