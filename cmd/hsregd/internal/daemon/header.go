package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
)

// header is the ENVI header of a raster that grows with its pass.
type header struct {
	path string
	info cube.Info
	// file is open for changing the count of lines, which has the given digits and starts at count.
	file          *os.File
	count, digits int
}

// update changes the count of lines in place while it keeps its width, and then reports that the file is still to
// be synced. The count lies in the first sector, which a disk writes whole or not at all.
func (h *header) update(p *store.Progress) (unsynced bool, err error) {
	count := strconv.AppendInt(make([]byte, 0, 16), int64(p.Lines), 10)
	if p.Done || len(count) != h.digits {
		return false, h.write(p)
	}
	_, err = h.file.WriteAt(count, int64(h.count))
	return err == nil, err
}

// write replaces the whole header, durably.
func (h *header) write(p *store.Progress) error {
	h.info.Lines = p.Lines
	h.info.SetTag("complete", strconv.FormatBool(p.Done))
	if err := envi.WriteHeader(h.path, &h.info); err != nil || p.Done {
		return err
	}
	file, err := os.OpenFile(h.path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	h.close()
	const key = "\nlines = "
	start := make([]byte, 64)
	_, err = file.ReadAt(start, 0)
	at := bytes.Index(start, []byte(key))
	h.file = file
	h.count, h.digits = at+len(key), len(strconv.Itoa(p.Lines))
	if at < 0 {
		return errors.Join(fmt.Errorf("%s does not start with its size", h.path), err)
	}
	return nil
}

func (h *header) close() {
	if h.file != nil {
		_ = h.file.Close() // a pass that is resumed writes the header anew
	}
}
