// Package photo reads PNG and JPEG photographs as cubes of one or three bands. Unlike the other readers,
// it decodes the whole picture when its first line is read.
//
// It is a building block: users open files through package formats.
package photo

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	_ "image/jpeg" // for image.Decode
	_ "image/png"
	"io"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
)

// maxPixels is the size of the largest photograph.
const maxPixels = 1 << 27

// IsPhoto reports whether the start of a file is that of a PNG or a JPEG.
func IsPhoto(start []byte) bool {
	return bytes.HasPrefix(start, []byte("\x89PNG\r\n\x1a\n")) || bytes.HasPrefix(start, []byte("\xff\xd8\xff"))
}

type reader struct {
	io.Closer
	info    *cube.Info
	path    string
	src     *io.SectionReader
	picture image.Image
	// last says whether the last band is the opacity.
	last compose.LastBand
}

// Open opens a photograph. Pixels that are wholly transparent are no-data. EXIF orientation is ignored.
func Open(path string) (cube.Reader, error) {
	file, size, err := raw.OpenFile(path)
	if err != nil {
		return nil, err
	}
	r, err := newReader(io.NewSectionReader(file, 0, size))
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	r.Closer, r.path, r.info.Files = file, path, []string{path}
	return r.finish()
}

// finish masks the photograph if any pixel is wholly transparent, and adds what its tags and the files beside it say.
// A failure closes it.
func (r *reader) finish() (cube.Reader, error) {
	// Only decoding tells: any kind of PNG may name a colour as transparent.
	if r.info.Kind != "JPEG" {
		if err := r.decode(); err != nil {
			return nil, errors.Join(err, r.Close())
		}
		if hasClearPixel(r.picture) {
			r.info.Bands++
			r.last = compose.IsMask
		}
	}
	return compose.Visible(r, r.last, func(visible *cube.Info) error {
		exif, xmp := r.tags()
		sidecar.SetCamera(visible, exif, xmp)
		return sidecar.Apply(visible, r.path, cube.System{}, sidecar.AuxFirst)
	})
}

func hasClearPixel(picture image.Image) bool {
	if known, ok := picture.(interface{ Opaque() bool }); ok && known.Opaque() {
		return false
	}
	size := picture.Bounds().Size()
	for i := range size.X * size.Y {
		if straight(picture.At(i%size.X, i/size.X))[3] == 0 {
			return true
		}
	}
	return false
}

func (r *reader) decode() (err error) {
	if r.picture != nil {
		return nil
	}
	picture, _, err := image.Decode(bufio.NewReader(io.NewSectionReader(r.src, 0, r.src.Size())))
	if err != nil {
		return fmt.Errorf("%s: %w", r.path, err)
	}
	r.picture = picture
	return nil
}

func newReader(src *io.SectionReader) (*reader, error) {
	config, kind, err := image.DecodeConfig(src)
	if err != nil {
		return nil, err
	}
	info := &cube.Info{Kind: strings.ToUpper(kind), Storage: "colour"}
	info.BandNames = []string{"red", "green", "blue"}
	sampleType := stream.Uint8
	switch config.ColorModel {
	case color.Gray16Model, color.RGBA64Model, color.NRGBA64Model:
		sampleType = stream.Uint16
	}
	switch config.ColorModel {
	case color.GrayModel, color.Gray16Model:
		info.Storage, info.BandNames = "grey", []string{"grey"}
	}
	if err := info.SetShape(int64(config.Width), int64(config.Height), int64(len(info.BandNames)), sampleType); err != nil {
		return nil, err
	}
	pixels := int64(config.Width) * int64(config.Height)
	if pixels > maxPixels {
		return nil, fmt.Errorf("a photograph of %d x %d pixels; the limit is %d in all, so save it as TIFF", config.Width, config.Height, maxPixels)
	}
	if leastBytes(info, config.ColorModel) > src.Size() {
		return nil, fmt.Errorf("a file of %d bytes cannot hold %d x %d pixels", src.Size(), config.Width, config.Height)
	}
	return &reader{info: info, src: src}, raw.CheckInflation(src.Size(), info.Bytes(), info.Bytes())
}

// leastBytes returns the size below which no file holds such a picture.
func leastBytes(info *cube.Info, model color.Model) int64 {
	pixels := int64(info.Samples) * int64(info.Lines)
	_, palette := model.(color.Palette)
	switch {
	case info.Kind == "JPEG":
		return pixels / 64 / 8 // a bit for each block
	case palette || model == color.GrayModel:
		return pixels / 8 / raw.DeflateRatio
	}
	return pixels * 2 / raw.DeflateRatio
}

func (r *reader) Info() *cube.Info { return r.info }

func (r *reader) ReadLine(dst []byte, line int) error {
	if err := r.info.CheckRead(dst, line); err != nil {
		return err
	}
	if err := r.decode(); err != nil {
		return err
	}
	for x := range r.info.Samples {
		channels := straight(r.picture.At(x, line))
		if r.last == compose.IsMask {
			channels[r.info.Bands-1] = channels[3]
		}
		for band, v := range channels[:r.info.Bands] {
			if i := band*r.info.Samples + x; r.info.Type == stream.Uint8 {
				dst[i] = byte(v >> 8)
			} else {
				binary.LittleEndian.PutUint16(dst[2*i:], uint16(v))
			}
		}
	}
	return nil
}

// straight returns red, green, blue and the opacity in 16 bits. The colours are not multiplied by the opacity.
func straight(c color.Color) [4]uint32 {
	_, _, _, opacity := c.RGBA()
	switch stored := c.(type) {
	case color.NRGBA:
		stored.A = 0xff
		c = stored
	case color.NRGBA64:
		stored.A = 0xffff
		c = stored
	}
	red, green, blue, _ := c.RGBA()
	return [4]uint32{red, green, blue, opacity}
}
