package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/wire"
)

// replay is the command line of `replay`.
type replay struct {
	sender                   wire.Sender
	swir, vnir, both, preset string
	split                    formats.Split
	rate, start, ccsds       string
	packetBytes              int
	lineRate                 float64
	scale, offset            []float64
	ignoreMaps               bool
	access                   *access
	simulator                *pflag.FlagSet
}

func newReplay() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay --instrument NAME --pass ID (PRODUCT | --swir, --vnir | --cube | --sim)",
		Short: "Send a pass to the daemon, from files or from the simulator",
		Long: `Send a pass to the daemon as an instrument would. After a break, replay connects again and
resumes at the first line that the daemon needs. It exits with 0 only when the daemon has
confirmed every line as durable.

Sending a pass again changes nothing: the daemon compares it with the one that it holds, and
refuses other data under the same name. A capture folder is corrected with its own dark and white
references; name its cubes with --swir and --vnir to send the counts. --sim takes every flag of
'hsregd simulate'.

With --ccsds, replay sends CCSDS space packets instead. Nothing acknowledges those, so 0 then
means only that all were sent.`,
		Example: `  hsregd replay --instrument enmap --pass p1 --sim enmap --lines 1000 --rate 230
  hsregd replay --feed 127.0.0.1:7470 --instrument lab --pass p2 --swir swir.hdr --vnir vnir.hdr
  hsregd replay --instrument lab --pass p3 --cube both.hdr --split 970nm --start now --line-rate 100
  hsregd replay --instrument enmap --pass p4 ENMAP01-____L1B-DT0000326721.ZIP
  hsregd replay --ccsds station.toml --instrument omega --sim omega`,
		Args: cobra.MaximumNArgs(1),
	}
	r, f := new(replay), cmd.Flags()
	s := &r.sender
	f.StringVar(&s.Address, "feed", config.DefaultFeed, "the daemon's `ADDRESS`, HOST:PORT or unix:PATH")
	f.StringVar(&s.Hello.Instrument, "instrument", "", "`NAME` of the instrument, whose calibration the pass uses and refines")
	f.StringVar(&s.Hello.Pass, "pass", "", "`ID` of the pass")
	f.StringVar(&r.swir, "swir", "", "`FILE` with SWIR's lines")
	f.StringVar(&r.vnir, "vnir", "", "`FILE` with VNIR's lines")
	f.StringVar(&r.both, "cube", "", "`FILE` with both detectors' bands, or a product")
	splitFlag(cmd, &r.split)
	f.StringVar(&r.preset, "sim", "", "simulate a `PRESET`: omega, enmap or hyspex")
	r.simulator = simFlags(new(sim.Config))
	r.simulator.VisitAll(func(flag *pflag.Flag) { flag.Hidden = flag.Name != "lines" && flag.Name != "seed" })
	f.AddFlagSet(r.simulator)
	f.StringVar(&r.rate, "rate", "max", "SWIR `lines` a second, or max for as fast as the daemon takes them")
	f.StringVar(&r.start, "start", "", "`TIME` of the first line, as in RFC 3339, or now (default: a product's own; other lines have no time)")
	f.Float64Var(&r.lineRate, "line-rate", 0, "SWIR `lines` a second as recorded, for their times (default: the product's or the preset's, or --rate)")
	f.StringVar(&s.Hello.Only, "only", "", "send only one `DETECTOR`, swir or vnir; another connection brings the other")
	f.Float64SliceVar(&r.scale, "scale", nil, "VNIR pixels for each SWIR one, as `X[,Y]` (default: from the maps, or the ratio of the widths)")
	f.Float64SliceVar(&r.offset, "offset", nil, "centre the search on `DX,DY` SWIR pixels")
	f.Lookup("scale").DefValue, f.Lookup("offset").DefValue = "", ""
	f.BoolVar(&r.ignoreMaps, "ignore-maps", false, "do not start from the cubes' map positions")
	f.BoolVar(&s.Hello.NoLearn, "no-learn", false, "keep the pass from changing the instrument's calibration")
	f.DurationVar(&s.Patience, "retry", time.Minute, "give up after this `TIME` of failures without progress")
	f.StringVar(&r.ccsds, "ccsds", "", "send space packets to the instrument's [[ccsds]] link in the configuration `FILE`")
	f.IntVar(&r.packetBytes, "packet-bytes", 1472, "`size` of a space packet")
	r.access = accessFlags(cmd)
	jsonFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := r.open(cmd, args); err != nil {
			return err
		}
		if err := r.describe(cmd); err != nil {
			return err
		}
		if r.ccsds != "" {
			return r.sendPackets(cmd)
		} else if f.Changed("packet-bytes") {
			return usagef("--packet-bytes needs --ccsds")
		}
		if err := r.clock(); err != nil {
			return err
		}
		return r.send(cmd)
	}
	return cmd
}

// replayResult is what `replay` prints.
type replayResult struct {
	Instrument  string  `json:"instrument"`
	Pass        string  `json:"pass"`
	Lines       int     `json:"lines"`
	SWIRGaps    int     `json:"swir_gaps"`
	VNIRGaps    int     `json:"vnir_gaps"`
	Bytes       int64   `json:"bytes_sent"`
	Connections int     `json:"connections"`
	Memory      int64   `json:"daemon_memory_bytes"`
	Seconds     float64 `json:"seconds"`
	// Verdict and Reasons are left out if the daemon is too old to give them.
	Verdict string `json:"verdict,omitempty"`
	Reasons string `json:"reasons,omitempty"`
}

// send sends the cubes in the daemon's own protocol.
func (r *replay) send(cmd *cobra.Command) (err error) {
	s, start := &r.sender, time.Now()
	h := &s.Hello
	if _, _, err := wire.ParseAddress(s.Address); err != nil {
		return usageError{err}
	} else if h.Instrument == "" || h.Pass == "" {
		return usagef("--instrument and --pass are needed")
	} else if err := (store.PassID{Instrument: h.Instrument, Name: h.Pass}).Check(); err != nil {
		return usageError{err}
	} else if !h.Carries(stream.SWIR) && !h.Carries(stream.VNIR) {
		return usagef("--only is swir or vnir, not %q", h.Only)
	}
	if h.Token, s.TLS, err = r.access.load(); err != nil {
		return err
	}
	lines, warned := s.Cubes[stream.SWIR].Info().Lines, false
	progress := lineProgress("durable", lines)
	s.OnStatus = func(status wire.Status) {
		if status.Warning != "" {
			printWarnings(cmd, s.Address, []string{status.Warning})
		}
		warned = false
		progress(min(status.Detectors[stream.SWIR].Next, lines))
	}
	s.OnRetry = func(err error) {
		if !warned {
			cmd.PrintErrf("hsregd: %v; trying again\n", err)
		}
		warned = true
	}
	report, err := s.Send(cmd.Context())
	if err != nil {
		return fmt.Errorf("%s/%s: %w", h.Instrument, h.Pass, err)
	}
	result := replayResult{
		h.Instrument, h.Pass, report.Lines, report.Detectors[stream.SWIR].Gaps, report.Detectors[stream.VNIR].Gaps,
		report.Bytes, report.Connections, report.Memory, time.Since(start).Seconds(), report.Verdict, report.Reasons,
	}
	return printResult(cmd, result, func(w io.Writer, result replayResult) {
		fmt.Fprintf(w, "%s/%s: %s durable, with %d SWIR and %d VNIR gaps; sent %.1f MB in %.2f s\n",
			h.Instrument, h.Pass, words.Count(result.Lines, "line is", "lines are"), result.SWIRGaps, result.VNIRGaps, float64(result.Bytes)/1e6, result.Seconds)
		if result.Verdict != "" {
			fmt.Fprintf(w, "the verdict is %s: %s\n", result.Verdict, result.Reasons)
		}
	})
}
