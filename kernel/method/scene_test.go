package method

import (
	"math"
	"math/rand/v2"

	"github.com/hsregd/hsregd/kernel"
)

type (
	shade func(x, y float64) float64
	shift func(x, y float64) (dx, dy float64)
)

func still(_, _ float64) (dx, dy float64) { return 0, 0 }

// ground returns a texture of waves of many lengths that can be evaluated anywhere.
func ground(seed uint64) shade {
	random := rand.New(rand.NewPCG(seed, 2))
	var waves [60][4]float64
	for i := range waves {
		k := 0.08 * math.Pow(22, random.Float64())
		sin, cos := math.Sincos(7 * random.Float64())
		waves[i] = [4]float64{k * cos, k * sin, 7 * random.Float64(), 0.1 / math.Sqrt(k)}
	}
	return func(x, y float64) (sum float64) {
		for _, w := range &waves {
			sum += w[3] * math.Sin(w[0]*x+w[1]*y+w[2])
		}
		return math.Tanh(sum)
	}
}

// draw samples a shade where a displacement says.
func draw(w, h int, s shade, d shift) kernel.Plane {
	p := kernel.NewPlane(w, h)
	for i := range p.Pix {
		x, y := float64(i%w), float64(i/w)
		dx, dy := d(x, y)
		p.Pix[i] = float32(s(x+dx, y+dy))
	}
	return p
}

// meanError returns a result's mean endpoint error, away from the border.
func meanError(r *Result, truth shift) (sum float64) {
	const border = 8
	dx, dy := r.Dense()
	for y := border; y < dx.H-border; y++ {
		for x := border; x < dx.W-border; x++ {
			u, v := truth(float64(x), float64(y))
			sum += math.Hypot(float64(dx.At(x, y))-u, float64(dy.At(x, y))-v)
		}
	}
	return sum / float64((dx.W-2*border)*(dx.H-2*border))
}

// log is an Observer that keeps what it is told.
type log struct {
	iterates []Iterate
	frames   []kernel.Plane
}

func (l *log) Iterate(it Iterate) { l.iterates = append(l.iterates, it) }

func (l *log) Frame(_, _ int, image kernel.Plane) {
	image.Pix = append([]float32(nil), image.Pix...)
	l.frames = append(l.frames, image)
}
