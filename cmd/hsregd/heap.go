package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// shortRunBytes is the heap that a short run may take without a garbage collection.
const shortRunBytes = 160 << 20

// prepareHeap suits Go's heap to a short run of a pipeline, unless the user has tuned the collector.
//
// A pipeline takes its memory at the start and keeps it, so early collections free nothing. And first touching that
// memory in small pages can take a third of the run. Go offers no way to ask for huge ones, so a block is allocated,
// marked for them and given back untouched: what is allocated next lies where it was.
func prepareHeap() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const leastHeap = 4 << 20 // at which Go collects with a percentage of 100
	usual := debug.SetGCPercent(-1)
	preferHugePages(make([]byte, shortRunBytes))
	debug.FreeOSMemory()
	debug.SetGCPercent(100 * shortRunBytes / leastHeap)
	runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
}
