// Package archive unpacks the zip and tar files that products are delivered in.
package archive

import (
	"archive/tar"
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/scratch"
)

const (
	// maxEntries bounds an archive's files and folders. Hyperion's 242 bands are the most that a product has.
	maxEntries = 10000
	// maxDepth bounds the folders in an entry's name. Sentinel-2 has five.
	maxDepth = 16
	// An archive may inflate to maxRatio times its size, or to smallBytes. Images seldom shrink ten times.
	maxRatio   = 200
	smallBytes = 512 << 20
)

// Is reports whether a file is named as an archive.
func Is(path string) bool {
	return slices.Contains([]string{".zip", ".tar", ".tgz"}, raw.Ext(path)) || strings.HasSuffix(strings.ToLower(path), ".tar.gz")
}

// Budget is how many more bytes may be unpacked. An archive inside another shares that one's.
type Budget struct{ limit, left int64 }

// NewBudget returns the budget for an archive of a size.
func NewBudget(size int64) *Budget {
	limit := min(max(min(size, scratch.MaxBytes)*maxRatio, smallBytes), scratch.MaxBytes)
	return &Budget{limit, limit}
}

func (b *Budget) take(size int64) error {
	if size < 0 || size > b.left {
		return fmt.Errorf("it inflates to over %d MiB, which is the limit for an archive of its size; if it is sound, unpack it and name the folder", b.limit>>20)
	}
	b.left -= size
	return scratch.CheckRoom(size)
}

// unpacker writes entries below a root, which nothing can lead out of.
type unpacker struct {
	ctx     context.Context
	root    *os.Root
	budget  *Budget
	entries int
}

// Unpack writes an archive's plain files into an empty folder. Links and devices are left out.
func Unpack(ctx context.Context, path, folder string, budget *Budget) (err error) {
	file, size, err := raw.OpenFile(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	root, err := os.OpenRoot(folder)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, root.Close()) }()
	u := &unpacker{ctx: ctx, root: root, budget: budget}
	return u.unpack(io.NewSectionReader(file, 0, size))
}

func (u *unpacker) unpack(src *io.SectionReader) error {
	var start [2]byte
	if _, err := src.ReadAt(start[:], 0); err != nil {
		return errors.New("the archive is empty")
	}
	switch string(start[:]) {
	case "PK":
		return u.unzip(src)
	case "\x1f\x8b":
		inflated, err := gzip.NewReader(src)
		if err != nil {
			return damaged(err)
		}
		return u.untar(inflated)
	}
	return u.untar(src)
}

func damaged(err error) error {
	return fmt.Errorf("the archive is damaged, cut short, or neither zip nor tar: %w", err)
}

func (u *unpacker) unzip(src *io.SectionReader) error {
	archive, err := zip.NewReader(src, src.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // admit names the entry
		return damaged(err)
	}
	// The sizes are known, so a bomb is refused before anything is written.
	names := make([]string, len(archive.File))
	for i, entry := range archive.File {
		names[i], err = u.admit(entry.Name, int64(entry.UncompressedSize64))
		if err != nil {
			return err
		}
	}
	for i, entry := range archive.File {
		if !entry.Mode().IsRegular() || strings.HasSuffix(entry.Name, `\`) {
			continue
		}
		content, err := entry.Open()
		if err != nil {
			return fmt.Errorf("%.200q: %w", entry.Name, damaged(err))
		}
		if err := errors.Join(u.write(names[i], content), content.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (u *unpacker) untar(src io.Reader) error {
	const maxPadding = 16 << 20 // bytes after the last entry
	archive := tar.NewReader(src)
	for {
		entry, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return damaged(err)
		}
		name, err := u.admit(entry.Name, entry.Size)
		if err == nil && entry.Typeflag == tar.TypeReg {
			err = u.write(name, archive)
		}
		if err != nil {
			return err
		}
	}
	// gzip's checksum comes last.
	if _, err := io.CopyN(io.Discard, src, maxPadding); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, gzip.ErrHeader) {
		return damaged(err)
	}
	return nil
}

// admit counts an entry against the limits, and returns its name as a path. The readers of both formats
// give no more bytes than an entry declares.
func (u *unpacker) admit(name string, size int64) (string, error) {
	u.entries++
	path := filepath.Clean(filepath.FromSlash(strings.ReplaceAll(name, `\`, "/")))
	switch {
	case u.entries > maxEntries:
		return "", fmt.Errorf("it has more than %d entries", maxEntries)
	case !filepath.IsLocal(path):
		return "", fmt.Errorf("its entry %.200q leads outside the archive", name)
	case strings.Count(path, string(filepath.Separator)) > maxDepth:
		return "", fmt.Errorf("its entry %.200q lies more than %d folders deep", name, maxDepth)
	}
	return path, errors.Join(u.budget.take(size), u.ctx.Err())
}

func (u *unpacker) write(name string, content io.Reader) error {
	const step = 8 << 20 // bytes between looks at the context
	if err := u.root.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return err
	}
	file, err := u.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	for err == nil {
		_, err = io.CopyN(file, content, step)
		if err == nil {
			err = u.ctx.Err()
		}
	}
	if errors.Is(err, io.EOF) {
		return file.Close()
	}
	return errors.Join(fmt.Errorf("cannot unpack %.200q: %w", name, err), file.Close())
}
