package stream

import (
	"fmt"
	"time"

	"github.com/hsregd/hsregd/calib"
)

// batch is a run of finished lines on its way to the sink. The last batch of a tile has no lines, only
// the job to commit.
type batch struct {
	buffer, pixels []byte
	first          int
	commit         *job
}

// run is the pipeline. Feeds fill the rings; each stage below has a goroutine, and a bounded queue to the
// next. After a failure the stages drain their queues without working.
func (p *Pass) run(previous *calib.Tile) {
	idle, buffers := p.pipeline.spares()
	registered := make(chan *job, jobsInFlight)
	batches := make(chan batch, jobsInFlight+batchesInFlight)

	go func() { // cut a tile, reduce its bands and solve for its field
		defer close(registered)
		for j := <-idle; p.solve(j, previous); j = <-idle {
			p.advance(j)
			previous = &j.result.Tile
			registered <- j
		}
	}()
	go func() { // blend the field with the previous tile's, and resample
		defer close(batches)
		for j := range registered {
			p.examine(j)
			p.resample(j, buffers, batches)
			batches <- batch{commit: j}
		}
	}()
	written := make(chan *job)
	go func() { // sync and commit
		var latest *job // stays out of use while the next job blends with its tile
		for j := range written {
			p.commit(j)
			if latest != nil {
				idle <- latest
			}
			latest = j
			p.committing.Done()
		}
	}()
	for b := range batches { // write
		if b.commit == nil {
			p.write(b)
			buffers <- b.buffer
		} else {
			p.handOver(b.commit, written)
		}
	}
	close(written)
	p.committing.Wait()
	p.conclude()
}

// solve cuts the next tile and registers it, twice if the lag has moved. It returns false when there is none.
func (p *Pass) solve(j *job, previous *calib.Tile) bool {
	for p.cut(j) {
		p.register(j, previous)
		if !p.cramped(j) {
			return true
		}
		p.pipeline.tracker.Begin(&p.pipeline.forecast.Carry)
		p.uncut()
	}
	return false
}

func (p *Pass) register(j *job, previous *calib.Tile) {
	j.Result, j.Previous = &j.result, previous
	j.result.Reduce, j.result.Solve = 0, 0
	switch tracker := p.pipeline.tracker; {
	case j.lines == 0:
		j.Result = nil
	case j.hurried:
		tracker.Assume(j.Result, j.First, j.lines, "lines came faster than they could be registered")
	default:
		tracker.Register(j.Result, &j.windows[p.fixed], &j.windows[p.fixed.Other()], j.First, j.lines)
	}
	j.drawn = p.drawn(j)
}

// examine compares the detectors at their join, and finds the pixels' defects.
func (p *Pass) examine(j *job) {
	if err := p.pipeline.join.measure(j, &p.pipeline.config, &p.geometry); err != nil {
		p.Abort(err)
	}
	if in := p.pipeline.inspector; in != nil && j.Result != nil {
		in.inspect(j)
	}
}

func (p *Pass) resample(j *job, buffers <-chan []byte, batches chan<- batch) {
	m := p.pipeline.merger
	for first := j.First; m != nil && first < j.Lines && p.failure() == nil; first += m.BatchLines {
		lines, buffer := min(m.BatchLines, j.Lines-first), <-buffers
		start, pixels := time.Now(), placeInFile(buffer, first, lines, m.LineBytes)
		m.merge(pixels, j, first, lines)
		p.spent(&p.stats.Stages.Resample, start)
		batches <- batch{buffer: buffer, pixels: pixels, first: first}
		if first+lines < j.Lines {
			p.release(j, first+lines)
		}
	}
	p.release(j, j.Lines)
}

// step makes one timed call to the sink, unless the pass has failed, and reports success.
func (p *Pass) step(stage *time.Duration, what string, line int, call func() error) bool {
	if p.failure() != nil {
		return false
	}
	defer p.spent(stage, time.Now())
	err := call()
	if err != nil {
		p.Abort(fmt.Errorf("%s at line %d: %w", what, line, err))
	}
	return err == nil
}

func (p *Pass) write(b batch) {
	p.step(&p.stats.Stages.Write, "write the cube", b.first, func() error {
		err := p.sink.WriteLines(b.first, b.pixels)
		if err != nil {
			p.committing.Wait() // the tile before is whole, and is not to fail with this one
		}
		return err
	})
}

// handOver starts the commit of a tile whose lines have been written. It waits for that too, unless the sink takes
// the next tile's lines meanwhile.
func (p *Pass) handOver(j *job, written chan<- *job) {
	p.committing.Wait()
	sink, overlaps := p.sink.(sealer)
	if overlaps {
		p.step(&p.stats.Stages.Write, "write the cube", j.First, func() error { return sink.Seal() })
	}
	p.committing.Add(1)
	written <- j
	if !overlaps {
		p.committing.Wait()
	}
}

func (p *Pass) commit(j *job) {
	if p.pipeline.merger != nil {
		p.step(&p.stats.Stages.Sync, "sync the cube", j.First, func() error { return p.sink.Sync() })
	}
	if !p.step(&p.stats.Stages.Commit, "commit the tile", j.First, func() error { return p.sink.Commit(&j.Checkpoint) }) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.uncommitted--
	p.stats.Durable, p.stats.Latency = j.Lines, time.Since(j.Cut)
	p.stats.Stages.Reduce += j.result.Reduce
	p.stats.Stages.Solve += j.result.Solve
	if j.Result != nil {
		p.stats.Tiles++
	}
	if j.hurried {
		p.stats.Assumed++
	}
	if j.Done {
		p.over, p.err = true, nil // an Abort during the last commit came too late to matter
	}
}

func (p *Pass) conclude() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.over = true
	for _, stop := range p.detach {
		stop()
	}
	p.room.Broadcast()
	close(p.finished)
}
