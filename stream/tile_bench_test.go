package stream_test

import (
	"testing"

	"github.com/hsregd/hsregd/stream"
)

// BenchmarkWarmTile gives the cost of an EnMAP tile from its lines to the merged ones, on one worker, once the
// pipeline has run and the instrument is calibrated. The pass is short, since .ci/instructions emulates it.
func BenchmarkWarmTile(b *testing.B) {
	const lines, tiles = 256, 2
	r, err := record("enmap", lines)
	if err != nil {
		b.Fatal(err)
	}
	r.config.Workers = 1
	p, err := stream.NewPipeline(r.config)
	if err != nil {
		b.Fatal(err)
	}
	defer p.Close()
	r.play(b, p, &r.truth, false)
	for b.Loop() {
		r.play(b, p, &r.truth, false)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*tiles), "ns/tile")
}
