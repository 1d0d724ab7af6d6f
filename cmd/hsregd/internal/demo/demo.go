// Package demo runs a simulated instrument through a daemon of its own, over real sockets, and judges the
// result against the simulator's truth. The daemon sees only the lines.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/wire"
)

// Instrument is the name under which the passes are sent.
const Instrument = "demo"

const (
	samples = 360
	// The first pass is sent as fast as it is taken, and the live ones at liveRate lines a second.
	firstLines, liveLines = 768, 2000
	liveRate              = 80
)

// Demo is a running daemon, and the instrument that feeds it.
type Demo struct {
	Daemon *daemon.Daemon
	// State is the daemon's folder.
	State string
	// Seed is that of the first pass. Later ones count on from it.
	Seed uint64
}

// Report is what the first pass showed.
type Report struct {
	Instrument string `json:"instrument"`
	Pass       string `json:"pass"`
	Samples    int    `json:"samples"`
	Lines      int    `json:"lines"`
	Bands      int    `json:"bands"`
	Tiles      int    `json:"tiles"`
	// Seconds is the time from the first line until the last was durable, simulating them included.
	Seconds float64 `json:"seconds"`
	// Before is the error of the lines as they were sent, and After that of the stored field.
	Before Error `json:"before"`
	After  Error `json:"after"`
}

// Print writes the report for people.
func (r *Report) Print(w io.Writer) {
	fmt.Fprintf(w, "A simulated pass of %d samples x %d lines x %d bands went through a socket,\n", r.Samples, r.Lines, r.Bands)
	fmt.Fprintf(w, "and was registered and stored in %d tiles, in %.1f s.\n\n", r.Tiles, r.Seconds)
	fmt.Fprintln(w, "Error against the truth, in pixels      RMS     CE90  largest")
	fmt.Fprintf(w, "%-34s %8.3f %8.3f %8.3f\n", "  before", r.Before.RMS, r.Before.CE90, r.Before.Largest)
	fmt.Fprintf(w, "%-34s %8.3f %8.3f %8.3f\n", "  after", r.After.RMS, r.After.CE90, r.After.Largest)
}

// pass returns the pass of a number, counted from 1. The instrument is EnMAP's cut down, so that it is quick
// and small, and with distortions that are large enough to see.
func (d *Demo) pass(number, lines int) (store.PassID, *sim.Pass, error) {
	c, presetErr := sim.Preset("enmap")
	in := &c.Instrument
	in.SWIR.Samples, in.VNIR.Samples, in.SWIR.Bands, in.VNIR.Bands = samples, samples, 56, 40
	in.Shift, in.Lag, in.Rotation, in.ScaleError = 1.8, 3.4, 0.15, 0.003
	c.Seed, c.Lines, c.Relief, c.Jitter = d.Seed+uint64(number-1), lines, 0.5, 0.2
	pass, err := sim.New(c)
	return store.PassID{Instrument: Instrument, Name: fmt.Sprintf("pass-%d", number)}, pass, errors.Join(presetErr, err)
}

// send returns once the daemon has made the whole pass durable.
func (d *Demo) send(ctx context.Context, id store.PassID, pass *sim.Pass, rate float64) error {
	swir, vnir, start := pass.Open(stream.SWIR), pass.Open(stream.VNIR), time.Now()
	description, err := wire.Describe(swir.Info(), vnir.Info(), false)
	if err == nil {
		sender := wire.Sender{
			Address: d.Daemon.FeedAddress(), Hello: wire.Hello{Instrument: id.Instrument, Pass: id.Name, Description: description},
			Cubes: [2]cube.Reader{swir, vnir}, Rate: rate,
			Time: func(_ stream.Detector, line int) int64 { return start.UnixNano() + int64(line)*1e9/liveRate },
		}
		_, err = sender.Send(ctx)
	}
	return errors.Join(err, swir.Close(), vnir.Close())
}

// First sends the first pass, asks the daemon for its field, and returns the errors and a PNG.
func (d *Demo) First(ctx context.Context) (*Report, []byte, error) {
	id, pass, err := d.pass(1, firstLines)
	if err != nil {
		return nil, nil, err
	}
	start := time.Now()
	if err := d.send(ctx, id, pass, 0); err != nil {
		return nil, nil, err
	}
	r := &Report{Instrument: id.Instrument, Pass: id.Name, Samples: samples, Seconds: time.Since(start).Seconds()}

	client := api.Dial(d.Daemon.HTTPAddress(), "", nil)
	defer client.Close()
	stored, err := client.Pass(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	c, err := compare(pass, client.Field(ctx, stored).ReadRow)
	if err != nil {
		return nil, nil, err
	}
	merged, err := formats.Open(filepath.Join(api.PassDir(d.State, id), "cube.hdr"))
	if err != nil {
		return nil, nil, err
	}
	r.Lines, r.Tiles, r.Bands = stored.Lines, stored.Tiles, merged.Info().Bands
	r.Before, r.After = summarise(c.truth), summarise(c.residual)
	picture, err := draw(pass, merged, c, r)
	return r, picture, errors.Join(err, merged.Close())
}

// Live sends pass after pass in real time, until ctx ends.
func (d *Demo) Live(ctx context.Context) error {
	for number := 2; ; number++ {
		id, pass, err := d.pass(number, liveLines)
		if err == nil {
			err = d.send(ctx, id, pass, liveRate)
		}
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
	}
}
