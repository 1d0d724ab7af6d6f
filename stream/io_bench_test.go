package stream

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/hsregd/hsregd/stream/internal/ring"
)

// The benchmarks of this file move EnMAP's lines, a tile between syncs, in the folder that TMPDIR names.
const (
	benchSamples   = 1000
	benchLineBytes = benchSamples * (91 + 133) * 2
	benchBatch     = 16
	benchTile      = 112
	benchLines     = 10 * benchTile
)

func reportLines(b *testing.B) {
	lines := float64(b.N * benchLines)
	b.SetBytes(benchLines * benchLineBytes)
	b.ReportMetric(lines/b.Elapsed().Seconds(), "lines/s")
	b.ReportMetric(float64(b.Elapsed())/lines/benchSamples, "ns/px")
}

// noise returns page-aligned bytes that no layer below can compress.
func noise(b *testing.B, size int) []byte {
	var memory arena
	b.Cleanup(memory.free)
	block := memory.take(size)
	must(b, memory.err)
	_, _ = rand.NewChaCha8([32]byte{}).Read(block)
	return block
}

// BenchmarkWrite gives the cost of the write stage, syncs included.
func BenchmarkWrite(b *testing.B) {
	for _, way := range []string{"direct", "buffered"} {
		b.Run(way, func(b *testing.B) {
			buffer, path := noise(b, benchBatch*benchLineBytes+pageBytes), filepath.Join(b.TempDir(), "cube.img")
			for b.Loop() {
				c, err := OpenCubeFile(path, benchLineBytes, 0)
				must(b, err)
				if way == "buffered" && c.direct != nil {
					must(b, c.direct.Close())
					c.direct = nil
				}
				for line := 0; line < benchLines; {
					must(b, c.WriteLines(line, placeInFile(buffer, line, benchBatch, benchLineBytes)))
					if line += benchBatch; line%benchTile == 0 {
						must(b, c.Sync())
					}
				}
				must(b, c.Close())
				b.StopTimer()
				must(b, os.Remove(path))
				b.StartTimer()
			}
			reportLines(b)
		})
	}
}

// BenchmarkDecode gives the cost of turning every band into float32, from memory that is not in the cache.
// The reduce and resample stages include their share of it.
func BenchmarkDecode(b *testing.B) {
	format := Format{Samples: benchSamples, Bands: 91 + 133, Type: Uint16}
	w, pixels, row := ring.Window{Codec: format.codec()}, noise(b, benchLines*benchLineBytes), make([]float32, benchSamples)
	for line := range benchLines {
		w.Lines = append(w.Lines, pixels[line*benchLineBytes:][:benchLineBytes])
	}
	for b.Loop() {
		for i := range benchLines * format.Bands {
			w.Band(row, i/format.Bands, i%format.Bands)
		}
	}
	reportLines(b)
}
