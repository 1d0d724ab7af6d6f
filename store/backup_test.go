package store_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/hsregd/hsregd/store"
)

// interrupted is a writer that does something else before its first write.
type interrupted struct {
	io.Writer
	once func()
}

func (w interrupted) Write(part []byte) (int, error) {
	w.once()
	return w.Writer.Write(part)
}

func TestABackupHoldsOneMomentAndStopsNoWriter(t *testing.T) {
	s, path := open(t, store.Options{}), filepath.Join(t.TempDir(), "backup.db")
	addPass(s, "before", 3, 0.5)
	want := must(contents(s))
	// The file grows many times over while the backup's transaction is open.
	census := must(store.Save(t.Context(), path, false, func(w io.Writer) error {
		return s.Backup(interrupted{w, sync.OnceFunc(func() { addPass(s, "meanwhile", 100, 0.5) })})
	}))
	equal(t, [2]int{census.Passes, census.Tiles}, [2]int{1, 3})
	equal(t, must(examine(t, t.TempDir(), must(os.ReadFile(path)))), want)

	wantError(t, second(store.Save(t.Context(), path, false, s.Backup)), store.ErrExists, path)
	wantError(t, second(store.Save(t.Context(), s.Path(), true, s.Backup)), store.ErrLocked, "")
	var whole bytes.Buffer
	check(s.Backup(&whole))
	wantError(t, second(store.Save(t.Context(), path, true, func(w io.Writer) error {
		return second(w.Write(whole.Bytes()[:whole.Len()-1]))
	})), store.ErrDamaged, "truncated")
	equal(t, must(store.CheckFile(t.Context(), path)), census)
	equal(t, len(must(os.ReadDir(filepath.Dir(path)))), 1)
}

func TestChecksAndReadersRunBesideAWriter(t *testing.T) {
	s, done := open(t, store.Options{}), make(chan struct{})
	pass := addPass(s, "first", 2, 0.5)
	var readers sync.WaitGroup
	for _, read := range []func() error{
		func() error { return second(s.Check(t.Context())) },
		func() error { return second(s.Tile(pass, 40)) },
		func() error { return s.Backup(io.Discard) },
	} {
		readers.Go(func() {
			for finished := false; !finished; {
				select {
				case <-done:
					finished = true
				default:
				}
				if err := read(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	check(s.Delete(addPass(s, "second", 60, 0.5)))
	close(done)
	readers.Wait()
}

func TestRestoreKeepsWhatItReplaces(t *testing.T) {
	file, dir, backup := sample(t), t.TempDir(), filepath.Join(t.TempDir(), "backup.db")
	path, want := filepath.Join(dir, store.FileName), must(examine(t, dir, file))
	restore := func() (kept string, err error) {
		_, kept, err = store.Restore(t.Context(), dir, backup)
		return kept, err
	}
	check(errors.Join(os.WriteFile(path, file[:5000], 0o600), os.WriteFile(backup, bytes.ReplaceAll(file, []byte("whole"), []byte("wholf")), 0o600)))
	wantError(t, second(restore()), store.ErrDamaged, "checksum")
	equal(t, len(must(os.ReadDir(dir))), 1)

	check(os.WriteFile(backup, file, 0o600))
	equal(t, bytes.Equal(must(os.ReadFile(must(restore()))), file[:5000]), true)
	s := must(store.Open(dir, store.Options{}))
	equal(t, must(contents(s)), want)
	must(commit(s, id("open"), 1, 0.5, true))
	wantError(t, second(restore()), store.ErrLocked, path)
	check(s.Close())

	dir = filepath.Join(dir, "new")
	equal(t, must(restore()), "")
	backup = filepath.Join(dir, store.FileName)
	wantError(t, second(restore()), store.ErrInvalid, "the database itself")
}

func TestCompactShrinksTheFileAndKeepsTheRest(t *testing.T) {
	dir := t.TempDir()
	s := must(store.Open(dir, store.Options{NoSync: true}))
	addPass(s, "kept", 3, 0.5)
	check(s.Delete(addPass(s, "deleted", 200, 0.5)))
	want := must(contents(s))
	_, _, err := store.Compact(t.Context(), dir)
	wantError(t, err, store.ErrLocked, "")
	check(s.Close())

	before, after, err := store.Compact(t.Context(), dir)
	if size := must(os.Stat(s.Path())).Size(); err != nil || size > before.Bytes/4 || after.RecordBytes != before.RecordBytes {
		t.Errorf("%+v became %+v, in %d bytes: %v", before, after, size, err)
	}
	s = must(store.Open(dir, store.Options{NoSync: true}))
	equal(t, must(contents(s)), want)
	equal(t, must(s.Pass(begin(s, "next"))).Serial, 3)
	check(s.Close())
}

func TestWhatAKilledProcessWasStagingIsRemoved(t *testing.T) {
	s, dir := open(t, store.Options{}), t.TempDir()
	check(os.MkdirAll(filepath.Join(dir, ".hsregd-staging-1", store.FileName), 0o777))
	must(store.Save(t.Context(), filepath.Join(dir, "outer"), false, func(w io.Writer) error {
		must(store.Save(t.Context(), filepath.Join(dir, "inner"), false, s.Backup)) // which must spare the one in progress
		return s.Backup(w)
	}))
	equal(t, must(fs.Glob(os.DirFS(dir), "*")), []string{"inner", "outer"})
}
