package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strconv"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
)

// The files of a pass.
const (
	headerName = "cube.hdr"
	imageName  = api.ImageName
)

func sumsPath(dir string, d stream.Detector) string { return filepath.Join(dir, d.String()+".crc") }

// output is a session's sink. For each tile it makes durable the cube's lines, then the header that counts
// them and the checksums of the lines received, then the store's record; only then are the senders told.
type output struct {
	session *session
	// progress is the last that was committed, but for the cube's checksum, which covers all that is written.
	progress store.Progress
	watch    watch
	image    *stream.CubeFile // nil if no cube is kept
	info     cube.Info
	// header is open for changing the count of lines, which has the given digits and starts at count.
	header        *os.File
	count, digits int
}

// openOutput opens a pass's cube, without what follows its durable lines.
func openOutput(s *session, calibration *calib.Calibration) (o *output, err error) {
	o = &output{session: s, progress: s.from}
	if s.config.NoCube {
		return o, stream.SyncFolder(s.dir) // for the names of the checksums' files
	}
	o.info = *s.cubeHeader()
	o.noteCalibration(calibration)
	removeLitter(s.dir)
	image := filepath.Join(s.dir, imageName)
	if err = o.writeHeader(&s.from); err == nil { // first, so that it never counts more lines than there are
		o.image, err = stream.OpenCubeFile(image, o.info.LineBytes(), s.from.Lines)
	}
	if err == nil {
		o.watch = watch{path: image, doubt: s.from.Lines > 0}
		err = o.watch.note()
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
	o.progress.CubeSum = crc32.Update(o.progress.CubeSum, crc32.IEEETable, pixels)
	o.progress.CubeSumLines += len(pixels) / o.info.LineBytes()
	return ofStorage(o.watch.around(func() error { return o.image.WriteLines(first, pixels) }))
}

func (o *output) Sync() error { return ofStorage(o.watch.around(o.image.Sync)) }

func (o *output) Commit(c *stream.Checkpoint) error {
	s := o.session
	if c.Result != nil {
		o.noteCalibration(&c.Result.Carry.Calibration)
	}
	next, err := o.advance(&c.Progress)
	if err == nil {
		err = s.checkSource(&next)
	}
	if err == nil && o.image != nil && next.Done && o.watch.suspect() {
		err = s.verifyCube(&next)
	}
	if err == nil && o.image != nil {
		err = o.updateHeader(&next)
	}
	for d := range s.sums {
		if err == nil {
			err = stream.SyncData(s.sums[d].file)
		}
	}
	if err != nil {
		return ofStorage(err)
	}
	outcome, err := s.d.store.Commit(s.id, next, c.Result, c.Times)
	if err == nil {
		o.progress = next
		s.assess(c)
		s.committed(c, &next, outcome)
	}
	return ofStorage(err)
}

// advance returns the record of a checkpoint. It never asks for a line again that a sender may have discarded.
func (o *output) advance(p *stream.Progress) (next store.Progress, err error) {
	next = store.Progress{
		Lines: p.Lines, Done: p.Done, Start: p.Start, End: p.End, CubeSum: o.progress.CubeSum, CubeSumLines: o.progress.CubeSumLines,
	}
	for d, t := range p.Detectors {
		known := &o.session.sums[d]
		next.Detectors[d] = store.Tally{Next: t.Next, Gaps: t.Gaps, Digest: uint64(t.Digest)}
		asked := min(firstAsked(&o.progress, d), t.Next)
		if p.Done { // a sender that misses the last ack still has all that the one before asked for
			next.RecheckDigest[d], err = known.digest(asked, t.Next)
		} else {
			asked, err = known.telling(asked, t.Next)
		}
		if err != nil {
			return next, err
		}
		next.Recheck[d] = t.Next - asked
	}
	return next, nil
}

// updateHeader changes the count of lines in place while it keeps its width. The count lies in the first
// sector, which a disk writes whole or not at all.
func (o *output) updateHeader(p *store.Progress) error {
	count := strconv.AppendInt(make([]byte, 0, 16), int64(p.Lines), 10)
	if p.Done || len(count) != o.digits {
		return o.writeHeader(p)
	}
	if _, err := o.header.WriteAt(count, int64(o.count)); err != nil {
		return err
	}
	return stream.SyncData(o.header)
}

func (o *output) writeHeader(p *store.Progress) error {
	o.info.Lines = p.Lines
	o.info.SetTag("complete", strconv.FormatBool(p.Done))
	path := filepath.Join(o.session.dir, headerName)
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

func streamProgress(stored *store.Progress) stream.Progress {
	p := stream.Progress{Lines: stored.Lines, Done: stored.Done, Start: stored.Start, End: stored.End}
	for d, t := range stored.Detectors {
		p.Detectors[d] = stream.Tally{Next: t.Next, Gaps: t.Gaps, Digest: stream.Digest(t.Digest)}
	}
	return p
}
