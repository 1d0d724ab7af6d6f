package daemon

import (
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// spareTime is how long the last pass's pipeline is kept for the next one.
const spareTime = time.Minute

// budget shares out the memory of all passes.
type budget struct {
	mu sync.Mutex
	// used is taken by passes that run and by their connections. It rises only under mu.
	used atomic.Int64
	// spare is a pipeline that has no pass. It is given up before any other is made.
	spare      *stream.Pipeline
	spareSince time.Time
}

func mib(bytes int64) int64 { return (bytes + 1<<20 - 1) >> 20 }

// reserve sets memory aside, or says why it cannot.
func (b *budget) reserve(bytes, limitMiB int64) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if mib(bytes) > limitMiB {
		return wire.Refusef(wire.Invalid, "this geometry needs %d MiB, and the daemon may use %d: raise its max_memory, or lower max_lag or skew", mib(bytes), limitMiB)
	}
	if used := b.inUse(); mib(used+bytes) > limitMiB {
		return wire.Refusef(wire.Busy, "%d MiB are needed, and other passes hold %d of the daemon's %d", mib(bytes), mib(used), limitMiB)
	}
	b.used.Add(bytes)
	return nil
}

func (b *budget) release(bytes int64) { b.used.Add(-bytes) }

func (b *budget) inUse() int64 { return b.used.Load() }

// pipeline returns a pipeline whose memory has been reserved.
func (b *budget) pipeline(c stream.Config) (*stream.Pipeline, error) {
	p := b.swap(nil)
	if p != nil && p.Fits(c) {
		return p, nil
	}
	discard(p)
	return newPipeline(c)
}

// building is held while the collector is paused for a new pipeline.
var building sync.Mutex

// newPipeline leaves the memory that it takes untouched. Go clears a new buffer, and so touches all of it, if any of its
// pages has been used and not given back, as the collector's own are.
func newPipeline(c stream.Config) (*stream.Pipeline, error) {
	building.Lock()
	defer building.Unlock()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	debug.FreeOSMemory()
	return stream.NewPipeline(c)
}

// keep takes back a pipeline whose pass is over.
func (b *budget) keep(p *stream.Pipeline) { discard(b.swap(p)) }

func (b *budget) swap(p *stream.Pipeline) *stream.Pipeline {
	b.mu.Lock()
	defer b.mu.Unlock()
	p, b.spare, b.spareSince = b.spare, p, time.Now()
	return p
}

// trim gives up a spare pipeline that no pass has wanted.
func (b *budget) trim(now time.Time) {
	b.mu.Lock()
	stale := b.spare != nil && now.Sub(b.spareSince) > spareTime
	b.mu.Unlock()
	if stale {
		b.keep(nil)
	}
}

// discard returns a pipeline's memory to the system now, before the budget promises it to another.
func discard(p *stream.Pipeline) {
	if p != nil {
		p.Close()
		debug.FreeOSMemory()
	}
}
