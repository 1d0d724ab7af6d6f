package daemon

import (
	"cmp"
	"os"
	"runtime"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
)

// cores is how many the process may use.
var cores = runtime.GOMAXPROCS(0)

// workers returns the threads for each stage of a pass.
func workers(c *config.Config) int { return cmp.Or(c.Workers, min(cores, config.MaxWorkers)) }

// spareThreads lets Go run more goroutines at once than there are cores, unless the user has set that number. One that
// wakes from the disk or a socket then need not wait until a busy one is preempted, which can take 10 ms.
func spareThreads() {
	const spare = 3
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(cores + spare)
	}
}
