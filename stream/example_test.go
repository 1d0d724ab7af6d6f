package stream_test

import (
	"context"
	"fmt"
	"log"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
)

// printer is a Sink that only reports.
type printer struct{}

func (printer) WriteLines(int, []byte) error { return nil }
func (printer) Sync() error                  { return nil }
func (printer) Commit(c *stream.Checkpoint) error {
	fmt.Println(c.Lines, "lines durable; field:", c.Result.Tile.Quality.Verdict)
	return nil
}

func Example() {
	format := stream.Format{Samples: 64, Bands: 4, Type: stream.Uint16}
	config := stream.Config{Formats: [2]stream.Format{format, format}, Options: calib.Options{TileLines: 128}}
	pipeline, err := stream.NewPipeline(config)
	if err != nil {
		log.Fatal(err)
	}
	defer pipeline.Close()

	pass := pipeline.Begin(nil, printer{})
	feed, night := pass.Feed(context.Background(), stream.Shared), make([]byte, format.LineBytes())
	for detector, number := range config.Interleave([2]int{}, [2]int{200, 200}) {
		if err := feed.Push(stream.Line{Detector: detector, Number: number, Pixels: night}); err != nil {
			pass.Abort(err)
		}
	}
	pass.Finish()
	fmt.Println(pass.Wait())
	// Output:
	// 96 lines durable; field: unknown
	// 200 lines durable; field: unknown
	// <nil>
}
