// Package heaptest measures what a function takes from the heap, for the tests of fixed memory.
//
// Go counts the allocations of the whole process. The runtime's scavenger and collector add a few of their own at times
// that a test cannot choose, so one reading, such as testing.AllocsPerRun(1, f), is now and then too high. It is never too
// low, so the least of several readings is the function's own.
package heaptest

import (
	"math"
	"runtime"
)

// Use is what one call took.
type Use struct{ Objects, Bytes int64 }

// Least calls f up to five times, and returns the least that a call took. What only the first call takes is not counted.
func Least(f func()) Use {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // Goroutines that wait allocate when they change cores.
	least := Use{math.MaxInt64, math.MaxInt64}
	for try := 0; try < 5 && least.Objects > 0; try++ {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		f()
		runtime.ReadMemStats(&after)
		least.Objects = min(least.Objects, int64(after.Mallocs-before.Mallocs))
		least.Bytes = min(least.Bytes, int64(after.TotalAlloc-before.TotalAlloc))
	}
	return least
}
