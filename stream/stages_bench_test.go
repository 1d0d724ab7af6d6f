package stream_test

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// recording is a simulated pass held in memory, so that making it is no part of a measurement.
type recording struct {
	config stream.Config
	lines  [2][][]byte
	// truth is the calibration that the simulated instrument really has.
	truth calib.Calibration
}

func record(preset string, lines int) (*recording, error) {
	c, err := sim.Preset(preset)
	if err != nil {
		return nil, err
	}
	c.Lines = lines
	pass, err := sim.New(c)
	if err != nil {
		return nil, err
	}
	r := &recording{truth: calib.Calibration{
		Version: 1, Tiles: 1, Mirrored: c.Instrument.Mirrored, Slit: pass.Slit(), MovingKeystone: pass.Keystone(stream.VNIR),
	}}
	r.config.ScaleY = pass.Geometry().ScaleY
	for d := range r.lines {
		reader := pass.Open(stream.Detector(d))
		r.config.Formats[d] = reader.Info().Format
		for line := range reader.Info().Lines {
			pixels := make([]byte, reader.Info().LineBytes())
			if err := reader.ReadLine(pixels, line); errors.Is(err, cube.ErrGap) {
				pixels = nil
			} else if err != nil {
				return nil, err
			}
			r.lines[d] = append(r.lines[d], pixels)
		}
	}
	return r, nil
}

var recordings = map[string]func() (*recording, error){
	"enmap":  sync.OnceValues(func() (*recording, error) { return record("enmap", 1040) }),
	"omega":  sync.OnceValues(func() (*recording, error) { return record("omega", 2288) }),
	"hyspex": sync.OnceValues(func() (*recording, error) { return record("hyspex", 256) }),
}

type nowhere struct{}

func (nowhere) WriteLines(int, []byte) error    { return nil }
func (nowhere) Sync() error                     { return nil }
func (nowhere) Commit(*stream.Checkpoint) error { return nil }

// play runs the recording through a pipeline. In step, it lets each tile finish before it sends more.
func (r *recording) play(b *testing.B, p *stream.Pipeline, start *calib.Calibration, inStep bool) stream.StageTimes {
	pass := p.Begin(start, nowhere{})
	err := pass.Feed(b.Context(), stream.Shared).PushAll([2]int{}, [2]int{len(r.lines[0]), len(r.lines[1])},
		func(d stream.Detector, number int) (stream.Line, error) {
			for inStep && pass.Stats().Busy {
				time.Sleep(time.Millisecond)
			}
			return stream.Line{Detector: d, Number: number, Pixels: r.lines[d][number]}, nil
		})
	if err != nil {
		pass.Abort(err)
	}
	if err := pass.Wait(); err != nil {
		b.Fatal(err)
	}
	return pass.Stats().Stages
}

// eachPreset runs a benchmark on a warm pipeline for each instrument.
func eachPreset(b *testing.B, workers int, run func(*testing.B, *recording, *stream.Pipeline)) {
	for _, preset := range []string{"enmap", "omega", "hyspex"} {
		b.Run(preset, func(b *testing.B) {
			r, err := recordings[preset]()
			if err != nil {
				b.Fatal(err)
			}
			config := r.config
			config.Workers = workers
			p, err := stream.NewPipeline(config)
			if err != nil {
				b.Fatal(err)
			}
			defer p.Close()
			r.play(b, p, nil, false)
			run(b, r, p)
		})
	}
}

// BenchmarkStages gives the cost of each stage on one core, for each pixel of the cube with all its bands.
func BenchmarkStages(b *testing.B) {
	eachPreset(b, 1, func(b *testing.B, r *recording, p *stream.Pipeline) {
		var receive, reduce, solve, resample time.Duration
		for b.Loop() {
			s := r.play(b, p, &r.truth, true)
			receive, reduce, solve, resample = receive+s.Receive, reduce+s.Reduce, solve+s.Solve, resample+s.Resample
		}
		pixels := float64(b.N * len(r.lines[stream.SWIR]) * r.config.Formats[stream.SWIR].Samples)
		for stage, spent := range map[string]time.Duration{"receive": receive, "reduce": reduce, "solve": solve, "resample": resample} {
			b.ReportMetric(float64(spent)/pixels, stage+"-ns/px")
		}
	})
}

// BenchmarkWithoutIO gives the pipeline's rate from memory to nowhere, on all cores, with no calibration.
func BenchmarkWithoutIO(b *testing.B) {
	eachPreset(b, 0, func(b *testing.B, r *recording, p *stream.Pipeline) {
		for b.Loop() {
			r.play(b, p, nil, false)
		}
		b.ReportMetric(float64(b.N*len(r.lines[stream.SWIR]))/b.Elapsed().Seconds(), "lines/s")
	})
}
