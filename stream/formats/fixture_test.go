package formats

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// paint writes a cube with the given values, making its folder.
func paint(t testing.TB, path string, info *cube.Info, value func(sample, line, band int) float64) string {
	t.Helper()
	cubetest.Must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	w, err := Create(path, info, cube.Options{Force: true})
	cubetest.Must(t, err)
	var pixels []byte
	for i := range info.Lines * info.Bands * info.Samples {
		pixels = info.Type.Append(pixels, value(i%info.Samples, i/info.Samples/info.Bands, i/info.Samples%info.Bands))
	}
	cubetest.Must(t, w.WriteLines(pixels))
	cubetest.Must(t, w.Commit())
	return path
}

// patternFrom is the pattern from one of its bands on.
func patternFrom(info *cube.Info, first int) func(sample, line, band int) float64 {
	return func(sample, line, band int) float64 { return cubetest.Value(info.Type, sample, line, first+band) }
}

func open(t testing.TB, name string) cube.Reader {
	t.Helper()
	r, err := Open(name)
	cubetest.Must(t, err)
	t.Cleanup(func() { cubetest.Must(t, r.Close()) })
	return r
}

func valueAt(t testing.TB, r cube.Reader, sample, line, band int) float64 {
	t.Helper()
	pixels := make([]byte, r.Info().LineBytes())
	cubetest.Must(t, r.ReadLine(pixels, line))
	return r.Info().Type.Value(pixels, band*r.Info().Samples+sample)
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-9, 0), cmpopts.EquateEmpty(), cmpopts.EquateNaNs()); diff != "" {
		t.Errorf("%s: %s", what, diff)
	}
}

func warns(t testing.TB, info *cube.Info, about string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(info.Warnings), about) {
		t.Errorf("%s has warnings %q, want one with %q", info.Name, info.Warnings, about)
	}
}

func content(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	cubetest.Must(t, err)
	return data
}

// pack returns a folder as a zip file, or as a gzipped tar file.
func pack(t testing.TB, folder string, asZip bool) []byte {
	t.Helper()
	var out bytes.Buffer
	if asZip {
		w := zip.NewWriter(&out)
		cubetest.Must(t, w.AddFS(os.DirFS(folder)))
		cubetest.Must(t, w.Close())
		return out.Bytes()
	}
	compressor := gzip.NewWriter(&out)
	w := tar.NewWriter(compressor)
	cubetest.Must(t, w.AddFS(os.DirFS(folder)))
	cubetest.Must(t, w.Close())
	cubetest.Must(t, compressor.Close())
	return out.Bytes()
}

// watchTemporary gives a test its own temporary folder, which must be empty at its end.
func watchTemporary(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	t.Cleanup(func() {
		if left, _ := os.ReadDir(folder); len(left) > 0 {
			t.Errorf("%s was left in the temporary folder", left[0].Name())
		}
	})
}

func withoutGDAL(t *testing.T) { t.Setenv("PATH", "") }
