package wire_test

import (
	"fmt"
	"log"
	"os"

	"github.com/hsregd/hsregd/stream/wire"
)

// A receiver reads from any connection. This one is a file that holds what a sender once sent.
func ExampleReceiver() {
	conn, err := os.Open("../../testdata/released/v1.capture")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	r := wire.NewReceiver(conn)
	hello, err := r.Hello()
	if err != nil || hello.Check() != nil {
		log.Fatal("no good hello")
	}
	fmt.Println(hello.Instrument, hello.Pass)
	for item, err := r.Next(); err == nil; item, err = r.Next() {
		if item.Kind == wire.Line {
			fmt.Printf("%s %d %d\n", item.Detector, item.Number, item.Pixels)
		}
	}
	// Output:
	// lab capture
	// vnir 0 [1 2 3 4 5 6 7 8]
	// swir 0 [1 0 2 0 3 0 255 255]
	// vnir 1 []
	// swir 1 [5 0 6 0 7 0 0 1]
}
