package picture

import (
	"image"
	"image/color"
	"math"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

func row(values ...float32) kernel.Plane {
	return kernel.Plane{Pix: values, W: len(values), H: 1, Stride: len(values)}
}

func TestOverlayIsGreyOnlyWhereTheImagesAgree(t *testing.T) {
	img := Overlay(row(0, 10, 5, 10, 0, 3), row(100, 300, 200, 100, 300, float32(math.NaN())))
	for x, want := range []color.RGBA{{0, 0, 0, 255}, {255, 255, 255, 255}, {128, 128, 128, 255}, FixedColour, MovingColour, missing} {
		if got := img.RGBAAt(x, 0); got != want {
			t.Errorf("pixel %d is %v, want %v", x, got, want)
		}
	}
}

func TestHeatRisesInLightnessAndClamps(t *testing.T) {
	img := Heat(row(-1, 0, 0.1, 0.3, 0.5, 0.7, 0.9, 1, 2), 0, 1)
	for x := 2; x < 8; x++ {
		if before, after := color.GrayModel.Convert(img.At(x-1, 0)), color.GrayModel.Convert(img.At(x, 0)); after.(color.Gray).Y <= before.(color.Gray).Y {
			t.Errorf("lightness goes from %v to %v at %d", before, after, x)
		}
	}
	if img.At(0, 0) != img.At(1, 0) || img.At(7, 0) != img.At(8, 0) {
		t.Error("values out of range are not clamped")
	}
}

func TestFigurePlacesItsPanels(t *testing.T) {
	flat := func(v float32) Panel {
		return Panel{Title: "title", Image: Heat(row(v, v, v, v), 0, 1), Low: "0", High: "1"}
	}
	img, err := (&Figure{Title: "figure", Rows: [][]Panel{{flat(0), flat(1)}, {flat(0.5)}}}).Draw()
	if err != nil {
		t.Fatal(err)
	}
	for at, want := range map[image.Point]color.RGBA{{400, 200}: heatStops[0], {1100, 200}: heatStops[4], {400, 500}: heatStops[2], {1100, 500}: {255, 255, 255, 255}} {
		if got := img.RGBAAt(at.X, at.Y); got != want {
			t.Errorf("%v is %v, want %v", at, got, want)
		}
	}
}
