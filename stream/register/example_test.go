package register_test

import (
	"context"
	"fmt"
	"log"

	"github.com/hsregd/hsregd/stream/register"
)

func ExampleFiles() {
	result, err := register.Files(context.Background(), "testdata/swir.hdr", "testdata/vnir.hdr")
	if err != nil {
		log.Fatal(err)
	}
	row := result.Field.Rows[32]
	fmt.Printf("%s: dx %.1f, dy %.1f\n", result.Verdict, row.DX[24], row.DY[24])
	fmt.Println(result.Cube.Header.Bands, "bands") // result.Cube.Save("merged.hdr") writes them
	// Output:
	// good: dx 1.5, dy -3.0
	// 4 bands
}
