package transport

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func startFolder(t *testing.T, e Endpoint, j *journal) {
	layout := testLayout()
	layout.PassGap = 100 * time.Millisecond
	start(t, e, layout, j)
}

func awaitFiles(t *testing.T, e Endpoint, want string) {
	t.Helper()
	eventually(t, want, func() (string, bool) {
		var files []string
		cubetest.Must(t, fs.WalkDir(os.DirFS(e.Address), ".", func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				files = append(files, path)
			}
			return err
		}))
		got := strings.Join(files, " ")
		return got, got == want
	})
}

func TestFilesAreMergedByTime(t *testing.T) {
	t.Parallel()
	e := Endpoint{Folder, t.TempDir()}
	swir := packets(t, 1, 0, 3, stream.SWIR)
	send(t, e, "a-later", packets(t, 2, 0, 1, both...))
	send(t, e, "swir-1", swir[:4])
	send(t, e, "swir-2", swir[4:])
	send(t, e, "vnir", packets(t, 1, 0, 3, stream.VNIR))
	send(t, e, "x.part", packets(t, 3, 0, 1, both...))
	var j journal
	startFolder(t, e, &j)
	const first = "open 1h s0 v0 s1 v1 s2 v2 close open 2h s0 v0 close"
	j.await(t, first)
	awaitFiles(t, e, "done/a-later done/swir-1 done/swir-2 done/vnir x.part")

	send(t, e, "vnir", packets(t, 4, 0, 1, both...))
	j.await(t, first+" open 4h s0 v0 close")
	awaitFiles(t, e, "done/a-later done/swir-1 done/swir-2 done/vnir done/vnir~1 x.part")
}

func TestWithoutTimeCodeEachFileIsAPass(t *testing.T) {
	t.Parallel()
	e, layout := Endpoint{Folder, t.TempDir()}, testLayout()
	layout.Time.Coarse, layout.Time.Fine = 0, 0
	send(t, e, "a", packets(t, 1, 0, 2, both...))
	send(t, e, "b", packets(t, 1, 0, 1, both...))
	var j journal
	start(t, e, layout, &j)
	j.await(t, "open 0h s0 s1 v0 v1 close open 0h s0 v0 close")
	awaitFiles(t, e, "done/a done/b")
}

func TestBadFilesAreNamedAndGiveNoPass(t *testing.T) {
	t.Parallel()
	e := Endpoint{Folder, t.TempDir()}
	whole := packets(t, 1, 0, 1, both...)
	send(t, e, "short", [][]byte{whole[0][:9]})
	send(t, e, "empty")
	send(t, e, "foreign", [][]byte{{0, 9, 0xC0, 0, 0, 0, 0}})
	send(t, e, "text", [][]byte{[]byte("Packets of orbit 7\n")})
	send(t, e, "zeros", [][]byte{make([]byte, 70)})
	var j journal
	startFolder(t, e, &j)
	awaitFiles(t, e, "failed/empty failed/foreign failed/short failed/text failed/zeros")
	for _, want := range []string{"short: the packet at byte 0 is cut short", "empty is empty", "text: byte 0", "zeros is empty, or holds only fill", "foreign holds no whole line"} {
		j.awaitTrouble(t, filepath.Join(e.Address, want))
	}
	j.await(t, "")
}

func TestFilesStayUntilTheirPassIsWhole(t *testing.T) {
	t.Parallel()
	e := Endpoint{Folder, t.TempDir()}
	send(t, e, "pass", packets(t, 1, 0, 1, both...))

	var stopped journal
	l, stop := start(t, e, testLayout(), &stopped)
	awaitPackets(t, l, 6)
	stop()
	stopped.await(t, "") // its lines were still held
	awaitFiles(t, e, "pass")

	long := Endpoint{Folder, t.TempDir()}
	send(t, long, "pass", packets(t, 1, 0, 40, both...))
	l, stop = start(t, long, testLayout(), &stopped)
	awaitPackets(t, l, 6*40)
	stop()
	if got := strings.Join(stopped.events, " "); !strings.HasSuffix(got, "v39 leave close") {
		t.Errorf("got %q", got)
	}
	awaitFiles(t, long, "pass")

	full := journal{refuse: fmt.Errorf("the disk is full: %w", ErrAgain)}
	startFolder(t, e, &full)
	full.awaitTrouble(t, "the disk is full")
	if !testing.Short() {
		full.await(t, "open 1h s0 v0 close")
		awaitFiles(t, e, "done/pass")
	}
}

func TestFilesOfARefusedPassFail(t *testing.T) {
	t.Parallel()
	e := Endpoint{Folder, t.TempDir()}
	send(t, e, "pass", packets(t, 1, 0, 1, both...))
	startFolder(t, e, &journal{refuse: errors.New("the name is used")})
	awaitFiles(t, e, "failed/pass")
}

func TestSenderLeavesNoPartOfAFileAndReplacesNone(t *testing.T) {
	e := Endpoint{Folder, t.TempDir()}
	s, err := e.Connect(t.Context(), "pass")
	cubetest.Must(t, err)
	cubetest.Must(t, errors.Join(s.Send([]byte("half")), s.Flush(), s.Close()))
	awaitFiles(t, e, "")
	send(t, e, "pass")
	if _, err := e.Connect(t.Context(), "pass"); !errors.Is(err, fs.ErrExist) {
		t.Errorf("got %v", err)
	}
}
