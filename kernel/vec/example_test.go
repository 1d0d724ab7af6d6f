package vec_test

import (
	"fmt"

	"github.com/hsregd/hsregd/kernel/vec"
)

func ExampleCombine() {
	squares := []float32{0, 1, 4, 9, 16}
	slope := make([]float32, 3)
	vec.Combine(slope, squares, 1, []float32{-0.5, 0, 0.5})
	fmt.Println(slope)
	// Output: [2 4 6]
}
