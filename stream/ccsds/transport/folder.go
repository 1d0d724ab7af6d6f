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
	"github.com/hsregd/hsregd/stream/inbox"
)

const (
	// A folder is listed every lookEvery. Its files are read once a listing finds nothing new, so that those which
	// belong together are read together; after patience listings that do, once they themselves are unchanged.
	lookEvery = 500 * time.Millisecond
	patience  = 120
	// retryAfter is the wait before files are read again whose pass could not be stored.
	retryAfter = 2 * time.Second
)

// folder reads packet files, in groups that no gap between passes divides. They stay where they are until
// their passes are durable, and so are read again after a crash. Then they move to the subfolder done, or to
// partial or failed.
type folder struct {
	inbox    *inbox.Folder
	layout   *ccsds.Layout
	openFile func(path string) (*os.File, error)
	// waiting says that the last listing left files for later, and looks counts such listings.
	waiting bool
	looks   int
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

func openFolder(path string, layout ccsds.Layout, behind func() stream.Detector, h Handler) (*folder, error) {
	watched, err := inbox.Open(path)
	f := &folder{inbox: watched, layout: &layout, openFile: os.Open, behind: behind}
	if own, ok := h.(FileOpener); ok {
		f.openFile = own.OpenFile
	}
	for d := range f.merges {
		f.merges[d] = merge{layout: &layout, openFile: f.openFile, detector: stream.Detector(d)}
	}
	return f, err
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
func (f *folder) busy() bool { return f.reading() || f.waiting }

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

// ready lists the folder, and returns the files that can be read now.
func (f *folder) ready() ([]*inbox.Arrival, error) {
	entries, err := os.ReadDir(f.inbox.Path)
	var files [][]string
	for _, entry := range entries {
		path := filepath.Join(f.inbox.Path, entry.Name())
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && entry.Name()[0] != '.' && !inbox.BeingCopied(path) {
			files = append(files, []string{path})
		}
	}
	now := time.Now()
	found := f.inbox.Look(files, now)
	isNew := func(a *inbox.Arrival) bool { return a.Since.Equal(now) }
	f.waiting = slices.ContainsFunc(found, isNew)
	if f.looks++; f.waiting && f.looks < patience {
		return nil, err
	}
	f.looks = 0
	return slices.DeleteFunc(found, func(a *inbox.Arrival) bool { return a.Taken || isNew(a) }), err
}

// moveTo says that a file goes to a subfolder. One that cannot be moved stays taken, and is not tried again.
func moveTo(subfolder string, a *inbox.Arrival) inbox.Move {
	return inbox.Move{Arrival: a, To: filepath.Join(subfolder, filepath.Base(a.Paths[0]))}
}

// look queues the files that are ready.
func (f *folder) look(ctx context.Context) error {
	arrivals, err := f.ready()
	for _, a := range arrivals {
		a.Taken = true
		file, damage := inspect(ctx, a, f.layout, f.openFile)
		switch {
		case ctx.Err() != nil:
			return err
		case damage != nil:
			err = errors.Join(err, damage, f.inbox.PutAway(moveTo(inbox.Failed, a)))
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
			file.arrival.Taken = false
		}
		f.group, f.queue = nil, nil
		f.nextLook = time.Now().Add(retryAfter)
	}
	var moves []inbox.Move
	for _, file := range f.group {
		subfolder, why := inbox.Done, error(nil)
		switch {
		case f.failed != nil:
			subfolder = inbox.Failed
		case !gaveLines:
			subfolder, why = inbox.Failed, fmt.Errorf("%s holds no whole line: check the APIDs and the layout", file.path)
		case file.damage != nil:
			subfolder, why = inbox.Partial, file.damage
		case lostLines || f.partial:
			subfolder, why = inbox.Partial, fmt.Errorf("%s goes to partial/, since its pass has lost lines", file.path)
		}
		err = errors.Join(err, why)
		moves = append(moves, moveTo(subfolder, file.arrival))
	}
	f.group, f.failed = nil, nil
	f.partial, f.broken = false, false
	return errors.Join(err, f.close(), f.inbox.PutAway(moves...))
}

func (f *folder) describe(s *Status) {
	s.Address, s.Peer = f.inbox.Path, ""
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
