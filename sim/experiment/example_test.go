package experiment_test

import (
	"context"
	"fmt"
	"log"

	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/sim/experiment"
)

func Example() {
	scene, err := experiment.Simulated(sim.Land, 64, 1)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range experiment.All() {
		if e.Name != "lee" {
			continue
		}
		result, err := e.Run(context.Background(), scene, experiment.Options{Seed: 1})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %t\n", result.Claims[0].Statement, result.Claims[0].Holds)
	}
	// Output: ngf-curv beats the parametric methods in correlation, with LiDAR intensity: true
}
