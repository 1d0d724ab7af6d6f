//go:build !purego

package vec

import "golang.org/x/sys/cpu"

const simdName = "avx2"

// GODEBUG=cpu.avx512f=off and cpu.avx2=off turn these off.
var (
	useSIMD   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	useAVX512 = useSIMD && cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512DQ

	hasWideCarryless = cpu.X86.HasAVX512VPCLMULQDQ
)
