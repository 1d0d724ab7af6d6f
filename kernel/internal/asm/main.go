// Command asm generates the assembly of package vec. It is a module of its own, so that building hsregd
// does not download avo. Run it with `go generate ./kernel/...`.
//
// This package describes the amd64 routines, package neon the arm64 ones, and package shared what they have
// in common. A name that ends in SIMD is AVX2 on the one processor and NEON on the other. Where an AVX-512 routine
// takes the same arguments, the AVX2 one hands its calls on to that.
//
// Each routine handles a whole number of vectors and checks no bounds: its wrapper in vec does that, and
// leaves the remainder to the routine's plain Go twin.
package main

import (
	"flag"
	"log"

	"github.com/mmcloughlin/avo/build"

	"github.com/hsregd/hsregd/kernel/internal/asm/neon"
)

// files maps each generated file's name to what writes those of its routines that are described for amd64 alone.
var files = map[string][]func(){
	"convert":  {decoders, encoders, bounds16, foldCRC},
	"elements": nil,
	"fourier":  {transpose},
	"products": nil,
	"spline":   {interpolate, bicubic, pairs, upsample},
	"sums":     {dot},
	"taps":     {taps, func() { fir("fir4", true) }, func() { fir("fir", false) }, cubic},
}

func main() {
	name := flag.String("file", "", "which file to generate")
	folder := flag.String("neon", "", "generate all the arm64 files instead, in this folder")
	flag.Parse()
	if *folder != "" {
		if err := neon.Generate(*folder); err != nil {
			log.Fatal(err)
		}
		return
	}
	own, ok := files[*name]
	if !ok {
		log.Fatalf("no generator is named %q", *name)
	}
	build.ConstraintExpr("amd64,!purego")
	describe(*name)
	for _, write := range own {
		write()
	}
	leave()
	build.Generate()
}
