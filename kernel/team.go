package kernel

import (
	"sync"
	"sync/atomic"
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
	wake    []chan struct{}
	running sync.WaitGroup
	job     Job
	parts   int64
	next    atomic.Int64
}

// NewTeam starts a team of the given size, the calling goroutine included. Close releases it.
func NewTeam(workers int) *Team {
	t := &Team{}
	for worker := 1; worker < workers; worker++ {
		wake := make(chan struct{}, 1)
		t.wake = append(t.wake, wake)
		go func() {
			for range wake {
				t.work(worker)
				t.running.Done()
			}
		}()
	}
	return t
}

// Workers returns the team's size. Worker numbers run from 0 to Workers()-1.
func (t *Team) Workers() int { return len(t.wake) + 1 }

// Run calls job.Do for each part from 0 to parts-1 and returns when all are done.
func (t *Team) Run(job Job, parts int) {
	t.job, t.parts = job, int64(parts)
	t.next.Store(0)
	helpers := t.wake[:max(0, min(len(t.wake), parts-1))]
	t.running.Add(len(helpers))
	for _, wake := range helpers {
		wake <- struct{}{}
	}
	t.work(0)
	t.running.Wait()
}

func (t *Team) work(worker int) {
	for part := t.next.Add(1) - 1; part < t.parts; part = t.next.Add(1) - 1 {
		t.job.Do(worker, int(part))
	}
}

// Close stops the team's goroutines.
func (t *Team) Close() {
	for _, wake := range t.wake {
		close(wake)
	}
	t.wake = nil
}
