package sim_test

import (
	"fmt"
	"log"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
)

func Example() {
	config, err := sim.Preset("omega")
	if err != nil {
		log.Fatal(err)
	}
	config.Jitter, config.Relief = 0, 0
	pass, err := sim.New(config)
	if err != nil {
		log.Fatal(err)
	}

	vnir := pass.Open(stream.VNIR)
	pixels := make([]byte, vnir.Info().LineBytes())
	if err := vnir.ReadLine(pixels, 1000); err != nil {
		log.Fatal(err)
	}
	truth := calib.NewRow(config.Instrument.SWIR.Samples)
	pass.Truth(truth, 1000)
	fmt.Printf("%d bytes; dx %.1f, dy %.1f\n", len(pixels), truth.DX[16], truth.DY[16])
	// Output: 6592 bytes; dx 0.8, dy -3.5
}
