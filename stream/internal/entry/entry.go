// Package entry defines the entries of a header that hsregd understands but that stay text: where a grid lies on the
// ground, a camera's tags, and the bands to show. As text they pass through every part of the program, and over the wire,
// like any other entry. Only readers and writers of files turn them into the forms that their formats have.
package entry

import (
	"encoding/base64"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// The keys. The first two are ENVI's own.
const (
	// RPC holds rational polynomials: see [Polynomials].
	RPC = "rpc info"
	// Points holds control points, PointHeights their heights if any is not zero, and PointSystem their coordinate
	// system: see [Control].
	Points       = "geo points"
	PointHeights = "geo points heights"
	PointSystem  = "geo points system"
	// EXIF holds a camera's tags as a TIFF structure without an image, as a JPEG file has them, and XMP its packet of
	// that name. Both are as [Encode] gives them.
	EXIF = "camera exif"
	XMP  = "camera xmp"
	// Colours has an item for each band: the letters among "rgb" that a viewer shows it in, or NoColour. Unlike ENVI's
	// "default bands", which it stands for, it stays true when bands are chosen or merged.
	Colours  = "default colours"
	NoColour = "-"
)

// MaxCameraBytes bounds EXIF and XMP, each. It is what a JPEG file has room for.
const MaxCameraBytes = 64 << 10

// Encode returns bytes in base 64, in words at which a header can break its line.
func Encode(data []byte) string {
	const wordBytes = 57
	chunks := slices.Collect(slices.Chunk(data, wordBytes))
	return strings.Join(lists.Map(chunks, base64.StdEncoding.EncodeToString), " ")
}

// Decode is the inverse of Encode. It returns nil for any other text.
func Decode(value string) []byte {
	data, err := base64.StdEncoding.DecodeString(strings.ReplaceAll(value, " ", ""))
	if err != nil {
		return nil
	}
	return data
}

// ColoursOf returns the value of Colours for a cube of so many bands. shown has the bands for red, green and blue, or
// one for grey, counted from 1. The value is empty if it has anything else.
func ColoursOf(shown []float64, bands int) string {
	if len(shown) == 1 {
		shown = slices.Repeat(shown, 3)
	}
	if len(shown) != 3 || slices.Min(shown) < 1 || slices.Max(shown) > float64(bands) {
		return ""
	}
	items := slices.Repeat([]string{NoColour}, bands)
	for colour, band := range shown {
		item := &items[int(band)-1]
		*item = strings.TrimPrefix(*item, NoColour) + "rgb"[colour:colour+1]
	}
	return strings.Join(items, ", ")
}

// Shown is the inverse of ColoursOf. Where several bands have a colour, the first is taken. It returns nil if a
// colour has no band.
func Shown(items []string) (shown []float64) {
	for _, colour := range "rgb" {
		band := slices.IndexFunc(items, func(item string) bool { return strings.ContainsRune(item, colour) })
		if band < 0 {
			return nil
		}
		shown = append(shown, float64(band+1))
	}
	if slices.Min(shown) == slices.Max(shown) {
		return shown[:1]
	}
	return shown
}

func numbers(value string) []float64 { return text.Floats(text.Split(value)) }

func list(values []float64) string { return strings.Join(text.Numbers(values), ", ") }
