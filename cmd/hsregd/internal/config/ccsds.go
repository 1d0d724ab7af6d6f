package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
	"github.com/hsregd/hsregd/stream/ccsds/transport"
	"github.com/hsregd/hsregd/stream/wire"
)

// CCSDS is a link on which one instrument's lines come in space packets. docs/reference/ccsds.md explains each key.
type CCSDS struct {
	Instrument string `toml:"instrument"`
	// Exactly one of these four is set.
	Listen string `toml:"listen"`
	Dial   string `toml:"dial"`
	UDP    string `toml:"udp"`
	Folder string `toml:"folder"`
	// Insecure allows an address beyond loopback, although packets bear no credentials.
	Insecure bool `toml:"insecure"`

	PassGap         Duration `toml:"pass_gap"`
	SecondaryHeader int      `toml:"secondary_header"`
	CRC             bool     `toml:"crc"`
	CRC32           bool     `toml:"crc32"`
	Prefix          int      `toml:"prefix"`
	Time            TimeCode `toml:"time"`

	SWIR PacketDetector `toml:"swir"`
	VNIR PacketDetector `toml:"vnir"`
}

// LoadCCSDS returns the checked links of a configuration file, whatever else it lacks.
func LoadCCSDS(path string) ([]CCSDS, error) {
	c := Default()
	if err := c.read(path); err != nil {
		return nil, err
	}
	return c.CCSDS, CheckSections("ccsds link", len(c.CCSDS), c.checkLink)
}

// CheckSections checks each of n sections of one kind, and says by its number which has a problem.
func CheckSections(kind string, n int, check func(i int) error) (err error) {
	for i := range n {
		if problem := check(i); problem != nil {
			err = errors.Join(err, fmt.Errorf("%s %d: %w", kind, i+1, problem))
		}
	}
	return err
}

func (c *Config) checkLink(i int) error {
	l := &c.CCSDS[i]
	if slices.ContainsFunc(c.CCSDS[:i], func(other CCSDS) bool { return SameFolder(other.Folder, l.Folder) }) {
		return errors.New("an earlier link reads the same folder")
	}
	if err := store.CheckName("instrument", l.Instrument); err != nil {
		return err
	}
	if len(l.endpoints()) != 1 {
		return errors.New("give exactly one of listen, dial, udp and folder")
	}
	if e := l.Endpoint(); e.Kind != transport.Folder {
		if network, _, err := wire.ParseAddress(e.Address); err != nil || network != "tcp" {
			return fmt.Errorf("%s is %q; give HOST:PORT", e.Kind, e.Address)
		}
	}
	if err := cmp.Or(l.SWIR.check(stream.SWIR), l.VNIR.check(stream.VNIR)); err != nil {
		return err
	}
	if (l.SWIR.LineRate == 0) != (l.VNIR.LineRate == 0) {
		return errors.New("give line_rate for both detectors, or for neither")
	}
	layout := l.Layout()
	if err := layout.Check(); err != nil {
		return err
	}
	return l.Hello("").Check()
}

func (l *CCSDS) endpoints() []transport.Endpoint {
	return slices.DeleteFunc([]transport.Endpoint{
		{Kind: transport.Listen, Address: l.Listen}, {Kind: transport.Dial, Address: l.Dial},
		{Kind: transport.UDP, Address: l.UDP}, {Kind: transport.Folder, Address: l.Folder},
	}, func(e transport.Endpoint) bool { return e.Address == "" })
}

// Endpoint returns where the packets of a checked link come from.
func (l *CCSDS) Endpoint() transport.Endpoint { return l.endpoints()[0] }

// Layout returns how a checked link's lines lie in packets.
func (l *CCSDS) Layout() ccsds.Layout {
	return ccsds.Layout{
		Detectors:      [2]ccsds.Detector{stream.SWIR: l.SWIR.layout(), stream.VNIR: l.VNIR.layout()},
		SecondaryBytes: l.SecondaryHeader, CRC: l.CRC, CRC32: l.CRC32, PrefixBytes: l.Prefix, Time: l.Time.layout(),
		PassGap: cmp.Or(l.PassGap.Duration, 5*time.Second),
	}
}

// Hello returns what a sender in the daemon's own protocol would say of one of the link's passes.
func (l *CCSDS) Hello(pass string) *wire.Hello {
	h := &wire.Hello{Instrument: l.Instrument, Pass: pass}
	h.Formats = [2]stream.Format{stream.SWIR: l.SWIR.format(), stream.VNIR: l.VNIR.format()}
	if l.SWIR.LineRate > 0 {
		h.ScaleY = l.VNIR.LineRate / l.SWIR.LineRate
	}
	return h
}
