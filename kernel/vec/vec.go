// Package vec holds the inner loops: arithmetic on runs of float32 values.
//
// On amd64 each loop runs as AVX2/FMA or AVX-512 assembly, chosen at run time, and on arm64 as NEON assembly.
// Each has a plain Go twin that serves other machines, the purego build tag, and the few values that do not
// fill a vector. The two agree within rounding. Every function panics, as indexing would, if a slice is too short.
//
// It is a building block.
package vec

//go:generate go run -C ../internal/asm . -file sums -pkg vec -out ../../vec/sums_gen_amd64.s -stubs ../../vec/sums_gen_amd64.go
//go:generate go run -C ../internal/asm . -file elements -pkg vec -out ../../vec/elements_gen_amd64.s -stubs ../../vec/elements_gen_amd64.go
//go:generate go run -C ../internal/asm . -file convert -pkg vec -out ../../vec/convert_gen_amd64.s -stubs ../../vec/convert_gen_amd64.go
//go:generate go run -C ../internal/asm . -file taps -pkg vec -out ../../vec/taps_gen_amd64.s -stubs ../../vec/taps_gen_amd64.go
//go:generate go run -C ../internal/asm . -file fourier -pkg vec -out ../../vec/fourier_gen_amd64.s -stubs ../../vec/fourier_gen_amd64.go
//go:generate go run -C ../internal/asm . -file spline -pkg vec -out ../../vec/spline_gen_amd64.s -stubs ../../vec/spline_gen_amd64.go
//go:generate go run -C ../internal/asm . -file products -pkg vec -out ../../vec/products_gen_amd64.s -stubs ../../vec/products_gen_amd64.go
//go:generate go run -C ../internal/asm . -neon ../../vec

// Lanes is the number of values in a vector, or in two of NEON's. Runs whose length is a multiple of it are the fastest.
const Lanes = 8

// Pad rounds n up to a multiple of Lanes.
func Pad(n int) int { return (n + Lanes - 1) &^ (Lanes - 1) }

// Instructions names the instruction set in use.
func Instructions() string {
	switch {
	case useAVX512:
		return "avx512"
	case useSIMD:
		return simdName
	}
	return "go"
}

// fast returns how many of n values the assembly takes.
func fast(n int) int {
	if !useSIMD {
		return 0
	}
	return n &^ (Lanes - 1)
}

// wide returns how many of n values the AVX-512 assembly takes.
func wide(n int) int {
	if !useAVX512 {
		return 0
	}
	return n &^ (2*Lanes - 1)
}

// covers panics unless s holds the given number of rows of n values, stride apart.
func covers(s []float32, rows, stride, n int) {
	if n > 0 {
		_, _ = s[n-1], s[(rows-1)*stride:][n-1]
	}
}
