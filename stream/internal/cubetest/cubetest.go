// Package cubetest makes the cubes that the formats' tests read and write, and checks what comes back.
package cubetest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// Types lists every sample type.
var Types = []stream.SampleType{
	stream.Uint8, stream.Int8, stream.Uint16, stream.Int16, stream.Uint32, stream.Int32, stream.Uint64, stream.Int64, stream.Float32, stream.Float64,
}

// Shape describes a cube by its size alone.
func Shape(samples, lines, bands int, t stream.SampleType) *cube.Info {
	return &cube.Info{Format: stream.Format{Samples: samples, Bands: bands, Type: t}, Lines: lines}
}

// Value is the pattern that test cubes hold. It is negative, large and fractional where the type allows.
func Value(t stream.SampleType, sample, line, band int) float64 {
	v := float64((sample*7 + line*31 + band*57 + sample*line) % 251)
	if !strings.HasPrefix(t.String(), "u") {
		v -= 125
	}
	switch {
	case t >= stream.Float32:
		return v * 1.125
	case t.Size() > 1:
		return v * 131
	}
	return v
}

// Line returns a line of the pattern.
func Line(info *cube.Info, line int) (pixels []byte) {
	for i := range info.Bands * info.Samples {
		pixels = info.Type.Append(pixels, Value(info.Type, i%info.Samples, line, i/info.Samples))
	}
	return pixels
}

// Fill writes the pattern, and commits it.
func Fill(t testing.TB, w cube.Writer, info *cube.Info) {
	t.Helper()
	for line := range info.Lines {
		Must(t, w.WriteLines(Line(info, line)))
	}
	Must(t, errors.Join(w.Commit(), w.Close()))
}

// Expect checks that a reader gives the pattern, forwards and then for a few lines out of order, and closes it.
func Expect(t testing.TB, r cube.Reader, want *cube.Info) {
	t.Helper()
	defer func() { Must(t, r.Close()) }()
	got := r.Info()
	if got.Samples != want.Samples || got.Lines != want.Lines || got.Bands != want.Bands {
		t.Fatalf("the cube is %d x %d x %d, want %d x %d x %d", got.Samples, got.Lines, got.Bands, want.Samples, want.Lines, want.Bands)
	}
	pixels := make([]byte, got.LineBytes())
	for n := range got.Lines + 3 {
		line := n
		if n >= got.Lines {
			line = [...]int{got.Lines / 2, 0, got.Lines - 1}[n-got.Lines]
		}
		Must(t, r.ReadLine(pixels, line))
		for i := range got.Bands * got.Samples {
			if v, w := got.Type.Value(pixels, i), Value(want.Type, i%got.Samples, line, i/got.Samples); v != w {
				t.Fatalf("%s: line %d, band %d, sample %d is %g, want %g", got.Storage, line, i/got.Samples, i%got.Samples, v, w)
			}
		}
	}
}

// Drain reads a cube that opened, closes it, and returns the first error of either step.
func Drain(r cube.Reader, err error) error {
	if err != nil {
		return err
	}
	pixels := make([]byte, r.Info().LineBytes())
	for line := 0; line < r.Info().Lines && err == nil; line++ {
		err = r.ReadLine(pixels, line)
	}
	return errors.Join(err, r.Close())
}

// Probe is the body of a fuzz test: a cube that opened must be consistent, and reading it must not panic.
func Probe(t testing.TB, r cube.Reader, err error) {
	t.Helper()
	if err != nil {
		return
	}
	info := r.Info()
	if Must(t, info.Check()); info.Map != nil && !info.Map.Valid() {
		t.Errorf("the map is %v", info.Map.Transform)
	}
	if info.Bytes() > 1<<20 {
		Must(t, r.Close())
		return
	}
	_ = Drain(r, nil) // damaged pixels may give any error
}

// Must ends a test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Refused checks that an error names its cause.
func Refused(t testing.TB, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got error %v, want one with %q", err, cause)
	}
}

// File writes a file, and returns its path.
func File[T string | []byte](t testing.TB, folder, name string, content T) string {
	t.Helper()
	path := filepath.Join(folder, name)
	Must(t, os.RemoveAll(path)) // some file systems flush a file that is truncated, which slows fuzzing
	Must(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

// Python is Debian's, which sees its packages.
const Python = "/usr/bin/python3"

// Need skips a test if a command that probes for another program fails, unless HSREGD_INTEROP is 1.
func Need(t testing.TB, probe ...string) {
	t.Helper()
	if testing.Short() {
		t.Skip("runs another program")
	}
	if err := exec.Command(probe[0], probe[1:]...).Run(); err != nil && os.Getenv("HSREGD_INTEROP") == "1" {
		t.Fatalf("%q: %v", probe, err)
	} else if err != nil {
		t.Skipf("%q: %v; set HSREGD_INTEROP=1 to require it", probe, err)
	}
}

// Run runs another program, and returns its standard output.
func Run(t testing.TB, command ...string) []byte {
	t.Helper()
	out, err := exec.Command(command[0], command[1:]...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%q: %v\n%s%s", command, err, out, exit.Stderr)
	}
	Must(t, err)
	return out
}
