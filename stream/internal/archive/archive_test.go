package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func zipped(t testing.TB, name string, size int) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	file, err := w.Create(name)
	cubetest.Must(t, err)
	_, err = file.Write(make([]byte, size))
	cubetest.Must(t, err)
	cubetest.Must(t, w.Close())
	return out.Bytes()
}

func tarred(t testing.TB, entries ...tar.Header) []byte {
	var out bytes.Buffer
	compressor := gzip.NewWriter(&out)
	w := tar.NewWriter(compressor)
	for _, entry := range entries {
		cubetest.Must(t, w.WriteHeader(&entry))
		_, err := w.Write(make([]byte, entry.Size))
		cubetest.Must(t, err)
	}
	cubetest.Must(t, w.Close())
	cubetest.Must(t, compressor.Close())
	return out.Bytes()
}

const testLimit = 10000

// unpack unpacks with a small budget, and checks that only plain files within it were written, and only
// in the folder.
func unpack(t *testing.T, ctx context.Context, archive []byte) error {
	parent := t.TempDir()
	folder := filepath.Join(parent, "in")
	cubetest.Must(t, os.Mkdir(folder, 0o700))
	root, err := os.OpenRoot(folder)
	cubetest.Must(t, err)
	u := &unpacker{ctx: ctx, root: root, budget: &Budget{testLimit, testLimit}}
	result := u.unpack(io.NewSectionReader(bytes.NewReader(archive), 0, int64(len(archive))))
	cubetest.Must(t, root.Close())
	var total int64
	cubetest.Must(t, filepath.Walk(parent, func(path string, stat fs.FileInfo, err error) error {
		if err == nil && !stat.IsDir() {
			total += stat.Size()
			if !stat.Mode().IsRegular() || !strings.HasPrefix(path, folder+"/") || total > testLimit {
				t.Errorf("%s of mode %v makes %d bytes", path, stat.Mode(), total)
			}
		}
		return err
	}))
	return result
}

func TestBadArchivesAreRefused(t *testing.T) {
	sound := tarred(t, tar.Header{Name: "a/b", Size: 100})
	corrupt := bytes.Clone(sound)
	corrupt[len(corrupt)-6]++
	for _, c := range []struct {
		cause   string
		archive []byte
	}{
		{"leads outside", zipped(t, "../out", 1)}, {"leads outside", zipped(t, `a\..\..\out`, 1)},
		{"leads outside", tarred(t, tar.Header{Name: filepath.Join(t.TempDir(), "out")})},
		{"inflates to over", zipped(t, "large", testLimit+1)},
		{"inflates to over", tarred(t, tar.Header{Name: "a", Size: testLimit}, tar.Header{Name: "b", Size: 1})},
		{"folders deep", zipped(t, strings.Repeat("a/", 20)+"b", 1)}, {"exists", tarred(t, tar.Header{Name: "a"}, tar.Header{Name: "a"})},
		{"cut short", zipped(t, "a", 100)[:60]}, {"checksum", corrupt}, {"empty", nil}, {"neither zip nor tar", []byte("<html>")},
	} {
		cubetest.Refused(t, unpack(t, t.Context(), c.archive), c.cause)
	}
	cubetest.Must(t, unpack(t, t.Context(), tarred(t, tar.Header{Name: "up", Typeflag: tar.TypeSymlink, Linkname: ".."}, tar.Header{Name: "up/out", Size: 1})))
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	cubetest.Refused(t, unpack(t, stopped, sound), "canceled")
}

func FuzzUnpack(f *testing.F) {
	f.Add(zipped(f, "a/b", 100))
	f.Add(tarred(f, tar.Header{Name: "a/b", Size: 100}))
	f.Fuzz(func(t *testing.T, archive []byte) { _ = unpack(t, t.Context(), archive) }) // any error will do
}
