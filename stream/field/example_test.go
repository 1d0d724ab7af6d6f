package field_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/field"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleCreate() {
	folder, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	path := filepath.Join(folder, "points.csv")
	w, err := field.Create(path, &field.Info{Samples: 1, Lines: 1, ScaleX: 2, ScaleY: 2}, field.Options{})
	check(err)
	row := calib.NewRow(1)
	row.DX[0], row.DY[0], row.Sigma[0], row.Sources[0] = 0.25, 3, 0.02, calib.Measured
	check(w.WriteRow(row))
	check(w.Commit(nil, nil))

	points, err := os.ReadFile(path)
	check(err)
	fmt.Print(string(points))
	// Output:
	// fixed_sample,fixed_line,moving_sample,moving_line,dx,dy,standard_error,source
	// 0,0,1.0000,6.5000,0.2500,3.0000,0.0200,measured
}
