package daemon

import (
	"errors"
	"sync"
	"time"

	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// recording is a detector's lines in memory. Beyond the last it starts again.
type recording struct {
	info  cube.Info
	lines [][]byte
	// before, unless nil, is called for each line that is read, and may fail it.
	before func(line int) error
}

func (r *recording) Info() *cube.Info { return &r.info }
func (r *recording) Close() error     { return nil }

func (r *recording) ReadLine(dst []byte, line int) error {
	if r.before != nil {
		if err := r.before(line); err != nil {
			return err
		}
	}
	copy(dst, r.lines[line%len(r.lines)])
	return nil
}

// take is a recorded pass. A copy can be changed without harm to the original.
type take [2]recording

func record(c sim.Config) (t take) {
	pass, err := sim.New(c)
	if err != nil {
		panic(err)
	}
	var both sync.WaitGroup
	for d := range t {
		both.Go(func() {
			r := pass.Open(stream.Detector(d))
			t[d].info = *r.Info()
			for line := range r.Info().Lines {
				t[d].lines = append(t[d].lines, make([]byte, r.Info().LineBytes()))
				if err := r.ReadLine(t[d].lines[line], line); err != nil {
					panic(err)
				}
			}
		})
	}
	both.Wait()
	return t
}

func smallInstrument(seed uint64) sim.Config {
	c, _ := sim.Preset("omega")
	c.Seed, c.Lines, c.Instrument.SWIR.Bands, c.Instrument.VNIR.Bands = seed, testLines, 7, 5
	return c
}

var (
	usual = sync.OnceValue(func() take { return record(smallInstrument(1)) })
	other = sync.OnceValue(func() take { return record(smallInstrument(2)) })
)

var errCut = errors.New("the sender died")

// cutAt returns the take with a sender that dies at a line of SWIR, once ready says so.
func (t take) cutAt(line int, ready func() bool) take {
	t[stream.SWIR].before = func(at int) error {
		if at < line {
			return nil
		}
		for deadline := time.Now().Add(time.Minute); !ready() && time.Now().Before(deadline); {
			time.Sleep(2 * time.Millisecond)
		}
		return errCut
	}
	return t
}
