package canon

import (
	"testing"

	"github.com/hsregd/hsregd/kernel/internal/taylor"
	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/vec"
)

// BenchmarkEigenvectors compares subspace iteration with Syev, on as many bands as EnMAP's SWIR detector has.
func BenchmarkEigenvectors(b *testing.B) {
	const bands, components, pixels = 133, 12, 512
	c := NewComponents(bands, components, pixels)
	c.Fit(taylor.Random(1, bands*pixels, 1), pixels)
	b.Run("subspace", func(b *testing.B) {
		for b.Loop() {
			c.iterate(bands, vec.Pad(bands))
		}
	})
	b.Run("syev", func(b *testing.B) {
		matrix, vectors := make([]float64, bands*bands), make([]float64, bands*bands)
		for i := range matrix {
			matrix[i] = float64(c.correlation[i/bands*vec.Pad(bands)+i%bands])
		}
		values := make([]float64, bands)
		for b.Loop() {
			linalg.Eigen(values, vectors, matrix)
		}
	})
}
