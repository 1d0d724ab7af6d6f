package store_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/store"
)

const pageSize = 4096

// sample returns the bytes of a database with branch pages, overflow pages and free pages.
func sample(t testing.TB) []byte {
	dir := t.TempDir()
	s := must(store.Open(dir, store.Options{NoSync: true, Now: ticking()}))
	addPass(s, "deleted", 3, 0.5)
	addPass(s, "whole", 12, 0.5)
	must(commit(s, begin(s, "open"), 0, 0.5, false))
	check(s.Delete(id("deleted")))
	size := must(s.Check(t.Context())).Bytes
	check(s.Close())
	return must(os.ReadFile(s.Path()))[:size]
}

// contents returns all that can be read from a store, as text.
func contents(s *store.Store) (string, error) {
	var text bytes.Buffer
	passes, err := s.Passes(store.PassQuery{})
	for _, p := range passes {
		c, failure := s.Resume(p.ID)
		if err = errors.Join(err, failure); failure == nil {
			fmt.Fprintln(&text, c.Pass, c.Setup, c.Carry)
		}
		for line := 0; line < p.Progress.Lines; line += step {
			tile, failure := s.Tile(p.ID, line)
			if err = errors.Join(err, failure); failure == nil {
				fmt.Fprintln(&text, *tile)
			}
		}
	}
	current, failure := s.Calibrations("")
	past, another := s.History("omega", geometry, 0, 100)
	fmt.Fprintln(&text, current, past)
	return text.String(), errors.Join(err, failure, another)
}

// examine opens a file of the given bytes as a daemon would, reads it all and checks it. It must leave
// the file as it was.
func examine(t *testing.T, dir string, file []byte) (text string, err error) {
	t.Helper()
	path := filepath.Join(dir, store.FileName)
	check(os.WriteFile(path, file, 0o600))
	defer func() {
		if !bytes.Equal(must(os.ReadFile(path)), file) {
			t.Error("the file was changed")
		}
	}()
	s, err := store.Open(dir, store.Options{NoSync: true})
	if err != nil {
		return "", err
	}
	defer func() { check(s.Close()) }()
	text, failure := contents(s)
	if _, err = s.Check(t.Context()); err == nil && failure != nil {
		t.Errorf("the check passed, but reading gave %v", failure)
	}
	return text, err
}

func TestAFileCutShortIsNamedSo(t *testing.T) {
	file, dir := sample(t), t.TempDir()
	wantError(t, second(examine(t, dir, nil)), store.ErrDamaged, "is empty")
	for size := 1; size < len(file); size += pageSize/2 - 1 {
		wantError(t, second(examine(t, dir, file[:size])), store.ErrDamaged, "truncated")
	}
	wantError(t, second(examine(t, dir, bytes.Repeat([]byte("ENVI\n"), 9000))), store.ErrDamaged, "no database of hsregd")
	wantError(t, second(examine(t, dir, make([]byte, len(file)))), store.ErrDamaged, store.FileName)
}

// Any damage is either found, or lies in unused bytes and changes nothing that is read.
func TestDamageIsNeverMisread(t *testing.T) {
	file, dir, random := sample(t), t.TempDir(), rand.New(rand.NewPCG(1, 2))
	want, found := must(examine(t, dir, file)), 0
	try := func(how string, damage func(file []byte)) {
		damaged := slices.Clone(file)
		damage(damaged)
		if got, err := examine(t, dir, damaged); errors.Is(err, store.ErrDamaged) {
			found++
		} else if err != nil || got != want {
			t.Errorf("%s: error %v; the same contents: %t", how, err, got == want)
		}
	}
	pages, flips := len(file)/pageSize, 8
	if testing.Short() {
		flips = 2
	}
	for page := range pages {
		at := page * pageSize
		try(fmt.Sprint("zeroed page ", page), func(file []byte) { clear(file[at : at+pageSize]) })
		other := random.IntN(pages)
		try(fmt.Sprint("page ", other, " over page ", page), func(file []byte) { copy(file[at:at+pageSize], file[other*pageSize:]) })
		for i := range flips {
			// Mostly in the header and the first elements, which no checksum covers.
			bit := 8*at + random.IntN(8*[2]int{80, pageSize}[i%4/3])
			try(fmt.Sprint("flipped bit ", bit), func(file []byte) { file[bit/8] ^= 1 << (bit % 8) })
		}
	}
	if found < pages {
		t.Errorf("only %d faults were found in %d pages", found, pages)
	}
}

func FuzzFile(f *testing.F) {
	file := sample(f)
	f.Add(uint32(2*pageSize+10), []byte{0xff, 0xff})
	f.Add(uint32(len(file)-pageSize+16), []byte{1, 0, 0, 0})
	f.Fuzz(func(t *testing.T, at uint32, overwrite []byte) {
		damaged := slices.Clone(file)
		copy(damaged[int(at%uint32(len(file))):], overwrite)
		if _, err := examine(t, t.TempDir(), damaged); err != nil && !errors.Is(err, store.ErrDamaged) {
			t.Error(err)
		}
	})
}

func TestAnotherProgramsDatabaseIsLeftAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "other.db")
	check(must(bolt.Open(path, 0o600, &bolt.Options{PageSize: pageSize, NoSync: true})).Close())
	wantError(t, second(examine(t, t.TempDir(), must(os.ReadFile(path)))), store.ErrDamaged, "no tables of hsregd")
	wantError(t, second(store.OpenFile(filepath.Dir(path), store.Options{})), store.ErrInvalid, "not a database file")
	wantError(t, second(store.Open(t.TempDir(), store.Options{ReadOnly: true})), store.ErrNotFound, "no database")
}

func TestDamageUnderARunningStore(t *testing.T) {
	for name, damage := range map[string]func(file *os.File, size int) error{
		"truncated": func(file *os.File, _ int) error { return file.Truncate(pageSize) },
		"cannot be read": func(file *os.File, size int) error {
			return second(file.WriteAt(bytes.Repeat([]byte{0xab}, size-2*pageSize), 2*pageSize))
		},
	} {
		path, file := filepath.Join(t.TempDir(), store.FileName), sample(t)
		check(os.WriteFile(path, file, 0o600))
		s, f := must(store.OpenFile(path, store.Options{NoSync: true})), must(os.OpenFile(path, os.O_WRONLY, 0))
		check(errors.Join(damage(f, len(file)), f.Close()))
		left := must(os.ReadFile(path))
		wantError(t, second(commit(s, id("open"), 1, 0, false)), store.ErrDamaged, name)
		wantError(t, second(s.Passes(store.PassQuery{})), store.ErrDamaged, name)
		check(s.Close())
		equal(t, bytes.Equal(must(os.ReadFile(path)), left), true)
		wantError(t, second(store.OpenFile(path, store.Options{})), store.ErrDamaged, "")
	}
}

func TestASecondOpenFailsAtOnce(t *testing.T) {
	s := open(t, store.Options{})
	dir := filepath.Dir(s.Path())
	wantError(t, second(store.Open(dir, store.Options{})), store.ErrLocked, s.Path())
	wantError(t, second(store.Open(dir, store.Options{ReadOnly: true})), store.ErrLocked, "running hsregd")
}
