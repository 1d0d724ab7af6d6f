package sim

import (
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// BenchmarkLine makes one SWIR line and the VNIR lines that go with it.
func BenchmarkLine(b *testing.B) {
	for _, name := range Presets() {
		b.Run(name, func(b *testing.B) {
			c, _ := Preset(name)
			c.Lines = 1e7
			p := mustNew(b, c)
			swir, vnir := p.Open(stream.SWIR), p.Open(stream.VNIR)
			pixels := make([]byte, max(swir.Info().LineBytes(), vnir.Info().LineBytes()))
			line, partner := 0, 0
			for ; b.Loop(); line++ {
				read(b, swir, pixels, line)
				for ; float64(partner) < float64(line+1)*p.geometry.ScaleY; partner++ {
					read(b, vnir, pixels, partner)
				}
			}
			b.ReportMetric(float64(line)/b.Elapsed().Seconds(), "lines/s")
		})
	}
}

func read(t testing.TB, r cube.Reader, dst []byte, line int) {
	if err := r.ReadLine(dst, line); err != nil {
		t.Fatal(err)
	}
}
