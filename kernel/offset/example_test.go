package offset_test

import (
	"fmt"
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/offset"
)

func Example() {
	ground := func(x, y float64) float32 { return float32(math.Sin(x*x/200+y/3) + math.Cos(x/2-y*y/150)) }
	first, second := kernel.NewPlane(80, 80), kernel.NewPlane(80, 80)
	for y := range 80 {
		for x := range 80 {
			first.Set(x, y, ground(float64(x), float64(y)))
			second.Set(x, y, -ground(float64(x)-0.3, float64(y)+1.2))
		}
	}
	var reference offset.Reference
	var matcher offset.Matcher
	tally := offset.Tally{From: 8, To: 72}
	reference.Set(first, tally.From, tally.To)
	if matcher.Measure(&reference, second, &offset.Guess{}) {
		matcher.AddTo(&tally, 0)
	}
	if found := tally.Estimate().Offset(); found != nil {
		fmt.Printf("%.2f %.2f\n", found.DX, found.DY)
	}
	// Output: 0.30 -1.20
}
