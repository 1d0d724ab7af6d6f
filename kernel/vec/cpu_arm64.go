//go:build !purego

package vec

import "golang.org/x/sys/cpu"

const simdName = "neon"

// GODEBUG=cpu.asimd=off turns this off.
var useSIMD = cpu.ARM64.HasASIMD
