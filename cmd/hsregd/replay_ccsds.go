package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds/transport"
)

// packetResult is what `replay --ccsds` prints.
type packetResult struct {
	Instrument string `json:"instrument"`
	// Pass is the name that the daemon will give, if that can be known.
	Pass    string  `json:"pass,omitempty"`
	To      string  `json:"to"`
	Lines   int     `json:"lines"`
	Packets int     `json:"packets"`
	Bytes   int64   `json:"bytes_sent"`
	Seconds float64 `json:"seconds"`
}

// sendPackets plays the instrument at the far end of one of a configuration's links.
func (r *replay) sendPackets(cmd *cobra.Command) (err error) {
	link, err := r.link(cmd)
	if err != nil {
		return err
	}
	e, layout := link.Endpoint(), link.Layout()
	if cmd.Flags().Changed("feed") {
		e.Address = r.sender.Address
	}
	pass := transport.Pass{Layout: layout, PacketBytes: r.packetBytes, Cubes: r.sender.Cubes, Rate: r.sender.Rate}
	if pass.Start, err = r.startTime(); err != nil {
		return err
	}
	if e.Kind == transport.UDP && !cmd.Flags().Changed("rate") {
		// Nothing slows a sender of datagrams but the sender.
		if pass.Rate = cmp.Or(layout.Detectors[stream.SWIR].LineRate, r.lineRate); pass.Rate == 0 {
			return usagef("this link has no line_rate, so UDP needs --rate")
		}
	}
	if err := pass.Check(); err != nil {
		return usagef("%s: %w", r.ccsds, err)
	}
	result := packetResult{Instrument: link.Instrument, To: e.Address, Lines: pass.Cubes[stream.SWIR].Info().Lines}
	name := cmp.Or(r.sender.Hello.Pass, transport.PassName(pass.Start))
	if err := store.CheckName("pass", name); err != nil {
		return usageError{err}
	}
	if layout.Time.Present() {
		result.Pass = transport.PassName(pass.Start)
	}
	switch e.Kind {
	case transport.Folder:
		result.Pass, result.To = cmp.Or(result.Pass, name), filepath.Join(e.Address, name+".pkt")
	case transport.Dial:
		cmd.PrintErrf("hsregd: waiting at %s for the daemon to connect\n", e.Address)
	}

	sender, err := e.Connect(cmd.Context(), name+".pkt")
	if err != nil {
		return cmp.Or(context.Cause(cmd.Context()), err)
	}
	defer func() { err = errors.Join(err, sender.Close()) }()
	start := time.Now()
	pass.Progress = lineProgress("sent", result.Lines)
	if result.Packets, result.Bytes, err = pass.Send(cmd.Context(), sender); err != nil {
		return err
	}
	result.Seconds = time.Since(start).Seconds()
	return printResult(cmd, result, func(w io.Writer, result packetResult) {
		fmt.Fprintf(w, "%s: sent %d lines in %d packets to %s, %.1f MB in %.2f s; space packets are not acknowledged\n",
			filepath.Join(result.Instrument, result.Pass), result.Lines, result.Packets, result.To, float64(result.Bytes)/1e6, result.Seconds)
	})
}

// link returns the configured link that the command line means.
func (r *replay) link(cmd *cobra.Command) (*config.CCSDS, error) {
	for _, flag := range []string{"line-rate", "only", "scale", "offset", "ignore-maps", "no-learn", "retry", "token-file", "tls", "tls-ca", "tls-cert", "tls-key"} {
		if cmd.Flags().Changed(flag) {
			return nil, usagef("--%s does not go with --ccsds", flag)
		}
	}
	links, err := config.LoadCCSDS(r.ccsds)
	if err != nil {
		return nil, usageError{err}
	}
	h := &r.sender.Hello
	i := slices.IndexFunc(links, func(l config.CCSDS) bool {
		return l.Instrument == h.Instrument || len(links) == 1 && h.Instrument == ""
	})
	switch {
	case i < 0:
		names := lists.Map(links, func(l config.CCSDS) string { return l.Instrument })
		return nil, usagef("--instrument must name one of the [[ccsds]] links in %s, which are %q", r.ccsds, names)
	case h.Pass != "" && links[i].Folder == "":
		return nil, usagef("packets carry no --pass: the daemon names a pass by its time, which --start sets")
	}
	return &links[i], nil
}
