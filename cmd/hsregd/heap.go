package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

// pipelineHeap is the heap that the pipeline of a usual instrument takes, with some to spare.
const pipelineHeap = 160 << 20

// prepareShortRun suits Go's heap to one run of a pipeline. That takes its memory at the start and keeps it, so early
// collections would free nothing. It works once, and a second call waits for the first.
var prepareShortRun = sync.OnceFunc(func() {
	const leastHeap = 4 << 20 // at which Go collects with a percentage of 100
	if os.Getenv("GOGC") != "" {
		return
	}
	useHugePages()
	usual := debug.SetGCPercent(100 * pipelineHeap / leastHeap)
	runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
})

// prepareLongRun suits it to the daemon. The heap is a few large buffers: collecting is cheap, and garbage is not in
// the budget. Most of their pages are never touched, so they get no huge ones.
func prepareLongRun() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(3)
	}
}

// useHugePages asks for them for the next pipelineHeap bytes of the heap. First touching the estimator's planes in small
// pages can take a third of a short run. Go offers no way to ask, so a block is allocated, marked and given back
// untouched: what is allocated next lies where it was.
func useHugePages() {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	preferHugePages(make([]byte, pipelineHeap))
	debug.FreeOSMemory()
}
