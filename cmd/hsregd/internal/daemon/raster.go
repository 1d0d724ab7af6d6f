package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
)

// raster is an ENVI raster that grows with its pass: the cube, or its quality. Its header never counts more lines than there are.
type raster struct {
	// path is the header's.
	path  string
	info  cube.Info
	image *stream.CubeFile
	// header is open for changing the count of lines, which has the given digits and starts at count.
	header        *os.File
	count, digits int
}

// open opens the raster's files, without what follows some lines.
func (r *raster) open(header, image string, lines int) (err error) {
	r.path = header
	if err = r.writeHeader(&store.Progress{Lines: lines}); err == nil {
		r.image, err = stream.OpenCubeFile(image, r.info.LineBytes(), lines)
	}
	return err
}

// updateHeader changes the count of lines in place while it keeps its width, and syncs that if it is to be durable.
// The count lies in the first sector, which a disk writes whole or not at all.
func (r *raster) updateHeader(p *store.Progress, durable bool) error {
	count := strconv.AppendInt(make([]byte, 0, 16), int64(p.Lines), 10)
	if p.Done || len(count) != r.digits {
		return r.writeHeader(p)
	}
	_, err := r.header.WriteAt(count, int64(r.count))
	if err == nil && durable {
		err = stream.SyncData(r.header)
	}
	return err
}

// writeHeader replaces the whole header, durably.
func (r *raster) writeHeader(p *store.Progress) error {
	r.info.Lines = p.Lines
	r.info.SetTag("complete", strconv.FormatBool(p.Done))
	if err := envi.WriteHeader(r.path, &r.info); err != nil || p.Done {
		return err
	}
	file, err := os.OpenFile(r.path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	_ = r.header.Close() // it is the one that has just been replaced, if any
	const key = "\nlines = "
	start := make([]byte, 64)
	_, err = file.ReadAt(start, 0)
	at := bytes.Index(start, []byte(key))
	r.header = file
	r.count, r.digits = at+len(key), len(strconv.Itoa(p.Lines))
	if at < 0 {
		return errors.Join(fmt.Errorf("%s does not start with its size", r.path), err)
	}
	return nil
}

// close closes the files that are open. All that counts in them has been synced, or is written anew when the pass is resumed.
func (r *raster) close() {
	_ = r.header.Close()
	if r.image != nil {
		_ = r.image.Close()
	}
}
