package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// postponeCollection puts off the first garbage collection from a heap of 4 MiB to one of 128 MiB. A
// pipeline takes its memory at the start and keeps it, so earlier collections free nothing, and they cost a
// short run several milliseconds.
func postponeCollection() {
	if os.Getenv("GOGC") == "" {
		usual := debug.SetGCPercent(3200)
		runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
	}
}
