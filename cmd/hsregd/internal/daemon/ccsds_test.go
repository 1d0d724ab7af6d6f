package daemon

import (
	"bytes"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
	"github.com/hsregd/hsregd/stream/ccsds/transport"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/wire"
)

// matchesNative checks that a pass's cube is what the same lines give in the daemon's own protocol.
func (b *packetBench) matchesNative(lines int) {
	sender := wire.Sender{Address: b.FeedAddress(), Hello: *b.link.config.Hello("p"), Cubes: b.cubes(lines, 1)}
	sender.Hello.Instrument = "native"
	_, err := sender.Send(b.Context())
	check(b.T, err)
	if got := b.cube(packetPass); len(got) != lines*32*11*2 || !bytes.Equal(got, b.cube(store.PassID{Instrument: "native", Name: "p"})) {
		b.Errorf("the cube of %d bytes differs from that of a native feed", len(got))
	}
}

func TestPacketsGiveTheSameCubeByEachTransport(t *testing.T) {
	for kind, state := range map[transport.Kind]string{
		transport.Listen: "listening", transport.Dial: "connecting", transport.UDP: "idle", transport.Folder: "idle",
	} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			// The UDP link's pass is short enough for its rings, so that no tile is hurried.
			b, lines := newPacketBench(t, kind, newHarness()), 200
			if kind == transport.UDP {
				lines = 80
			}
			b.awaitRow(state, "^0 packets")
			b.send(packetStart, b.cubes(lines, 1))
			if p := b.finish(packetPass).Progress; p.Start != packetStart.UnixNano() || p.Lines != lines {
				t.Errorf("progress %+v", p)
			}
			b.matchesNative(lines)
			if packets := b.metric("ccsds_packets_total"); packets < 4*float64(lines) || b.metric("ccsds_(?:unused|broken)") != 0 {
				t.Errorf("%g packets, or some of no use", packets)
			}
		})
	}
}

func TestPacketLossCostsOneLineAndStoppingFinishesThePass(t *testing.T) {
	t.Parallel()
	b := newPacketBench(t, transport.Listen, newHarness())
	sender, err := transport.Endpoint{Kind: transport.Listen, Address: b.link.peer}.Connect(t.Context(), "")
	check(b.T, err)
	encoder, err := ccsds.NewEncoder(b.link.config.Layout(), 200)
	check(b.T, err)
	cubes, sent := b.cubes(100, 1), 0
	for i := range 200 {
		line := stream.Line{Detector: stream.Detector(i % 2), Number: i / 2, Pixels: make([]byte, cubes[i%2].Info().LineBytes())}
		check(b.T, cubes[i%2].ReadLine(line.Pixels, line.Number))
		line.Time = packetStart.Add(time.Duration(10*line.Number) * time.Millisecond).UnixNano()
		check(b.T, encoder.Encode(line, func(packet []byte) error {
			if sent++; sent == 42 {
				return nil
			} else if sent == 83 {
				packet[30]++
			}
			return sender.Send(packet)
		}))
	}
	check(b.T, sender.Commit())
	b.awaitRow("listening", "^399 packets, 1 with a wrong CRC, 2 sequence breaks, 2 broken lines, 2 lines missing; ")
	b.awaitAlarm("wrong CRC")
	check(b.T, b.Close())
	b.start(newHarness())
	p, err := b.store.Pass(packetPass)
	check(b.T, err)
	if d := p.Progress.Detectors; !p.Progress.Done || p.Progress.Lines != 100 || d[stream.SWIR].Gaps != 1 || d[stream.VNIR].Gaps != 1 {
		t.Errorf("progress %+v", p.Progress)
	}
}

func TestALossRaisesAnAlarmUntilAPassHasNone(t *testing.T) {
	t.Parallel()
	b := newPacketBench(t, transport.Folder, newHarness())
	b.send(packetStart, [2]cube.Reader{b.cubes(100, 1)[stream.SWIR], b.cubes(20, 1)[stream.VNIR]})
	b.awaitFile(filepath.Join("partial", packetPass.Name))
	b.awaitAlarm("are missing")
	if missing := b.metric("ccsds_missing_lines_total"); missing != 80 {
		t.Errorf("%g lines are missing", missing)
	}
	b.send(packetStart.Add(time.Hour), b.cubes(40, 1))
	b.awaitAlarm("")
}

// VNIR runs free, so each pass has another phase. Over the sea only the time codes can show it.
func TestAFreeRunningDetectorIsRegisteredOverLandAndSea(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	b := newPacketBench(t, transport.Folder, newHarness())
	for i, c := range []struct {
		scene sim.Scene
		late  float64 // VNIR's, in lines
	}{{sim.Land, 0.1}, {sim.Ocean, 0.45}, {sim.Ocean, -0.3}, {sim.Land, -0.4}, {sim.Ocean, 0}} {
		config, err := sim.Preset("omega")
		check(t, err)
		config.Lines, config.Scene = 192, c.scene
		config.Jitter, config.Relief = 0, 0
		config.Instrument.SWIR.Bands, config.Instrument.VNIR.Bands = 6, 5
		config.Instrument.Lag += c.late
		pass, err := sim.New(config)
		check(t, err)
		start := packetStart.Add(time.Duration(i) * time.Hour)
		starts := [2]time.Time{start, start.Add(time.Duration(c.late * float64(10*time.Millisecond)))}
		b.record(pass, starts, config.Lines)
		p := b.finish(store.PassID{Instrument: "probe", Name: transport.PassName(slices.MinFunc(starts[:], time.Time.Compare))})
		miss := p.Totals.DY/float64(config.Lines) + config.Instrument.Lag
		t.Logf("%s, %g lines late: dy is off by %.3f, with an error bar of %.3f", c.scene, c.late, miss, p.Totals.Sigma/float64(config.Lines))
		if math.Abs(miss) > 0.1 {
			t.Fail()
		}
	}
}

// record sends a file in which each detector has its own start.
func (b *packetBench) record(pass *sim.Pass, starts [2]time.Time, lines int) {
	sender, err := b.link.config.Endpoint().Connect(b.Context(), transport.PassName(starts[0]))
	check(b.T, err)
	encoder, err := ccsds.NewEncoder(b.link.config.Layout(), 200)
	check(b.T, err)
	for d, start := range starts {
		source := pass.Open(stream.Detector(d))
		line := stream.Line{Detector: stream.Detector(d), Pixels: make([]byte, source.Info().LineBytes())}
		for line.Number = range lines {
			line.Time = start.Add(time.Duration(line.Number) * 10 * time.Millisecond).UnixNano()
			check(b.T, source.ReadLine(line.Pixels, line.Number))
			check(b.T, encoder.Encode(line, sender.Send))
		}
	}
	check(b.T, sender.Commit())
}

// packetSink asks before each write whether it may.
type packetSink struct {
	*output
	may func(first int) error
}

func (s packetSink) WriteLines(first int, pixels []byte) error {
	if err := s.may(first); err != nil {
		return err
	}
	return s.output.WriteLines(first, pixels)
}

func packetHarness(may func(first int) error) harness {
	h := newHarness()
	h.sink = func(s *output) stream.Sink { return packetSink{s, may} }
	return h
}

func TestPacketsOverUDPAreHurriedThenDroppedButNeverWait(t *testing.T) {
	t.Parallel()
	stuck := make(chan struct{})
	free := sync.OnceFunc(func() { close(stuck) })
	defer free()
	b := newPacketBench(t, transport.UDP, packetHarness(func(int) error { <-stuck; return nil }))
	b.send(packetStart, b.cubes(600, 1))
	free()
	p := b.finish(packetPass).Progress
	dropped, gaps := b.metric("dropped_lines_total"), p.Detectors[stream.SWIR].Gaps+p.Detectors[stream.VNIR].Gaps
	if p.Lines != 600 || dropped == 0 || dropped != float64(gaps) {
		t.Errorf("%d lines, with %g dropped and %d gaps", p.Lines, dropped, gaps)
	}
	client := api.Dial(b.HTTPAddress(), "", nil)
	defer client.Close()
	tiles, err := client.Tiles(t.Context(), packetPass, url.Values{}, 100)
	check(b.T, err)
	if !slices.ContainsFunc(tiles, func(tile api.Tile) bool { return strings.Contains(tile.Reason, "lines came faster") }) {
		t.Errorf("no tile says that it was hurried: %+v", tiles)
	}
}

// packetDisk fails from line 100 on, until it is mended.
func packetDisk() (h harness, mended *atomic.Bool) {
	mended = new(atomic.Bool)
	h = packetHarness(func(first int) error {
		if first >= 100 && !mended.Load() {
			return storageError{syscall.ENOSPC}
		}
		return nil
	})
	return h, mended
}

func TestPacketFilesOutlastAFullDiskAndAreNotTakenTwice(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("waits for the files to be read again")
	}
	h, mended := packetDisk()
	b := newPacketBench(t, transport.Folder, h)
	b.send(packetStart, b.cubes(300, 1))
	b.awaitRow("failed", "no space left")
	b.awaitFile(packetPass.Name)
	mended.Store(true)
	b.awaitFile(filepath.Join("done", packetPass.Name))

	b.send(packetStart, b.cubes(300, 1))
	b.awaitFile(filepath.Join("done", packetPass.Name+"~1"))
	b.awaitFile(filepath.Join("done", packetPass.Name))
	b.send(packetStart, b.cubes(300, 2))
	b.awaitFile(filepath.Join("failed", packetPass.Name))
	b.awaitRow("failed", "exists with other data")
	b.matchesNative(300)
}

func TestPacketsOverTCPWaitForTheDiskAndGoOnInANewPass(t *testing.T) {
	t.Parallel()
	h, mended := packetDisk()
	h.probe = func(string) error {
		if !mended.Load() {
			return syscall.ENOSPC
		}
		return nil
	}
	b := newPacketBench(t, transport.Listen, h)
	var sending sync.WaitGroup
	sending.Go(func() { b.send(packetStart, b.cubes(700, 1)) })
	b.awaitRow("failed", "no space left")
	mended.Store(true)
	sending.Wait()
	var rest store.PassID
	await(b.T, "a second pass", func() bool {
		passes, err := b.store.Passes(store.PassQuery{})
		check(b.T, err)
		rest = passes[0].ID
		return len(passes) == 2
	})
	if end := time.Unix(0, b.finish(rest).Progress.End).Sub(packetStart); end.Round(time.Millisecond) != 6990*time.Millisecond {
		t.Errorf("the second pass ends after %v", end)
	}
}

func TestPacketLinksThatAreRefused(t *testing.T) {
	for keys, want := range map[string]string{
		`listen = "0.0.0.0:7480"`:                "set insecure = true in this link",
		`udp = ":7480"`:                          "not a loopback address",
		"udp = ':7480'\ninsecure = true":         "",
		`udp = "239.1.2.3:7480"`:                 "not a loopback address",
		`udp = "239.1.2.3%lo:7480"`:              "",
		"folder = 'a'\ncrc32 = true":             "not in both",
		``:                                       "exactly one of",
		"udp = '[::1]:1'\nfolder = 'inbox'":      "exactly one of",
		`dial = "unix:packets"`:                  "give HOST:PORT",
		`lisen = "127.0.0.1:1"`:                  `did you mean "listen"`,
		"folder = 'a'\npass_gap = '1h'":          "lines that a pass may lose",
		"folder = 'a'\n[[ccsds]]\nfolder = 'a/'": "link 2: an earlier link reads the same folder",
	} {
		c, err := packetConfig(t, keys)
		if err == nil {
			c.Token = "secret" // which guards no packets
			err = Check(c)
		}
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
	c, err := packetConfig(t, `udp = "127.0.0.1:0"`)
	if err == nil {
		c.MaxMemory = 32
		err = Check(c)
	}
	if err == nil || !strings.Contains(err.Error(), "raise its max_memory") {
		t.Errorf("a link beyond the budget: %v", err)
	}
}

func TestPacketFolderReadsNothingOutside(t *testing.T) {
	b := newPacketBench(t, transport.Folder, newHarness())
	outside := transport.Endpoint{Kind: transport.Folder, Address: t.TempDir()}
	sender, err := outside.Connect(t.Context(), "secret")
	check(t, err)
	pass := transport.Pass{Layout: b.link.config.Layout(), PacketBytes: 200, Cubes: b.cubes(80, 1), Start: packetStart}
	_, _, err = pass.Send(t.Context(), sender)
	check(t, err)
	secret := filepath.Join(outside.Address, "secret")

	check(t, os.Symlink(secret, filepath.Join(b.link.peer, "leak")))
	b.awaitAlarm("leak leads outside")
	b.awaitFile("failed/leak")
	if packets := b.link.transport.Status().Packets; packets > 0 {
		t.Fatalf("%d packets were read through the link", packets)
	}

	// The same packets make a pass through a link that stays inside.
	check(t, os.Rename(secret, filepath.Join(b.link.peer, ".hidden")))
	check(t, os.Symlink(".hidden", filepath.Join(b.link.peer, "inside")))
	if p := b.finish(packetPass); p.Progress.Lines != 80 {
		t.Errorf("the pass has %d lines", p.Progress.Lines)
	}
}
