package kernel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Job is work that falls into independent parts. A part's result must not depend on which worker runs
// it: worker only selects scratch memory. That keeps output the same for any number of workers.
type Job interface {
	Do(worker, part int)
}

// JobFunc makes a Job of a function. Make it once and keep it, since a closure allocates.
type JobFunc func(worker, part int)

// Do calls f.
func (f JobFunc) Do(worker, part int) { f(worker, part) }

// Team runs the parts of a Job on a fixed set of goroutines, without allocating. It serves one caller
// at a time.
type Team struct {
	wake  []chan struct{}
	job   Job
	parts int64
	// unclaimed counts the parts that nobody has begun, and unfinished those that have not ended. job and parts
	// may be read only by who has claimed one.
	unclaimed, unfinished atomic.Int64
	running               sync.WaitGroup
}

// NewTeam starts a team of the given size, the calling goroutine included. Close releases it.
func NewTeam(workers int) *Team {
	t := &Team{}
	for worker := 1; worker < workers; worker++ {
		wake := make(chan struct{}, 1)
		t.wake = append(t.wake, wake)
		go func() {
			for range wake {
				for t.work(worker); linger(&t.unclaimed, true); {
					t.work(worker)
				}
			}
		}()
	}
	return t
}

// Workers returns the team's size. Worker numbers run from 0 to Workers()-1.
func (t *Team) Workers() int { return len(t.wake) + 1 }

// Run calls job.Do for each part from 0 to parts-1 and returns when all are done. It never waits for a
// worker to wake: the caller does whatever is left.
func (t *Team) Run(job Job, parts int) {
	t.job, t.parts = job, int64(parts)
	t.running.Add(parts)
	t.unfinished.Store(t.parts)
	t.unclaimed.Store(t.parts)
	for _, wake := range t.wake[:max(0, min(len(t.wake), parts-1))] {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
	t.work(0)
	linger(&t.unfinished, false)
	t.running.Wait()
}

func (t *Team) work(worker int) {
	for left := t.unclaimed.Load(); left > 0; left = t.unclaimed.Load() {
		if t.unclaimed.CompareAndSwap(left, left-1) {
			t.job.Do(worker, int(t.parts-left))
			t.unfinished.Add(-1)
			t.running.Done()
		}
	}
}

// linger waits briefly, without sleeping, for a count to be positive or not, and reports whether it came to
// that. Waking a core that has gone to sleep can take longer than a whole job.
func linger(count *atomic.Int64, positive bool) bool {
	const patience = 30 * time.Microsecond
	for began := time.Now(); (count.Load() > 0) != positive; runtime.Gosched() {
		if time.Since(began) > patience {
			return false
		}
	}
	return true
}

// Close stops the team's goroutines.
func (t *Team) Close() {
	for _, wake := range t.wake {
		close(wake)
	}
	t.wake = nil
}
