package batch

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
)

// folder is the absolute path of a batch's outputs. What it needs to resume is in the hidden folder .batch.
type folder string

const (
	tablePrefix       = "verdicts."
	calibrationPrefix = "calibration-"
)

func (f folder) path(names ...string) string {
	return filepath.Join(string(f), filepath.Join(names...))
}

func (f folder) settings() string { return f.path(".batch", "settings.json") }
func (f folder) lock() string     { return f.path(".batch", "lock") }

// lessons holds what each pass has taught, staging the passes that are being written, and replaced those that they
// have taken the place of.
func (f folder) lessons() string  { return f.path(".batch", "lessons") }
func (f folder) staging() string  { return f.path(".batch", "staging") }
func (f folder) replaced() string { return f.path(".batch", "replaced") }

func (f folder) calibration(instrument string) string {
	return f.path(calibrationPrefix + instrument + ".json")
}

// ownCalibration is that of a pass's own time.
func (f folder) ownCalibration(pass string) string {
	return filepath.Join(f.lessons(), pass+".calibration.json")
}

// isReserved reports whether a name is that of one of the batch's own files.
func isReserved(name string) bool {
	return strings.HasPrefix(name, tablePrefix) || strings.HasPrefix(name, calibrationPrefix) && strings.HasSuffix(name, ".json")
}

// take makes the folder, and keeps other batches out of it until the file is closed.
func (f folder) take() (*os.File, error) {
	err := lists.Each([]string{f.lessons(), f.staging(), f.replaced()}, func(path string) error { return os.MkdirAll(path, 0o777) })
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(f.lock(), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	if isLocked(file) {
		return nil, errors.Join(fmt.Errorf("another batch is writing to %s", f), file.Close())
	}
	return file, nil
}

// sweep removes what is in a folder, but for the paths to keep. What cannot be removed is left for the next batch.
func sweep(path string, keep map[string]bool) {
	entries, _ := os.ReadDir(path)
	for _, entry := range entries {
		inner := filepath.Join(path, entry.Name())
		if !keep[inner] {
			_ = os.RemoveAll(inner)
		}
	}
}

// emptyReplaced clears away the results that were moved aside. One whose successor never came, since its writer was killed
// between two renames, gets its name back.
func (f folder) emptyReplaced() {
	entries, _ := os.ReadDir(f.replaced())
	for _, entry := range entries {
		aside := filepath.Join(f.replaced(), entry.Name())
		_, err := os.Stat(filepath.Join(aside, "cube.img"))
		if err == nil {
			pass := strings.TrimSuffix(entry.Name(), filepath.Ext(aside))
			_ = os.Rename(aside, f.path(pass)) // it fails if the successor is there
		}
	}
	sweep(f.replaced(), nil)
}

// save replaces a file durably, unless it has this content already: at once, or with its group if that is not nil.
func save(path string, content []byte, together *cube.Group) error {
	old, err := os.ReadFile(path)
	if err == nil && bytes.Equal(old, content) {
		return nil
	}
	return offline.WriteFile(path, cube.Options{Force: true, Group: together}, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}
