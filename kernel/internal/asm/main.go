// Command asm generates the assembly of package vec. It is a module of its own, so that building hsregd
// does not download avo. Run it with `go generate ./kernel/...`.
//
// Each routine handles a whole number of vectors and checks no bounds: its wrapper in vec does that, and
// leaves the remainder to the routine's plain Go twin.
package main

import (
	"flag"
	"log"

	"github.com/mmcloughlin/avo/build"
)

// files maps each generated file's name to what writes its routines.
var files = map[string]func(){}

func main() {
	name := flag.String("file", "", "which file to generate")
	flag.Parse()
	write, ok := files[*name]
	if !ok {
		log.Fatalf("no generator is named %q", *name)
	}
	build.ConstraintExpr("amd64,!purego")
	write()
	build.Generate()
}
