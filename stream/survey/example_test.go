package survey_test

import (
	"context"
	"fmt"
	"log"

	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/survey"
)

func Example() {
	config, err := sim.Preset("omega")
	if err != nil {
		log.Fatal(err)
	}
	config.Lines, config.Instrument.Lag, config.Instrument.SWIR.Bands, config.Instrument.VNIR.Bands = 400, 5, 12, 12
	pass, err := sim.New(config)
	if err != nil {
		log.Fatal(err)
	}
	cubes := survey.Cubes{Fixed: pass.Open(stream.SWIR), Moving: pass.Open(stream.VNIR)}
	found, err := cubes.Survey(context.Background(), survey.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d groups, dy %.0f\n", len(found.Between.Groups), found.Between.Offset.DY)
	// Output: 4 groups, dy -5
}
