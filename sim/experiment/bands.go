package experiment

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// bands is a cube in memory. It serves as [reduce.Lines] and as a [cube.Reader].
type bands []kernel.Plane

func (b bands) Has(line int) bool                  { return line >= 0 && line < b[0].H }
func (b bands) Band(dst []float32, line, band int) { copy(dst, b[band].Row(line)) }
func (b bands) Close() error                       { return nil }

func (b bands) Info() *cube.Info {
	return &cube.Info{Format: stream.Format{Samples: b[0].W, Bands: len(b), Type: stream.Float32}, Lines: b[0].H}
}

func (b bands) ReadLine(dst []byte, line int) error {
	dst = dst[:0]
	for _, band := range b {
		dst, _ = binary.Append(dst, binary.LittleEndian, band.Row(line)) // it fails only for a type of no fixed size
	}
	return nil
}

// samplePixels is how many pixels the reductions are fitted to.
const samplePixels = 16384

// sample returns nil if no band is usable.
func (b bands) sample() *reduce.Sample {
	s := reduce.NewSample(reduce.Detector{Samples: b[0].W, Bands: len(b)}, samplePixels)
	if !s.Take(reduce.View{Lines: b, To: b[0].H}) {
		return nil
	}
	return s
}

// image returns a mix of the bands.
func (b bands) image(m reduce.Mix) kernel.Plane {
	image, scratch := kernel.NewPlane(b[0].W, b[0].H), make([]float32, b[0].W)
	for y := range image.H {
		m.Line(image.Row(y), scratch, b, y)
	}
	return image
}

// mean returns that of the bands between two shares of the spectrum, or of the one band there.
func (b bands) mean(from, to float64) kernel.Plane {
	var m reduce.Mix
	for band := int(from * float64(len(b))); len(m.Used) == 0 || band < int(to*float64(len(b))); band++ {
		m.Used, m.Weights = append(m.Used, min(band, len(b)-1)), append(m.Weights, 1)
	}
	return b.image(m)
}

// crop returns views of a window.
func (b bands) crop(left, top, w, h int) (cropped bands) {
	for _, p := range b {
		cropped = append(cropped, kernel.Plane{Pix: p.Pix[top*p.Stride+left:], W: w, H: h, Stride: p.Stride})
	}
	return cropped
}

// noiseOf returns the standard deviation of noise that lies some decibels below an image's contrast.
func noiseOf(p kernel.Plane, decibels float64) float64 {
	values, _ := paired(p, p)
	return stat.StdDev(values, nil) * math.Pow(10, -decibels/20)
}

func withNoise(rng *rand.Rand, p kernel.Plane, deviation float64) kernel.Plane {
	return draw(p.W, p.H, func(x, y int) float64 { return float64(p.At(x, y)) + deviation*rng.NormFloat64() })
}

func draw(w, h int, at func(x, y int) float64) kernel.Plane {
	p := kernel.NewPlane(w, h)
	for y := range h {
		for x := range w {
			p.Set(x, y, float32(at(x, y)))
		}
	}
	return p
}

// paired returns the values of the pixels that two images both have.
func paired(a, b kernel.Plane) (as, bs []float64) {
	for y := range a.H {
		for x, v := range a.Row(y) {
			if u, v := float64(v), float64(b.At(x, y)); !math.IsNaN(u + v) {
				as, bs = append(as, u), append(bs, v)
			}
		}
	}
	return as, bs
}
