package photo

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"math"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

var bounds = image.Rect(0, 0, 9, 6)

// encoded paints a picture, and returns it as a PNG.
func encoded(t testing.TB, picture draw.Image, paint func(x, y int) color.Color) []byte {
	for i := range bounds.Dx() * bounds.Dy() {
		picture.Set(i%bounds.Dx(), i/bounds.Dx(), paint(i%bounds.Dx(), i/bounds.Dx()))
	}
	var out bytes.Buffer
	cubetest.Must(t, png.Encode(&out, picture))
	return out.Bytes()
}

func low(x, y, band int) uint8   { return uint8(cubetest.Value(stream.Uint8, x, y, band)) }
func deep(x, y, band int) uint16 { return uint16(cubetest.Value(stream.Uint16, x, y, band)) }

func grey(t testing.TB) []byte {
	return encoded(t, image.NewGray(bounds), func(x, y int) color.Color { return color.Gray{Y: low(x, y, 0)} })
}

func orange(t testing.TB) []byte {
	picture, out := image.NewRGBA(bounds), new(bytes.Buffer)
	draw.Draw(picture, bounds, image.NewUniform(color.RGBA{R: 240, G: 130, B: 20, A: 255}), image.Point{}, draw.Src)
	cubetest.Must(t, jpeg.Encode(out, picture, nil))
	return out.Bytes()
}

func TestPNGKeepsItsValues(t *testing.T) {
	for info, content := range map[*cube.Info][]byte{
		cubetest.Shape(9, 6, 1, stream.Uint8):  grey(t),
		cubetest.Shape(9, 6, 1, stream.Uint16): encoded(t, image.NewGray16(bounds), func(x, y int) color.Color { return color.Gray16{Y: deep(x, y, 0)} }),
		cubetest.Shape(9, 6, 3, stream.Uint8): encoded(t, image.NewNRGBA(bounds), func(x, y int) color.Color {
			return color.NRGBA{R: low(x, y, 0), G: low(x, y, 1), B: low(x, y, 2), A: uint8(x + 1)}
		}),
		cubetest.Shape(9, 6, 3, stream.Uint16): encoded(t, image.NewRGBA64(bounds), func(x, y int) color.Color {
			return color.RGBA64{R: deep(x, y, 0), G: deep(x, y, 1), B: deep(x, y, 2), A: 0xffff}
		}),
	} {
		r, err := Open(cubetest.File(t, t.TempDir(), "x.png", content))
		cubetest.Must(t, err)
		cubetest.Expect(t, r, info)
	}
}

func TestJPEGIsRedGreenAndBlue(t *testing.T) {
	r, err := Open(cubetest.File(t, t.TempDir(), "x.jpg", orange(t)))
	cubetest.Must(t, err)
	pixels := make([]byte, 27)
	cubetest.Must(t, r.ReadLine(pixels, 5))
	cubetest.Must(t, r.Close())
	for band, want := range []float64{240, 130, 20} {
		if got := float64(pixels[9*band]); math.Abs(got-want) > 3 {
			t.Errorf("band %d is %g, want %g", band, got, want)
		}
	}
}

func TestBadPicturesAreRefused(t *testing.T) {
	claiming := func(side uint32, size int) []byte {
		content := append(grey(t), make([]byte, size)...)
		binary.BigEndian.PutUint32(content[16:], side)
		binary.BigEndian.PutUint32(content[20:], side)
		binary.BigEndian.PutUint32(content[29:], crc32.ChecksumIEEE(content[12:29]))
		return content
	}
	for cause, content := range map[string][]byte{
		"the limit is": claiming(50000, 0), "cannot hold": claiming(5000, 0), "compression bomb": claiming(11000, 20000), "png": grey(t)[:60],
	} {
		cubetest.Refused(t, cubetest.Drain(Open(cubetest.File(t, t.TempDir(), "x", content))), cause)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(grey(f))
	f.Add(orange(f))
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, content []byte) {
		r, err := Open(cubetest.File(t, folder, "x", content))
		cubetest.Probe(t, r, err)
	})
}
