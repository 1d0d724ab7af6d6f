package main

import (
	"cmp"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// open opens the two cubes, and gives a simulated pass its own line rate and scale.
func (r *replay) open(cmd *cobra.Command, args []string) (err error) {
	if len(args) > 0 && r.both != "" {
		return usagef("give either a product or --cube")
	} else if len(args) > 0 {
		r.both = args[0]
	}
	cubes, simulated := &r.sender.Cubes, ""
	r.simulator.VisitAll(func(f *pflag.Flag) {
		if f.Changed {
			simulated = f.Name
		}
	})
	switch files := r.swir + r.vnir; {
	case simulated != "" && r.preset == "":
		return usagef("--%s needs --sim", simulated)
	case r.swir != "" && r.vnir != "" && r.both+r.preset == "":
		cubes[stream.SWIR], cubes[stream.VNIR], err = openPair(cmd, r.split, r.swir, r.vnir)
	case r.both != "" && files+r.preset == "":
		cubes[stream.SWIR], cubes[stream.VNIR], err = openPair(cmd, r.split, r.both)
	case r.preset != "" && files+r.both == "":
		pass, err := simulatedPass(r.preset, cmd.Flags())
		if err != nil {
			return usageError{err}
		}
		*cubes = [2]cube.Reader{pass.Open(stream.SWIR), pass.Open(stream.VNIR)}
		r.lineRate = cmp.Or(r.lineRate, pass.Config().Instrument.LineRate)
		if g := pass.Geometry(); r.scale == nil {
			r.scale = []float64{g.ScaleX, g.ScaleY}
		}
	default:
		return usagef("give either --swir and --vnir, or --cube, or --sim, or name a product")
	}
	return err
}

// describe completes the sender's hello and rate. It applies the references that came with a capture's counts, as `register`
// does, unless it is to send packets, which carry only counts.
func (r *replay) describe(cmd *cobra.Command) error {
	s := &r.sender
	x, y, err := parseScale(r.scale)
	if err != nil {
		return err
	}
	if r.rate != "max" {
		if s.Rate, err = strconv.ParseFloat(r.rate, 64); err != nil || !withinRate(s.Rate) {
			return usagef("--rate is max, or from %g to %g lines a second, not %q", minRate, maxRate, r.rate)
		}
	}
	raw := s.Cubes
	err = cubeinfo.Introduce(&s.Hello, &s.Cubes, r.ccsds == "", r.ignoreMaps)
	for d, c := range s.Cubes {
		info := c.Info()
		printWarnings(cmd, info.Name, info.Warnings[len(raw[d].Info().Warnings):])
		if r.ccsds != "" && info.Dark+info.White != "" {
			printWarnings(cmd, info.Name, []string{"its dark and white references are not sent: the daemon takes those in the instrument's configuration"})
		}
	}
	if err != nil {
		return err
	}
	d := &s.Hello.Description
	d.ScaleX, d.ScaleY = cmp.Or(x, d.ScaleX), cmp.Or(y, x, d.ScaleY)
	if len(r.offset) == 2 {
		d.OffsetX, d.OffsetY = r.offset[0], r.offset[1]
	} else if len(r.offset) != 0 {
		return usagef("--offset takes two numbers, DX,DY")
	}
	return nil
}

const minRate, maxRate = 0.001, 1e9

func withinRate(rate float64) bool { return rate >= minRate && rate <= maxRate }

// startTime returns the time that --start names, or else the present second.
func (r *replay) startTime() (time.Time, error) {
	if r.start == "" || r.start == "now" {
		return time.Now().Truncate(time.Second), nil
	}
	start, err := time.Parse(time.RFC3339, r.start)
	if err != nil || start.Year() < 1700 || start.Year() > 2200 {
		return start, usagef("--start is now, or a time from 1700 to 2200 such as 2024-05-01T10:30:00Z, not %q", r.start)
	}
	return start, nil
}

// clock gives the lines their times, if --start was given or a product has its own.
func (r *replay) clock() error {
	own := r.sender.Cubes[stream.SWIR].Info()
	r.lineRate = cmp.Or(r.lineRate, own.LineRate)
	if r.start == "" && !own.Start.IsZero() && withinRate(r.lineRate) {
		r.start = own.Start.Format(time.RFC3339Nano)
	}
	start, err := r.startTime()
	if r.start == "" || err != nil {
		return err
	}
	rate := cmp.Or(r.lineRate, r.sender.Rate)
	if !withinRate(rate) {
		return usagef("--start needs --line-rate, from %g to %g", minRate, maxRate)
	}
	r.sender.Time = cubeinfo.LineTimes(&r.sender.Hello, start, rate)
	return nil
}
