package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
)

// The files of a pass.
const (
	headerName = "cube.hdr"
	imageName  = "cube.img"
)

func sumsPath(dir string, d stream.Detector) string { return filepath.Join(dir, d.String()+".crc") }

// output is a session's sink. For each tile it makes durable the cube's lines, then the header that counts
// them, then the store's record; only then are the senders told.
type output struct {
	session *session
	dir     string
	image   *stream.CubeFile // nil if no cube is kept
	info    cube.Info
	// header is open for changing the count of lines, which has the given digits and starts at count.
	header        *os.File
	count, digits int
}

// openOutput opens a pass's cube, without what follows its durable lines.
func openOutput(s *session, dir string) (o *output, err error) {
	o = &output{session: s, dir: dir}
	if err := makeFolder(dir); err != nil || s.config.NoCube {
		return o, err
	}
	c := &s.config
	format, origins := c.Cube()
	o.info = cube.Info{
		Format: format, Map: s.maps[c.Fixed],
		Description: fmt.Sprintf("hsregd serve: pass %s, on the %s grid, resampling %s, overlap %s", s.id, c.Fixed, c.Product.Resampling, c.Product.Overlap),
	}
	if c.Product.FixedKeystone {
		o.info.Description += ", keystone corrected in both detectors"
	}
	for _, origin := range origins {
		o.info.Detectors = append(o.info.Detectors, origin.String())
	}
	removeLitter(dir)
	if err = o.writeHeader(&s.from); err == nil { // first, so that it never counts more lines than there are
		o.image, err = stream.OpenCubeFile(filepath.Join(dir, imageName), format.LineBytes(), s.from.Lines)
	}
	if err != nil {
		o.close()
	}
	return o, err
}

// makeFolder makes a pass's folder, and the two above it, durably.
func makeFolder(dir string) error {
	err := os.MkdirAll(dir, 0o777)
	for i := 0; i < 3 && err == nil; i++ {
		dir = filepath.Dir(dir)
		err = stream.SyncFolder(dir)
	}
	return err
}

// removeLitter removes the headers that a killed daemon was writing.
func removeLitter(dir string) {
	entries, _ := os.ReadDir(dir) // litter does no harm
	for _, entry := range entries {
		if litter, _ := filepath.Match("."+headerName+".*.partial", entry.Name()); litter {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

func (o *output) WriteLines(first int, pixels []byte) error {
	return ofStorage(o.image.WriteLines(first, pixels))
}

func (o *output) Sync() error { return ofStorage(o.image.Sync()) }

func (o *output) Commit(c *stream.Checkpoint) error {
	if o.image != nil {
		if err := o.updateHeader(&c.Progress); err != nil {
			return ofStorage(err)
		}
	}
	outcome, err := o.session.d.store.Commit(o.session.id, storeProgress(&c.Progress), c.Result, c.Times)
	if err == nil {
		o.session.committed(c, outcome)
	}
	return ofStorage(err)
}

// updateHeader changes the count of lines in place while it keeps its width. The count lies in the first
// sector, which a disk writes whole or not at all.
func (o *output) updateHeader(p *stream.Progress) error {
	count := strconv.AppendInt(make([]byte, 0, 16), int64(p.Lines), 10)
	if p.Done || len(count) != o.digits {
		return o.writeHeader(p)
	}
	if _, err := o.header.WriteAt(count, int64(o.count)); err != nil {
		return err
	}
	return stream.SyncData(o.header)
}

func (o *output) writeHeader(p *stream.Progress) error {
	o.info.Lines, o.info.Tags = p.Lines, map[string]string{"complete": strconv.FormatBool(p.Done)}
	path := filepath.Join(o.dir, headerName)
	if err := envi.WriteHeader(path, &o.info); err != nil || p.Done {
		return err
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	o.closeHeader()
	const key = "\nlines = "
	start := make([]byte, 64)
	_, err = file.ReadAt(start, 0)
	at := bytes.Index(start, []byte(key))
	if o.header, o.count, o.digits = file, at+len(key), len(strconv.Itoa(p.Lines)); at < 0 {
		return errors.Join(fmt.Errorf("%s does not start with its size", path), err)
	}
	return nil
}

func (o *output) closeHeader() {
	if o.header != nil {
		_ = o.header.Close() // it has been synced
	}
}

// close closes the files. All that counts in them has been synced, so no error matters.
func (o *output) close() {
	if o.closeHeader(); o.image != nil {
		_ = o.image.Close()
	}
}

func storeProgress(p *stream.Progress) store.Progress {
	stored := store.Progress{Lines: p.Lines, Done: p.Done, Start: p.Start, End: p.End}
	for d, t := range p.Detectors {
		stored.Detectors[d] = store.Tally{Next: t.Next, Gaps: t.Gaps, Digest: uint64(t.Digest)}
	}
	return stored
}

func streamProgress(stored *store.Progress) stream.Progress {
	p := stream.Progress{Lines: stored.Lines, Done: stored.Done, Start: stored.Start, End: stored.End}
	for d, t := range stored.Detectors {
		p.Detectors[d] = stream.Tally{Next: t.Next, Gaps: t.Gaps, Digest: stream.Digest(t.Digest)}
	}
	return p
}
