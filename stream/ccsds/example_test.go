package ccsds_test

import (
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
)

type printer struct{}

func (printer) OpenPass(time.Time) error { return nil }
func (printer) ClosePass() error         { return nil }

func (printer) Line(line stream.Line) error {
	_, err := fmt.Println(line.Detector, "line", line.Number)
	return err
}

func Example() {
	layout := ccsds.Layout{
		Detectors: [2]ccsds.Detector{
			stream.SWIR: {APID: 1, Samples: 32, Bands: 113, Bits: 12},
			stream.VNIR: {APID: 2, Samples: 32, Bands: 103, Bits: 12},
		},
		CRC: true, PassGap: 5 * time.Second,
	}
	encoder, encoderErr := ccsds.NewEncoder(layout, 1024)
	receiver, receiverErr := ccsds.NewReceiver(layout, printer{})
	if err := errors.Join(encoderErr, receiverErr); err != nil {
		log.Fatal(err)
	}
	sent := 0
	for number := range 3 {
		line := stream.Line{Detector: stream.SWIR, Number: number, Pixels: make([]byte, 2*32*113)}
		err := encoder.Encode(line, func(packet []byte) error {
			if sent++; sent == 9 {
				return nil // lost on the way
			}
			return receiver.Receive(packet)
		})
		if err != nil {
			log.Fatal(err)
		}
	}
	if err := receiver.Flush(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// swir line 0
	// swir line 2
}
