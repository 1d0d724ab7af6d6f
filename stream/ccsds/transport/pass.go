package transport

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
	"github.com/hsregd/hsregd/stream/cube"
)

// Pass is two cubes that are to be sent as an instrument would send them.
type Pass struct {
	Layout      ccsds.Layout
	PacketBytes int
	// Cubes is indexed by [stream.Detector]. A line that a cube has lost is left out.
	Cubes [2]cube.Reader
	// Start is the time of the first lines. Later ones follow from the layout's line rates.
	Start time.Time
	// Rate is how many SWIR lines to send a second. Zero means as fast as they are taken.
	Rate float64
	// Progress, unless it is nil, is told how many SWIR lines have been sent.
	Progress func(lines int)
}

// Check reports whether the cubes have the layout's shape, and its headers fit in a packet.
func (p *Pass) Check() error {
	for d, c := range p.Cubes {
		got, want := c.Info(), &p.Layout.Detectors[d]
		if got.Samples != want.Samples || got.Bands != want.Bands {
			return fmt.Errorf("%s is laid out for %d samples of %d bands, but its cube has %d of %d",
				stream.Detector(d), want.Samples, want.Bands, got.Samples, got.Bands)
		}
		if got.Type != stream.Uint16 {
			return fmt.Errorf("packets carry uint16, but %s's cube has %s", stream.Detector(d), got.Type)
		}
	}
	_, err := ccsds.NewEncoder(p.Layout, p.PacketBytes)
	return err
}

// Send sends every line in the order of their times, and commits the sender.
func (p *Pass) Send(ctx context.Context, s *Sender) (packets int, bytes int64, err error) {
	encoder, err := ccsds.NewEncoder(p.Layout, p.PacketBytes)
	if err != nil {
		return 0, 0, err
	}
	send := func(packet []byte) error {
		packets, bytes = packets+1, bytes+int64(len(packet))
		return s.Send(packet)
	}
	swir, vnir := p.Cubes[stream.SWIR].Info(), p.Cubes[stream.VNIR].Info()
	c := stream.Config{Formats: [2]stream.Format{swir.Format, vnir.Format}}
	if rates := &p.Layout.Detectors; rates[stream.SWIR].LineRate > 0 {
		c.ScaleY = rates[stream.VNIR].LineRate / rates[stream.SWIR].LineRate
	}
	push := func(line stream.Line) (err error) {
		line.Time = p.Start.UnixNano()
		if rate := p.Layout.Detectors[line.Detector].LineRate; rate > 0 {
			line.Time += int64(seconds(float64(line.Number) / rate))
		}
		if line.Pixels != nil {
			err = encoder.Encode(line, send)
		}
		if err == nil && p.Rate > 0 {
			err = s.Flush()
		}
		if line.Detector == stream.SWIR && p.Progress != nil {
			p.Progress(line.Number + 1)
		}
		return err
	}
	err = c.Play(ctx, stream.Playback{
		To: [2]int{swir.Lines, vnir.Lines}, Rate: p.Rate, Read: cube.ScanLines(p.Cubes, nil), Push: push,
		End: func(stream.Detector, int) error { return nil }, // packets do not say so
	})
	if err != nil {
		return packets, bytes, cmp.Or(context.Cause(ctx), err)
	}
	return packets, bytes, s.Commit()
}

func seconds(s float64) time.Duration { return time.Duration(min(s, 1e9) * float64(time.Second)) }
