package stream

import (
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"testing"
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

// loopback returns a connection that delivers the given number of lines.
func loopback(b *testing.B, lines int) net.Conn {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	defer func() { _ = listener.Close() }()
	sender, err := net.Dial("tcp", listener.Addr().String())
	must(b, err)
	receiver, err := listener.Accept()
	must(b, err)
	go func() {
		line := make([]byte, benchLineBytes)
		_, _ = rand.NewChaCha8([32]byte{}).Read(line)
		for range lines {
			_, _ = sender.Write(line) // a failure shows at the other end
		}
		_ = sender.Close()
	}()
	b.Cleanup(func() { _ = receiver.Close() })
	return receiver
}

// writeCube writes a pass as a pipeline does, in batches that fill has seen, while fill works on the next.
func writeCube(b *testing.B, buffers []byte, direct bool, fill func(pixels []byte) error) {
	path := filepath.Join(b.TempDir(), "cube.img")
	c, err := OpenCubeFile(path, benchLineBytes, 0)
	must(b, err)
	if !direct && c.direct != nil {
		must(b, c.direct.Close())
		c.direct = nil
	}
	filled, size := make(chan []byte, batchesInFlight-2), len(buffers)/batchesInFlight
	go func() {
		defer close(filled)
		for n := range benchLines / benchBatch {
			pixels := placeInFile(buffers[n%batchesInFlight*size:], n*benchBatch, benchBatch, benchLineBytes)
			if err := fill(pixels); err != nil {
				b.Error(err)
				return
			}
			filled <- pixels
		}
	}()
	lines := 0
	for pixels := range filled {
		must(b, c.WriteLines(lines, pixels))
		if lines += benchBatch; lines%benchTile == 0 {
			must(b, c.Sync())
		}
	}
	must(b, c.Close())
	b.StopTimer()
	must(b, os.Remove(path))
	b.StartTimer()
}

func benchBuffers(b *testing.B) []byte {
	return noise(b, batchesInFlight*(benchBatch*benchLineBytes/pageBytes+2)*pageBytes)
}

// BenchmarkWrite gives the cost of the write stage, syncs included.
func BenchmarkWrite(b *testing.B) {
	for _, way := range []string{"direct", "buffered"} {
		b.Run(way, func(b *testing.B) {
			buffers := benchBuffers(b)
			for b.Loop() {
				writeCube(b, buffers, way == "direct", func([]byte) error { return nil })
			}
			reportLines(b)
		})
	}
}

// BenchmarkLimit gives what the machine can do with the same bytes and no work on them.
func BenchmarkLimit(b *testing.B) {
	buffers := benchBuffers(b)
	b.Run("loopback", func(b *testing.B) {
		for b.Loop() {
			conn := loopback(b, benchLines)
			for range benchLines {
				_, err := io.ReadFull(conn, buffers[:benchLineBytes])
				must(b, err)
			}
		}
		reportLines(b)
	})
	b.Run("loopback+write", func(b *testing.B) {
		for b.Loop() {
			conn := loopback(b, benchLines)
			writeCube(b, buffers, true, func(pixels []byte) error {
				_, err := io.ReadFull(conn, pixels)
				return err
			})
		}
		reportLines(b)
	})
}

// BenchmarkDecode gives the cost of turning every band into float32, from memory that is not in the cache.
// The reduce and resample stages include their share of it.
func BenchmarkDecode(b *testing.B) {
	format := Format{Samples: benchSamples, Bands: 91 + 133, Type: Uint16}
	w, pixels, row := window{codec: newCodec(&format)}, noise(b, benchLines*benchLineBytes), make([]float32, benchSamples)
	for line := range benchLines {
		w.lines = append(w.lines, pixels[line*benchLineBytes:][:benchLineBytes])
	}
	for b.Loop() {
		for i := range benchLines * format.Bands {
			w.Band(row, i/format.Bands, i%format.Bands)
		}
	}
	reportLines(b)
}
