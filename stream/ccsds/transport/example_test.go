package transport_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
	"github.com/hsregd/hsregd/stream/ccsds/transport"
)

// printer prints one line, and stops the link.
type printer struct{ stop func() }

func (printer) OpenPass(time.Time) error { return nil }
func (printer) ClosePass() error         { return nil }
func (printer) LeavePass()               {}
func (printer) Trouble(err error)        { log.Print(err) }

func (p printer) Line(line stream.Line) error {
	defer p.stop()
	_, err := fmt.Println(line.Detector, "line", line.Number)
	return err
}

func Example() {
	layout := ccsds.Layout{
		Detectors: [2]ccsds.Detector{
			stream.SWIR: {APID: 1, Samples: 32, Bands: 113, Bits: 12},
			stream.VNIR: {APID: 2, Samples: 32, Bands: 103, Bits: 12},
		},
		PassGap: 5 * time.Second,
	}
	ctx, stop := context.WithCancel(context.Background())
	link, err := transport.Open(transport.Endpoint{Kind: transport.Listen, Address: "127.0.0.1:0"}, layout, printer{stop})
	if err != nil {
		log.Fatal(err)
	}
	sender, senderErr := transport.Endpoint{Kind: transport.Listen, Address: link.Status().Address}.Connect(ctx, "")
	encoder, encoderErr := ccsds.NewEncoder(layout, 1024)
	if err := errors.Join(senderErr, encoderErr); err != nil {
		log.Fatal(err)
	}
	line := stream.Line{Detector: stream.VNIR, Pixels: make([]byte, 2*32*103)}
	if err := errors.Join(encoder.Encode(line, sender.Send), sender.Commit()); err != nil {
		log.Fatal(err)
	}
	link.Run(ctx)
	// Output: vnir line 0
}
