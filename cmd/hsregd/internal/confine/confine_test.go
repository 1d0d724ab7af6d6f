package confine_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/stream/formats"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// places returns a root and a file outside it, neither of which lies in the temporary folder.
func places(t *testing.T) (roots confine.Roots, outside string) {
	roots, err := confine.NewRoots([]string{t.TempDir()})
	check(t, err)
	outside = filepath.Join(t.TempDir(), "private")
	check(t, os.WriteFile(outside, []byte("mine"), 0o666))
	t.Setenv("TMPDIR", t.TempDir())
	return roots, outside
}

func needLandlock(t *testing.T) {
	if err := confine.Available(); err != nil {
		t.Skip(err)
	}
}

func TestALinkMustStayWithinTheRoots(t *testing.T) {
	roots, outside := places(t)
	nothing := func(context.Context) error { return nil }
	inner := filepath.Join(roots[0], "a", "b")
	check(t, errors.Join(os.MkdirAll(inner, 0o777), os.Symlink("..", filepath.Join(inner, "up"))))
	check(t, roots.Read(t.Context(), roots, nothing))
	check(t, os.Symlink(outside, filepath.Join(inner, "out")))
	if err := roots.Read(t.Context(), roots, nothing); err == nil || !strings.Contains(err.Error(), "out leads outside") {
		t.Errorf("got %v", err)
	}
}

func TestALinkThatIsMadeAfterTheCheckLeadsNowhere(t *testing.T) {
	needLandlock(t)
	roots, outside := places(t)
	link := filepath.Join(roots[0], "link")
	err := roots.Read(t.Context(), roots, func(context.Context) error {
		made := make(chan error)
		go func() { made <- os.Symlink(outside, link) }()
		if err := <-made; err != nil {
			t.Error(err)
		}
		_, err := os.ReadFile(link)
		return err
	})
	if !errors.Is(err, fs.ErrPermission) {
		t.Errorf("got %v", err)
	}
	_, err = os.ReadFile(link) // the rest of the process keeps its rights
	check(t, err)
}

// GDAL lists the files that a VRT names, but not those that a VRT among them names in turn.
func TestGDALStaysWithinTheRoots(t *testing.T) {
	needLandlock(t)
	if _, err := exec.LookPath("gdalinfo"); err != nil {
		t.Skip(err)
	}
	roots, outside := places(t)
	inside, inner, outer := filepath.Join(roots[0], "public"), filepath.Join(roots[0], "inner.vrt"), filepath.Join(roots[0], "outer.vrt")
	const vrt = `<VRTDataset rasterXSize="4" rasterYSize="1"><VRTRasterBand dataType="Byte" band="1" %s</VRTRasterBand></VRTDataset>`
	check(t, os.WriteFile(inside, []byte("ours"), 0o666))
	check(t, os.WriteFile(outer, fmt.Appendf(nil, vrt, "><SimpleSource><SourceFilename>"+inner+"</SourceFilename></SimpleSource>"), 0o666))
	for _, c := range []struct {
		roots        confine.Roots
		source, want string
	}{{nil, outside, "mine"}, {roots, inside, "ours"}, {roots, outside, ""}} {
		check(t, os.WriteFile(inner, fmt.Appendf(nil, vrt, `subClass="VRTRawRasterBand"><SourceFilename>`+c.source+"</SourceFilename>"), 0o666))
		line := make([]byte, 4)
		err := c.roots.Read(t.Context(), roots, func(ctx context.Context) error {
			r, err := formats.OpenContext(ctx, outer)
			if err != nil {
				return err
			}
			return errors.Join(r.ReadLine(line, 0), r.Close())
		})
		if strings.Trim(string(line), "\x00") != c.want || (err == nil) != (c.want != "") {
			t.Errorf("%s within %q gives %q and %v", c.source, c.roots, line, err)
		}
	}
}
