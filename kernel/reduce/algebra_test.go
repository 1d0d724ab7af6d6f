package reduce

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/kernel/linalg"
)

func TestLeadingAgainstSyev(t *testing.T) {
	for _, bands := range []int{1, 7, 2 * krylov} {
		s := scene(1, 50, 38, bands).sample()
		c, got := s.covariance(), make([]float64, bands)
		s.leading(got, c, nil)
		vectors := make([]float64, bands*bands)
		linalg.Eigen(make([]float64, bands), vectors, c)
		if cosine := math.Abs(floats.Dot(got, vectors[:bands])); !(math.Abs(cosine-1) < 1e-9) {
			t.Errorf("%d bands: the product with Syev's vector is %g", bands, cosine)
		}
	}
}

func BenchmarkLeading(b *testing.B) {
	for _, bands := range []int{133, 288} {
		s := scene(1, 50, 38, bands).sample()
		c, h := s.covariance(), make([]float64, bands)
		b.Run(fmt.Sprint("lanczos/", bands), func(b *testing.B) {
			for b.Loop() {
				s.leading(h, c, nil)
			}
		})
		b.Run(fmt.Sprint("syev/", bands), func(b *testing.B) {
			vectors := make([]float64, bands*bands)
			for b.Loop() {
				linalg.Eigen(h, vectors, c)
			}
		})
	}
}
