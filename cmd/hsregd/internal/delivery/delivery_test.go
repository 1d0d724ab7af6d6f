package delivery

import (
	"archive/zip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/inbox"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path string, wavelengths ...float64) {
	check(t, os.MkdirAll(filepath.Dir(path), 0o777))
	info := &cube.Info{Format: stream.Format{Samples: 8, Bands: len(wavelengths), Type: stream.Uint16, Wavelengths: wavelengths}, Lines: 4}
	w, err := formats.Create(path, info, cube.Options{})
	check(t, err)
	check(t, w.WriteLines(make([]byte, info.Bytes())))
	check(t, errors.Join(w.Commit(), w.Close()))
}

// Every kind is found as one pass, and opens again after it has been put away.
func TestKindsOfDelivery(t *testing.T) {
	dir, packed := t.TempDir(), t.TempDir()
	for _, form := range []string{dir + "/a/*.hdr", dir + "/b/*.tif", dir + "/c.1_*.hdr", packed + "/*.hdr"} {
		write(t, strings.Replace(form, "*", "swir", 1), 1500, 2000)
		write(t, strings.Replace(form, "*", "vnir", 1), 500)
	}
	write(t, dir+"/d.hdr", 500, 1500, 2000)
	write(t, dir+"/.hidden.hdr", 500)
	file, err := os.Create(dir + "/e.ZIP")
	check(t, err)
	archive := zip.NewWriter(file)
	check(t, errors.Join(archive.AddFS(os.DirFS(packed)), archive.Close(), file.Close()))

	var split formats.Split
	check(t, split.UnmarshalText([]byte("970nm")))
	for range 2 {
		folder, err := inbox.Open(dir)
		check(t, err)
		all, err := List(dir)
		check(t, err)
		names := ""
		for _, d := range all {
			names += d.Name + " "
			cubes, err := d.Open(t.Context(), split, nil)
			check(t, err)
			if cubes[stream.SWIR].Info().Bands != 2 || cubes[stream.VNIR].Info().Bands != 1 {
				t.Errorf("%s has the wrong detectors", d.Name)
			}
			cubes.Close()
			check(t, folder.PutAway(inbox.Move{Arrival: folder.Look([][]string{d.Paths}, time.Now())[0], To: "done/" + d.Name, Gather: !d.Folder}))
		}
		if names != "a b c.1 d e " {
			t.Errorf("found %s", names)
		}
		dir += "/done"
	}
}

func TestWhatIsNotWholeDoesNotOpen(t *testing.T) {
	for _, extension := range []string{".img", ".tif"} {
		dir := t.TempDir()
		d := Delivery{Paths: []string{dir}, Folder: true}
		write(t, dir+"/swir"+extension, 900, 2000)
		var split formats.Split
		check(t, split.UnmarshalText([]byte("970nm")))
		_, lone := d.Open(t.Context(), split, nil)
		write(t, dir+"/vnir"+extension, 500)
		before := d.State()
		info, err := os.Stat(dir + "/vnir" + extension)
		check(t, err)
		check(t, os.Truncate(dir+"/vnir"+extension, info.Size()-2))
		_, cut := d.Open(t.Context(), split, nil)
		if lone == nil || cut == nil || d.State() == before {
			t.Errorf("%s: one cube gives %v, and a cut one %v", extension, lone, cut)
		}
	}
}

func FuzzPassName(f *testing.F) {
	for _, name := range []string{"_", "Überflug 7", "_.a", "p~rerun", strings.Repeat("ENMAP01-", 10)} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		check(t, store.CheckName("pass", passName(name)))
		if passName(name) == passName(name+"2") {
			t.Errorf("%q shares its name", name)
		}
	})
}

func TestFilesAreSortedIntoPasses(t *testing.T) {
	// Each pass is its name and the files by which its detectors are opened.
	for files, want := range map[string]string{
		"Flight 2 swir.hdr,Flight 2 swir.img,Flight 2 VNIR.hdr,Flight 2 VNIR.img": passName("Flight 2") + " [Flight 2 swir.hdr] [Flight 2 VNIR.hdr]",
		"a_swir.jp2,a_swir.jp2.aux.xml,a_vnir.nc":                                 "a [a_swir.jp2] [a_vnir.nc]",
		"a_swir.png,a_swir.pgw,a_vnir.fits,a_vnir.txt":                            "a [a_swir.png] [a_vnir.fits]",
		"a_swir.hdr,a_swir.png,a_vnir.hdr,a_vnir.png":                             "a [a_swir.hdr] [a_vnir.hdr]",
		"notes_swir.txt,notes_vnir.txt,preview.png,only_swir.png":                 "",
		"Thumbs.db,desktop.ini,__MACOSX/a,$RECYCLE.BIN/a,lost+found/a":            "",
	} {
		dir := t.TempDir()
		for name := range strings.SplitSeq(files, ",") {
			path := filepath.Join(dir, name)
			check(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, nil, 0o666)))
		}
		all, err := List(dir)
		check(t, err)
		got := ""
		for _, d := range all {
			if main := mainFiles(d.Paths); d.MayBePass() {
				got += fmt.Sprint(d.Name, " ", named(main, stream.SWIR), named(main, stream.VNIR))
			}
		}
		if got = strings.ReplaceAll(got, dir+"/", ""); got != want {
			t.Errorf("%s gives %q, want %q", files, got, want)
		}
	}
}
