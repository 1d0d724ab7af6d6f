package daemon

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds/transport"
	"github.com/hsregd/hsregd/stream/cube"
)

// packetFile is a configuration, less the link's own keys.
const packetFile = `state = "state"
feed = "127.0.0.1:0"
http = "127.0.0.1:0"
tile_lines = 64
max_lag = 8
skew = 16
[[ccsds]]
instrument = "probe"
secondary_header = 8
time = { offset = 1, coarse = 4, fine = 3 }
crc = true
swir = { apid = 0, samples = 32, bands = 6, bits = 12, line_rate = 100, wavelengths = [1000, 2600] }
vnir = { apid = 7, samples = 32, bands = 5, bits = 14, line_rate = 100, interleave = "bip" }
`

var (
	packetStart = time.Date(2024, 5, 1, 10, 30, 0, 0, time.UTC)
	packetPass  = store.PassID{Instrument: "probe", Name: "20240501T103000.000Z"}
)

// packetBench is a daemon with one CCSDS link.
type packetBench struct {
	*testing.T
	*Daemon
	config *config.Config
	link   *packetLink
}

func packetConfig(t *testing.T, keys string) (*config.Config, error) {
	path := filepath.Join(t.TempDir(), "hsregd.toml")
	if err := os.WriteFile(path, []byte(packetFile+keys), 0o666); err != nil {
		return nil, err
	}
	return config.Load(path, new(pflag.FlagSet))
}

// newPacketBench starts a daemon. Its passes on sockets close on no silence that a test could meet.
func newPacketBench(t *testing.T, kind transport.Kind, h harness) *packetBench {
	b, address, gap := &packetBench{T: t}, "127.0.0.1:0", "100s"
	switch kind {
	case transport.Folder:
		address, gap = "inbox", "100ms"
	case transport.Dial:
		socket, err := net.Listen("tcp", address)
		check(b.T, err)
		address = socket.Addr().String()
		check(b.T, socket.Close())
	}
	var err error
	b.config, err = packetConfig(t, fmt.Sprintf("%s = %q\npass_gap = %q\n", kind, address, gap))
	check(b.T, err)
	h.chores, h.tick = 20*time.Millisecond, 10*time.Millisecond
	b.start(h)
	return b
}

func (b *packetBench) start(h harness) {
	d, err := start(b.config, zerolog.Nop(), h)
	check(b.T, err)
	b.Cleanup(func() { check(b.T, d.Close()) })
	b.Daemon, b.link = d, d.links[len(d.folders)].packets
}

func (b *packetBench) cubes(lines int, seed uint64) [2]cube.Reader {
	c, err := sim.Preset("omega")
	check(b.T, err)
	c.Lines, c.Seed, c.Instrument.SWIR.Bands, c.Instrument.VNIR.Bands = lines, seed, 6, 5
	pass, err := sim.New(c)
	check(b.T, err)
	return [2]cube.Reader{pass.Open(stream.SWIR), pass.Open(stream.VNIR)}
}

// send sends a pass, in two packets for each line. Datagrams are sent no faster than the link takes them.
func (b *packetBench) send(start time.Time, cubes [2]cube.Reader) {
	e := transport.Endpoint{Kind: b.link.kind, Address: b.link.peer}
	sender, err := e.Connect(b.Context(), transport.PassName(start))
	check(b.T, err)
	pass := transport.Pass{Layout: b.link.config.Layout(), PacketBytes: 200, Cubes: cubes, Start: start}
	before := b.link.transport.Status().Packets
	taken := func(packets int) {
		await(b.T, "the packets", func() bool { return b.link.transport.Status().Packets >= before+uint64(packets) })
	}
	if e.Kind == transport.UDP {
		pass.Progress = func(lines int) { taken(4 * max(lines-8, 0)) }
	}
	packets, _, err := pass.Send(b.Context(), sender)
	check(b.T, err)
	if e.Kind == transport.UDP {
		taken(packets)
	}
}

// finish ends the open pass with enough lines from a day later to open another, and returns it once it is complete.
func (b *packetBench) finish(id store.PassID) (p store.Pass) {
	if b.link.kind != transport.Folder {
		b.send(packetStart.AddDate(0, 0, 1), b.cubes(40, 1))
	}
	await(b.T, "the pass to be complete", func() bool {
		stored, err := b.store.Pass(id)
		if err == nil {
			p = *stored
		}
		return p.Progress.Done
	})
	return p
}

func (b *packetBench) awaitRow(state, detail string) {
	b.Helper()
	await(b.T, "a link that is "+state+", with "+detail, func() bool {
		row := b.Status().Links[0]
		return row.State == state && regexp.MustCompile(detail).MatchString(row.Detail)
	})
}

// awaitAlarm waits until the link's alarm has some words, or for "" until there is none.
func (b *packetBench) awaitAlarm(words string) {
	b.Helper()
	await(b.T, "an alarm with "+words, func() bool {
		for _, alarm := range b.Status().Alarms {
			if alarm.Name == "packets" {
				return words != "" && strings.Contains(alarm.Detail, words)
			}
		}
		return words == ""
	})
}

func (b *packetBench) awaitFile(name string) {
	b.Helper()
	await(b.T, name, func() bool {
		_, err := os.Stat(filepath.Join(b.link.peer, name))
		return err == nil
	})
}

func (b *packetBench) cube(id store.PassID) []byte {
	pixels, err := os.ReadFile(filepath.Join(api.PassDir(b.config.State, id), results.ImageName))
	check(b.T, err)
	return pixels
}

// metric returns the sum of the samples that match a pattern.
func (b *packetBench) metric(pattern string) (sum float64) {
	response, err := http.Get("http://" + b.HTTPAddress() + "/metrics")
	check(b.T, err)
	page, err := io.ReadAll(response.Body)
	check(b.T, err)
	check(b.T, response.Body.Close())
	for _, sample := range regexp.MustCompile(`(?m)^hsregd_`+pattern+`.* (\S+)$`).FindAllSubmatch(page, -1) {
		value, err := strconv.ParseFloat(string(sample[1]), 64)
		check(b.T, err)
		sum += value
	}
	return sum
}
