package resample_test

import (
	"fmt"

	"github.com/hsregd/hsregd/kernel/resample"
)

func ExamplePlan_Row() {
	image := resample.NewImage[float32](4, 2)
	image.Cover(0, []bool{true, true})
	copy(image.Row(0), []float32{0, 10, 20, 30})
	copy(image.Row(1), []float32{2, 12, 22, 32})

	plan := resample.NewPlan(resample.Bilinear, 4, 3, 1, 1)
	curve := plan.NewCurve()
	for x := range 3 {
		curve.Set(x, float64(x)+0.5, 0.5)
	}
	curve.Trace()
	plan.Weigh(curve, image, 0)
	fmt.Println(plan.Row(plan.NewScratch(), curve, image, 1, 0))
	// Output: 0 [6 16 26]
}
