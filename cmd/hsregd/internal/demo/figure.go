package demo

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/png"
	"math"
	"slices"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// The overlays show bands on either side of the detectors' join, in nanometres. Ground looks much the same
// in both, so colour means misalignment.
const (
	vnirShown = 985
	swirShown = 1015
)

// detail is the part of the pass that the overlays enlarge, and strip the part whose field is drawn.
var (
	detail = image.Rect(120, 150, 120+picture.PanelWidth/4, 150+110)
	strip  = image.Rect(0, 150, samples, 150+110)
)

// draw returns the PNG that sets the lines as they were sent beside the cube that the daemon wrote.
func draw(pass *sim.Pass, merged cube.Reader, c *comparison, r *Report) ([]byte, error) {
	swir, vnir, after := cube.NewCacheOf(pass.Open(stream.SWIR), 1), cube.NewCacheOf(pass.Open(stream.VNIR), 1), cube.NewCacheOf(merged, 1)
	swirBand, vnirBand := nearestBand(swir.Info(), swirShown), nearestBand(vnir.Info(), vnirShown)
	fixedBefore, movingBefore := readDetail(swir, swirBand), readDetail(vnir, vnirBand)
	fixedAfter, movingAfter := readDetail(after, vnir.Info().Bands+swirBand), readDetail(after, vnirBand)
	if err := errors.Join(swir.Err(), vnir.Err(), after.Err()); err != nil {
		return nil, err
	}
	key := []picture.Swatch{
		{Colour: picture.FixedColour, Label: fmt.Sprintf("SWIR, %.0f nm", swir.Info().Wavelengths[swirBand])},
		{Colour: picture.MovingColour, Label: fmt.Sprintf("VNIR, %.0f nm", vnir.Info().Wavelengths[vnirBand])},
	}
	truth, measured := stripOf(c.truth), stripOf(c.measured)
	low, high := picture.Range(truth, 0)
	low, high = float32(math.Floor(float64(2*low))/2), float32(math.Ceil(float64(2*high))/2)
	lowLabel, highLabel := fmt.Sprintf("%g px", low), fmt.Sprintf("%g px", high)
	figure := picture.Figure{
		Title:    "A simulated pass through hsregd",
		Subtitle: "Grey where the two detectors agree, orange and blue where they do not. Errors are RMS over the whole pass, against the truth.",
		Rows: [][]picture.Panel{{
			{Title: "Before", Note: fmt.Sprintf("%.2f px", r.Before.RMS), Image: picture.Overlay(fixedBefore, movingBefore), Swatches: key, Caption: size(detail)},
			{Title: "After", Note: fmt.Sprintf("%.3f px", r.After.RMS), Image: picture.Overlay(fixedAfter, movingAfter), Swatches: key, Caption: "from the merged cube"},
		}, {
			{Title: "True displacement", Image: picture.Heat(truth, low, high), Low: lowLabel, High: highLabel, Caption: size(strip)},
			{Title: "Measured displacement", Image: picture.Heat(measured, low, high), Low: lowLabel, High: highLabel, Caption: "from the store"},
		}},
	}
	page, err := figure.Draw()
	if err != nil {
		return nil, err
	}
	var file bytes.Buffer
	err = (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&file, page)
	return file.Bytes(), err
}

// readDetail reads the part of a band that the overlays enlarge.
func readDetail(lines *cube.Cache, band int) kernel.Plane {
	plane, row := kernel.NewPlane(detail.Dx(), detail.Dy()), make([]float32, lines.Info().Samples)
	for y := range plane.H {
		lines.Band(row, detail.Min.Y+y, band)
		copy(plane.Row(y), row[detail.Min.X:])
	}
	return plane
}

func size(r image.Rectangle) string { return fmt.Sprintf("%d samples × %d lines", r.Dx(), r.Dy()) }

func nearestBand(info *cube.Info, nm float64) int {
	distances := lists.Map(info.Wavelengths, func(centre float64) float64 { return math.Abs(centre - nm) })
	return slices.Index(distances, slices.Min(distances))
}

func stripOf(p kernel.Plane) kernel.Plane {
	p.Pix, p.H = p.Pix[strip.Min.Y*p.Stride:], strip.Dy()
	return p
}
