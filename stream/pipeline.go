package stream

import (
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/stream/internal/sample"
)

const (
	// jobsInFlight covers a tile in each of four stages, and the one that the oldest blends with.
	jobsInFlight    = 5
	batchesInFlight = 4
)

// Pipeline is the workspace for one geometry. It runs one pass at a time and any number in turn, in the
// memory that Config.Memory states. Its methods must not be called at the same time.
type Pipeline struct {
	config    Config
	memory    arena
	codecs    [2]*sample.Codec
	rings     [2][]byte
	batches   []byte // the memory of all buffers
	jobs      [jobsInFlight]job
	team      *kernel.Team
	tracker   *calib.Tracker
	forecast  calib.Result // of the next tile
	merger    *merger      // nil when no cube is wanted
	join      *joinMeter
	inspector *inspector // nil unless defects are wanted
	current   *Pass
	touching  sync.WaitGroup
}

// NewPipeline checks a configuration and takes the memory for it. The lists in c must not change later.
func NewPipeline(c Config) (*Pipeline, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	p, s := &Pipeline{config: c}, c.schedule()
	for d := range c.Formats {
		p.rings[d] = p.memory.take(s.capacity(Detector(d)) * c.Formats[d].LineBytes())
		p.codecs[d] = c.codec(Detector(d))
		for i := range p.jobs {
			p.jobs[i].windows[d].Codec = p.codecs[d]
		}
	}
	p.join = newJoinMeter(&p.config)
	if c.Defects {
		p.inspector = newInspector(&p.config)
	}
	if !c.NoCube {
		p.merger = newMerger(&p.config)
		p.batches = p.memory.take(batchesInFlight * bufferBytes(&p.merger.Plan))
	}
	p.team = kernel.NewTeam(c.workers())
	if err := p.memory.err; err != nil {
		p.Close()
		return nil, fmt.Errorf("take %d MiB for the pipeline: %w", c.Memory()>>20, err)
	}
	options, _ := c.options() // Check has seen any error
	p.tracker = calib.NewTracker(&s.geometry, options, p.team)
	return p, nil
}

// Fits reports whether the pipeline was made for this configuration, and so can be used again for it.
func (p *Pipeline) Fits(c Config) bool {
	own := p.config
	for d := range c.Formats { // NaN differs from itself
		if a, b := &own.Formats[d], &c.Formats[d]; fmt.Sprint(*a) == fmt.Sprint(*b) {
			*a, *b = Format{}, Format{}
		}
	}
	return reflect.DeepEqual(own, c)
}

// Begin starts a pass from a calibration, which may be nil and is copied. It aborts any earlier pass.
func (p *Pipeline) Begin(calibration *calib.Calibration, sink Sink) *Pass {
	var carry calib.Carry
	if calibration != nil {
		carry.Calibration = *calibration
	}
	return p.Resume(Progress{}, nil, &carry, sink)
}

// Resume goes on from a checkpoint: its Progress, and the Tile and Carry of its Result. Given each
// detector's lines from Tally.Next on, the sink gets exactly what it would have got without the break.
// tile must not change during the pass.
func (p *Pipeline) Resume(from Progress, tile *calib.Tile, carry *calib.Carry, sink Sink) *Pass {
	p.stop()
	pass := &Pass{
		schedule: p.config.schedule(), pipeline: p, sink: sink, finished: make(chan struct{}),
		progress: from, expected: anyLag, length: -1, stats: Stats{Durable: from.Lines},
	}
	pass.work.L, pass.room.L = &pass.mu, &pass.mu
	for d := range pass.rings {
		pass.rings[d] = newIntake(p.rings[d], p.config.Formats[d].LineBytes(), from.Detectors[d])
		pass.rings[d].ended = from.Done
	}
	if from.Done {
		pass.length = from.Lines
	} else if pass.err = pass.checkStart(tile, carry); pass.err == nil {
		p.tracker.Begin(carry)
		pass.expected = pass.expect(from.Lines, tile)
		p.trim(pass)
		p.touch(pass)
		if from.Lines > 0 {
			pass.shortest = tile.First + tile.Lines + 1
		}
	}
	p.current = pass
	go pass.run(tile)
	return pass
}

// checkStart reports whether a checkpoint comes from a pass that was cut into tiles as this one will be.
func (p *Pass) checkStart(tile *calib.Tile, carry *calib.Carry) error {
	if err := carry.Calibration.Check(&p.geometry); err != nil {
		return err
	}
	first := p.progress.Lines
	if first == 0 && tile == nil {
		return nil
	}
	halo := first - p.rings[p.fixed].Settled
	from, _ := p.Moving(first, 0)
	if p.narrow { // it may have been given up as far as the last tile's window went
		_, from = p.Moving(first-p.Step(), p.Lines)
	}
	if tile == nil || tile.First+p.Step() != first || tile.Lines != p.Lines || tile.Samples != p.geometry.Fixed.Samples ||
		halo > p.halo || halo < min(p.halo, releasedHalo) || p.rings[p.fixed.Other()].Settled > max(from, 0) {
		return fmt.Errorf("cannot resume at line %d: the pass was begun with other settings", first)
	}
	return tile.Check()
}

// trim gives back the memory that an earlier pass touched, and that this one is not expected to.
func (p *Pipeline) trim(pass *Pass) {
	if pass.expected == anyLag {
		return
	}
	for d, memory := range p.rings {
		kept := (pass.enough(Detector(d)) + int(pass.ahead)) * p.config.Formats[d].LineBytes()
		forgetMemory(memory, min(max(kept, 0), len(memory)))
	}
}

// touch fetches, on another core, the memory that the first tile of a large instrument is sure to need. The system can
// take longer to provide a page than a feed does to fill it.
func (p *Pipeline) touch(pass *Pass) {
	if p.current != nil || !pass.narrow {
		return
	}
	var needed [2][]byte
	for d, memory := range p.rings {
		needed[d] = memory[:min(max(pass.enough(Detector(d)), 0)*p.config.Formats[d].LineBytes(), len(memory))]
	}
	p.touching.Go(func() {
		touchMemory(needed[SWIR])
		touchMemory(needed[VNIR])
		touchMemory(p.batches)
	})
}

// spares returns queues that hold all the jobs and all the buffers.
func (p *Pipeline) spares() (chan *job, chan []byte) {
	jobs, buffers := make(chan *job, jobsInFlight), make(chan []byte, batchesInFlight)
	for i := range p.jobs {
		jobs <- &p.jobs[i]
	}
	for buffer := range slices.Chunk(p.batches, max(len(p.batches)/batchesInFlight, 1)) {
		buffers <- buffer
	}
	return jobs, buffers
}

func (p *Pipeline) stop() {
	if p.current != nil {
		p.current.Abort(nil)
		<-p.current.Done()
	}
}

// Close aborts a pass that is still running and gives the memory back. The pipeline is then of no use.
func (p *Pipeline) Close() {
	p.stop()
	p.touching.Wait()
	p.team.Close()
	if p.merger != nil {
		p.merger.Close()
	}
	p.memory.free()
}
