package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/wire"
)

var killCount = flag.Int("kills", 12, "how often TestKillsChangeNothing kills the daemon")

// contents sums up every file of every pass, every tile, and the calibration's whole history.
func (s station) contents(t testing.TB) map[string]string {
	sums := map[string]string{}
	add := func(name string, content []byte, err error) {
		noError(t, err)
		sums[name] = fmt.Sprintf("%x", sha256.Sum256(content))
	}
	files := os.DirFS(s.path("state", "passes"))
	noError(t, fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			content, err := fs.ReadFile(files, path)
			add(path, content, err)
		}
		return err
	}))
	mustRun(t, "db", "check", "--state", s.path("state"))
	db, err := store.Open(s.path("state"), store.Options{ReadOnly: true})
	noError(t, err)
	defer closeInput(db)
	passes, err := db.Passes(store.PassQuery{})
	noError(t, err)
	for _, p := range passes {
		sums[p.ID.String()] = fmt.Sprint(p.Progress, p.Totals)
		for line := 0; line < p.Progress.Lines; {
			tile, err := db.Tile(p.ID, line)
			noError(t, err)
			content, err := tile.MarshalMsg(nil)
			add(fmt.Sprint(p.ID, " tile ", line), content, err)
			line += len(tile.Times)
		}
	}
	history, err := db.History(passes[0].ID.Instrument, passes[0].Geometry, 0, 1<<20)
	noError(t, err)
	for _, r := range history {
		content, err := json.Marshal(r.Calibration)
		add(fmt.Sprint("calibration ", r.Number), content, err)
	}
	return sums
}

func (s station) wantSameAs(t testing.TB, calm station) {
	t.Helper()
	if diff := cmp.Diff(calm.contents(t), s.contents(t)); diff != "" {
		t.Errorf("the state differs from that of an undisturbed run:\n%s", diff)
	}
}

// unreliableLink leads to a station's feed, and drops each connection at a random byte, unless it ends before.
func unreliableLink(t *testing.T, s station, drops *atomic.Int32) (address string) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	noError(t, err)
	t.Cleanup(func() { closeInput(socket) })
	go func() {
		random := rand.New(rand.NewPCG(1, 1))
		for near, err := socket.Accept(); err == nil; near, err = socket.Accept() {
			far, err := net.Dial("unix", s.path("feed"))
			if err != nil {
				closeInput(near)
				continue
			}
			limit := random.Int64N(3 << 20)
			go func() {
				_, _ = io.Copy(near, far)
				closeInput(near)
			}()
			go func() {
				if _, err := io.CopyN(far, near, limit); err == nil {
					drops.Add(1)
				}
				closeInput(far)
			}()
		}
	}()
	return socket.Addr().String()
}

// sendNumbered sends the nth of a series of passes that have lost lines: the odd ones on two connections.
// It fails if the daemon ever goes back on an acknowledgement.
func sendNumbered(t *testing.T, address string, n int, heard func()) error {
	c, _ := sim.Preset("omega")
	c.Seed, c.Lines, c.LostLines, c.Instrument.SWIR.Bands, c.Instrument.VNIR.Bands = uint64(n), 1500, 0.01, 13, 11
	pass, err := sim.New(c)
	if err != nil {
		return err
	}
	var all sync.WaitGroup
	var failures [2]error
	for i, only := range [][]string{{""}, {"swir", "vnir"}}[n%2] {
		s := wire.Sender{Address: address, Patience: time.Minute, Cubes: [2]cube.Reader{pass.Open(stream.SWIR), pass.Open(stream.VNIR)}}
		s.Hello = wire.Hello{Instrument: "lab", Pass: fmt.Sprint("p", n), Only: only}
		s.Hello.Description, _ = wire.Describe(s.Cubes[0].Info(), s.Cubes[1].Info(), true)
		s.Time = func(_ stream.Detector, line int) int64 { return int64(n*c.Lines+line+1) * 1e8 }
		acknowledged := 0
		s.OnStatus = func(status wire.Status) {
			if status.Lines < acknowledged {
				t.Errorf("pass %d: %d lines were acknowledged, and now there are %d", n, acknowledged, status.Lines)
			}
			acknowledged = status.Lines
			heard()
		}
		all.Go(func() { _, failures[i] = s.Send(t.Context()) })
	}
	all.Wait()
	return errors.Join(failures[:]...)
}

// The whole fault run is: go test ./cmd/hsregd -run Kills -v -kills 200
func TestKillsChangeNothing(t *testing.T) {
	t.Setenv("HSREGD_SILENCE_TIMEOUT", "1h")
	rough, calm := newStation(t), newStation(t)
	var enough atomic.Bool
	var drops atomic.Int32
	address, talking, sent := unreliableLink(t, rough, &drops), make(chan struct{}), make(chan error, 1)
	passes, tileTime := 0, 40*time.Millisecond
	go func() {
		var err error
		for ; err == nil && (!enough.Load() || passes < 2); passes++ {
			err = sendNumbered(t, address, passes, func() {
				select {
				case talking <- struct{}{}:
				default:
				}
			})
		}
		sent <- err
	}()

	random := rand.New(rand.NewPCG(2, 2))
	for range *killCount {
		cmd, log := rough.serve(t), new(bytes.Buffer)
		cmd.Stderr = log
		noError(t, cmd.Start())
		words := random.IntN(6) // with none, the kill may hit the start
		for range words {
			select {
			case <-talking:
			case err := <-sent:
				t.Fatalf("the sender gave up: %v", err)
			}
		}
		time.Sleep(time.Duration(random.Int64N(int64(tileTime))))
		if _ = cmd.Process.Kill(); cmd.Wait() == nil || cmd.ProcessState.Exited() {
			t.Fatalf("the daemon ended by itself: %s", log)
		}
	}
	enough.Store(true)
	cmd := rough.serve(t)
	launch(t, cmd)
	noError(t, <-sent)
	terminate(t, cmd)

	cmd = calm.serve(t)
	cmd.Args = append(cmd.Args, "--workers", "1")
	noError(t, cmd.Start())
	for n := range passes {
		noError(t, sendNumbered(t, calm.path("feed"), n, func() {}))
	}
	terminate(t, cmd)
	rough.wantSameAs(t, calm)
	t.Logf("%d kills and %d dropped connections in %d passes", *killCount, drops.Load(), passes)
}
