package reduce_test

import (
	"fmt"
	"log"
	"math"

	"github.com/hsregd/hsregd/kernel/reduce"
)

// ripples is a detector whose band b has a contrast of b, so that its first band is constant.
type ripples struct{}

func (ripples) Has(int) bool { return true }

func (ripples) Band(dst []float32, line, band int) {
	for x := range dst {
		dst[x] = float32(100*(band+1)) + float32(band)*float32(math.Sin(float64(x)/3)*math.Cos(float64(line)/4))
	}
}

func Example() {
	d, view := reduce.Detector{Samples: 64, Bands: 4}, reduce.View{Lines: ripples{}, To: 64}
	for _, name := range []string{"mean", "contrast"} {
		spec, err := reduce.Parse(name)
		if err != nil {
			log.Fatal(err)
		}
		mixes, ok := reduce.New(spec, d, d).Fit(view, view, reduce.Alignment{ScaleX: 1, ScaleY: 1})
		fmt.Println(spec, mixes[0].Used, ok)
	}
	// Output:
	// mean [1 2 3] true
	// contrast [3] true
}
