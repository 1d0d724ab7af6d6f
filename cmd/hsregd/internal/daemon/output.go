package daemon

import (
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// output is a session's sink. For each tile it makes durable the cube's lines, then the header that counts
// them, the quality raster and the checksums of the lines received, then the store's record; only then are the senders told.
type output struct {
	session *session
	// progress is the last that was committed, but for the cube's checksum, which covers all that is sealed.
	progress store.Progress
	// sum is the checksum of the first sumLines lines: all that are written.
	sum      uint32
	sumLines int
	tripwire tripwire
	// The rasters are not open if no cube is kept.
	raster
	quality qualityRaster
}

// openOutput opens a pass's cube, without what follows its durable lines.
func openOutput(s *session, calibration *calib.Calibration) (o *output, err error) {
	o = &output{session: s, progress: s.from, sum: s.from.CubeSum, sumLines: s.from.CubeSumLines}
	if s.config.NoCube {
		return o, stream.SyncFolder(s.dir) // for the names of the checksums' files
	}
	o.info = *s.cubeHeader()
	o.noteCalibration(calibration)
	image := filepath.Join(s.dir, results.ImageName)
	err = o.open(filepath.Join(s.dir, results.HeaderName), image, s.from.Lines)
	if err == nil {
		o.tripwire = tripwire{path: image, doubt: s.from.Lines > 0}
		err = o.tripwire.note()
	}
	if err == nil {
		err = o.quality.open(s)
	}
	return o, err
}

func (o *output) WriteLines(first int, pixels []byte) error {
	o.sum = vec.CRC32(o.sum, pixels)
	o.sumLines += len(pixels) / o.info.LineBytes()
	return ofStorage(o.tripwire.around(func() error { return o.image.WriteLines(first, pixels) }))
}

// Seal ends a tile's lines. The next tile's are then written while this one is synced and committed.
func (o *output) Seal() error {
	if o.image == nil {
		return nil
	}
	o.progress.CubeSum, o.progress.CubeSumLines = o.sum, o.sumLines
	return ofStorage(o.tripwire.around(o.image.Flush))
}

func (o *output) Sync() error { return ofStorage(o.image.SyncFlushed()) }

func (o *output) Commit(c *stream.Checkpoint) error {
	s := o.session
	if c.Result != nil {
		o.noteCalibration(&c.Result.Carry.Calibration)
	}
	next, err := o.advance(&c.Progress)
	if err == nil {
		err = s.checkSource(&next)
	}
	if err == nil && o.image != nil && next.Done && o.tripwire.suspect() {
		err = s.verifyCube(&next)
	}
	var final verdict.Summary
	if err == nil && next.Done {
		final, err = s.finalVerdict(c, &next)
		final.Tags(o.info.SetTag)
		final.Tags(o.quality.info.SetTag)
	}
	if err == nil {
		err = o.syncBeside(c, &next)
	}
	if err != nil {
		return ofStorage(err)
	}
	outcome, err := s.d.store.CommitGaps(s.id, next, s.lesson(c.Result), c.Times, c.Gaps)
	if err == nil {
		o.progress = next
		s.assess(c)
		if next.Done {
			s.announce(&final)
		}
		s.committed(c, &next, outcome)
	}
	return ofStorage(err)
}

// syncBeside makes a checkpoint durable in the files beside the cube. Syncs that come together share a flush of the disk.
func (o *output) syncBeside(c *stream.Checkpoint, next *store.Progress) error {
	var group errgroup.Group
	if o.image != nil {
		group.Go(func() error { return o.quality.add(c, next) })
		group.Go(func() error { return o.updateHeader(next, true) })
	}
	for d := range o.session.sums {
		group.Go(func() error { return stream.SyncData(o.session.sums[d].file) })
	}
	return group.Wait()
}

// advance returns the record of a checkpoint. It never asks for a line again that a sender may have discarded.
func (o *output) advance(p *stream.Progress) (next store.Progress, err error) {
	next = store.Progress{
		Lines: p.Lines, Done: p.Done, Start: p.Start, End: p.End, CubeSum: o.progress.CubeSum, CubeSumLines: o.progress.CubeSumLines,
	}
	for d, t := range p.Detectors {
		known := &o.session.sums[d]
		next.Detectors[d], next.Blank[d] = store.Tally{Next: t.Next, Gaps: t.Gaps, Digest: uint64(t.Digest)}, t.Blank
		asked := min(firstAsked(&o.progress, d), t.Next)
		if p.Done { // a sender that misses the last ack still has all that the one before asked for
			err = known.each(asked, t.Next, (*stream.Digest)(&next.RecheckDigest[d]).Add)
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

func streamProgress(stored *store.Progress) stream.Progress {
	p := stream.Progress{Lines: stored.Lines, Done: stored.Done, Start: stored.Start, End: stored.End}
	for d, t := range stored.Detectors {
		p.Detectors[d] = stream.Tally{Next: t.Next, Gaps: t.Gaps, Blank: stored.Blank[d], Digest: stream.Digest(t.Digest)}
	}
	return p
}
