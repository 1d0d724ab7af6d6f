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
	swir, vnir := pass.Open(stream.SWIR), pass.Open(stream.VNIR)
	swirBand, vnirBand := nearestBand(swir.Info(), swirShown), nearestBand(vnir.Info(), vnirShown)
	fixedBefore, err1 := readDetail(swir, swirBand)
	movingBefore, err2 := readDetail(vnir, vnirBand)
	fixedAfter, err3 := readDetail(merged, vnir.Info().Bands+swirBand)
	movingAfter, err4 := readDetail(merged, vnirBand)
	if err := errors.Join(err1, err2, err3, err4, swir.Close(), vnir.Close()); err != nil {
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
func readDetail(r cube.Reader, band int) (kernel.Plane, error) {
	info, plane := r.Info(), kernel.NewPlane(detail.Dx(), detail.Dy())
	pixels, row, decode := make([]byte, info.LineBytes()), make([]float32, info.Samples), info.Decoder()
	for y := range plane.H {
		if err := r.ReadLine(pixels, detail.Min.Y+y); err != nil {
			return plane, err
		}
		decode(row, pixels, band)
		copy(plane.Row(y), row[detail.Min.X:])
	}
	return plane, nil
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
