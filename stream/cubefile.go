package stream

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// pageBytes is the alignment that direct writes need, in memory and in the file.
const pageBytes = 4096

// CubeFile is a file of raw BIL lines, with the WriteLines and Sync of a Sink. It writes a pipeline's
// batches past the page cache where the file system allows, which is faster and leaves the cache to
// others, and through the cache otherwise.
type CubeFile struct {
	file, direct *os.File
	lineBytes    int64
	size         int64
	// page starts with the last size%pageBytes bytes. While pending, they are not yet in the file.
	page    []byte
	pending bool
	memory  arena
}

// OpenCubeFile opens or creates a cube whose first keep lines are durable, and cuts off whatever follows.
func OpenCubeFile(path string, lineBytes, keep int) (*CubeFile, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	c := &CubeFile{file: file, lineBytes: int64(lineBytes), size: int64(keep) * int64(lineBytes)}
	c.page = c.memory.take(pageBytes)
	if err := errors.Join(c.memory.err, c.rewind(keep), SyncFolder(filepath.Dir(path))); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	c.direct = openDirect(path)
	return c, nil
}

func (c *CubeFile) rewind(keep int) error {
	info, err := c.file.Stat()
	if err != nil || c.page == nil {
		return err
	}
	if info.Size() < c.size {
		return fmt.Errorf("%s has %d bytes, but its %d durable lines take %d", c.file.Name(), info.Size(), keep, c.size)
	}
	if info.Size() > c.size {
		if err := c.file.Truncate(c.size); err != nil {
			return err
		}
	}
	_, err = c.file.ReadAt(c.tail(), c.size-c.size%pageBytes)
	return err
}

// SyncFolder makes the names in a folder durable.
func SyncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func (c *CubeFile) tail() []byte { return c.page[:c.size%pageBytes] }

// WriteLines appends whole lines. After an error, only Close is of use.
func (c *CubeFile) WriteLines(first int, pixels []byte) error {
	if int64(first)*c.lineBytes != c.size || int64(len(pixels))%c.lineBytes != 0 {
		return fmt.Errorf("%s: %d bytes at line %d do not continue its %d lines", c.file.Name(), len(pixels), first, c.size/c.lineBytes)
	}
	used := len(c.tail())
	offset := c.size - int64(used)
	rest := pixels[copy(c.page[used:], pixels):]
	if used+len(pixels) >= pageBytes {
		body := rest[:len(rest)/pageBytes*pageBytes]
		if err := c.writePages(body, offset); err != nil {
			return err
		}
		copy(c.page, rest[len(body):])
	}
	c.size += int64(len(pixels))
	c.pending = true
	return nil
}

// writePages writes c.page and then body. If a direct write fails, a plain one takes over: it either
// works, or names the cause.
func (c *CubeFile) writePages(body []byte, offset int64) error {
	if c.direct != nil {
		if writeDirect(c.direct, c.page, body, offset) {
			return nil
		}
		_ = c.direct.Close() // all that it wrote is covered by the next Sync of the other descriptor
		c.direct = nil
	}
	if _, err := c.file.WriteAt(c.page, offset); err != nil {
		return err
	}
	_, err := c.file.WriteAt(body, offset+pageBytes)
	return err
}

// Flush puts all the lines written so far into the file, without making them durable.
func (c *CubeFile) Flush() error {
	if !c.pending {
		return nil
	}
	c.pending = false
	_, err := c.file.WriteAt(c.tail(), c.size-c.size%pageBytes)
	return err
}

// Sync makes the lines written so far durable.
func (c *CubeFile) Sync() error {
	if err := c.Flush(); err != nil {
		return err
	}
	return c.SyncFlushed()
}

// SyncFlushed makes the lines before the last Flush durable. It alone may run beside WriteLines.
func (c *CubeFile) SyncFlushed() error { return SyncData(c.file) }

// Close closes the file without making it durable.
func (c *CubeFile) Close() error {
	err := errors.Join(c.Flush(), c.file.Close())
	if c.direct != nil {
		err = errors.Join(err, c.direct.Close())
	}
	c.memory.free()
	c.page = nil
	return err
}

// placeInFile returns the part of a buffer for some lines of a cube. It lies within a page as the lines
// will in the file, so that a CubeFile can write it without a copy.
func placeInFile(buffer []byte, first, lines, lineBytes int) []byte {
	return buffer[int64(first)*int64(lineBytes)%pageBytes:][:lines*lineBytes]
}
