package batch

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"
)

// run does the jobs in this process.
func (m *Machine) run(ctx context.Context, jobs []*job, done func(index int, err error)) error {
	var group errgroup.Group
	var reporting sync.Mutex
	group.SetLimit(m.Jobs)
	for index, j := range jobs {
		if ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			err := m.do(ctx, j)
			reporting.Lock()
			defer reporting.Unlock()
			if ctx.Err() == nil {
				done(index, err)
			}
			return nil
		})
	}
	_ = group.Wait() // done has had the errors
	return context.Cause(ctx)
}
