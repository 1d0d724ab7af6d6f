package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
)

// retryAfter is the wait before files are read again whose pass could not be stored.
const retryAfter = 2 * time.Second

// folder reads packet files, in groups that no gap between passes divides. They stay where they are until
// their passes are durable, and so are read again after a crash. Then they move to the subfolder done, or to
// partial or failed.
type folder struct {
	inbox
	layout *ccsds.Layout
	// Each detector's packets are read apart, and behind says whose are needed. So their order within a file
	// does not matter.
	merges [2]merge
	behind func() stream.Detector
	// queue has the files that wait for their group, by their start. group is being read, and covers from to to.
	queue, group []*packetFile
	from, to     int64
	nextLook     time.Time
	// failed is what went wrong with the group's passes, and partial says that they have lost lines.
	failed  error
	partial bool
	// broken says that a file could not be read to its end.
	broken bool
}

func openFolder(path string, layout ccsds.Layout, behind func() stream.Detector) (*folder, error) {
	f := &folder{inbox: inbox{path: path, taken: map[string]bool{}}, layout: &layout, behind: behind}
	for d := range f.merges {
		f.merges[d] = merge{layout: &layout, detector: stream.Detector(d)}
	}
	return f, os.MkdirAll(path, 0o777)
}

func (f *folder) next(ctx context.Context) ([]byte, error) {
	if f.reading() {
		d := f.behind()
		if len(f.merges[d].cursors) == 0 {
			d = d.Other()
		}
		packet, err := f.merges[d].next()
		if err != nil {
			f.failed, f.broken = err, true
		}
		return packet, err
	}
	if time.Now().Before(f.nextLook) && len(f.queue) == 0 {
		pause(ctx, tick)
		return nil, nil
	}
	var err error
	if len(f.queue) == 0 {
		f.nextLook = time.Now().Add(lookEvery)
		err = f.look(ctx)
	}
	f.admit()
	return nil, err
}

// reading reports whether the group has packets left.
func (f *folder) reading() bool {
	return len(f.merges[stream.SWIR].cursors)+len(f.merges[stream.VNIR].cursors) > 0
}

// busy reports whether more packets are in sight, so that the open pass must wait for them.
func (f *folder) busy() bool { return f.reading() || len(f.waiting) > 0 }

// single reports whether each file is a pass of its own, as it is when no time code can join or divide them.
func (f *folder) single() bool { return !f.layout.Time.Present() }

// spent reports whether the open pass is over before any silence.
func (f *folder) spent() bool {
	return f.interrupted() || !f.reading() && len(f.group) > 0 && (f.single() || len(f.queue) > 0)
}

// interrupted reports whether there is no use in reading on.
func (f *folder) interrupted() bool { return f.broken || errors.Is(f.failed, ErrAgain) }

func (f *folder) fail(err error) {
	switch {
	case errors.Is(err, ErrAgain):
		f.failed = err
	case onlyPartial(err):
		f.partial = true
	case f.failed == nil:
		f.failed = err
	}
}

// onlyPartial reports whether each of the errors that err joins wraps ErrPartial.
func onlyPartial(err error) bool {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return !slices.ContainsFunc(joined.Unwrap(), func(one error) bool { return !onlyPartial(one) })
	}
	return errors.Is(err, ErrPartial)
}

// look queues the files that are ready.
func (f *folder) look(ctx context.Context) error {
	names, err := f.take()
	for _, name := range names {
		file, damage := inspect(ctx, filepath.Join(f.path, name), f.layout)
		switch {
		case ctx.Err() != nil:
			return err
		case damage != nil:
			err = errors.Join(err, damage, f.move(name, "failed"))
		default:
			f.queue = append(f.queue, file)
		}
	}
	slices.SortStableFunc(f.queue, func(a, b *packetFile) int { return cmp.Compare(a.from, b.from) })
	return err
}

// admit moves to the group the queued files that belong to it, or begins one.
func (f *folder) admit() {
	// A file's times are medians, and so lie some lines inside its ends.
	slowest := min(f.layout.Detectors[stream.SWIR].LineRate, f.layout.Detectors[stream.VNIR].LineRate)
	gap := int64(f.layout.PassGap + seconds(medianStamps/slowest))
	f.queue = slices.DeleteFunc(f.queue, func(file *packetFile) bool {
		if len(f.group) == 0 {
			f.from, f.to = file.from, file.to
		} else if f.single() || file.from > f.to+gap || file.to < f.from-gap {
			return false
		}
		f.from, f.to = min(f.from, file.from), max(f.to, file.to)
		f.group = append(f.group, file)
		for d := range f.merges {
			f.merges[d].add(file)
		}
		return true
	})
}

// settle puts away the group's files, once no pass is open.
func (f *folder) settle(gaveLines, lostLines bool) (err error) {
	if errors.Is(f.failed, ErrAgain) {
		for _, file := range slices.Concat(f.group, f.queue) {
			delete(f.taken, filepath.Base(file.path))
		}
		f.group, f.queue = nil, nil
		f.nextLook = time.Now().Add(retryAfter)
	}
	for _, file := range f.group {
		subfolder, why := "done", error(nil)
		switch {
		case f.failed != nil:
			subfolder = "failed"
		case !gaveLines:
			subfolder, why = "failed", fmt.Errorf("%s holds no whole line: check the APIDs and the layout", file.path)
		case file.damage != nil:
			subfolder, why = "partial", file.damage
		case lostLines || f.partial:
			subfolder, why = "partial", fmt.Errorf("%s goes to partial/, since its pass has lost lines", file.path)
		}
		err = errors.Join(err, why, f.move(filepath.Base(file.path), subfolder))
	}
	f.group, f.failed = nil, nil
	f.partial, f.broken = false, false
	return errors.Join(err, f.close())
}

func (f *folder) describe(s *Status) {
	s.Address, s.Peer = f.path, ""
	if len(f.group) > 0 {
		s.Peer = f.group[0].path
	}
	for d := range f.merges {
		if cursors := f.merges[d].cursors; len(cursors) > 0 {
			s.Peer = cursors[0].path
		}
	}
}

func (f *folder) close() error {
	for d := range f.merges {
		f.merges[d].close()
	}
	return nil
}
