package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
	"github.com/hsregd/hsregd/stream/inbox"
)

// medianStamps is how many time codes in a row give a place in a file its time, so that a bad one does not.
const medianStamps = 5

// packetFile is a file that has been looked through.
type packetFile struct {
	arrival *inbox.Arrival
	path    string
	// from and to are the times of its start and its end. They are the least there is if it has no time code.
	from, to int64
	// has says for each detector whether any packet is read with it, and starts is the time of the first.
	has    [2]bool
	starts [2]int64
	// damage names the first place that is no packet, or else a last packet that is cut short.
	damage error
}

// stamps holds some time codes in a row, each different from the one before.
type stamps struct {
	times [medianStamps]int64
	count int
}

func (s *stamps) full() bool { return s.count >= medianStamps }

// add takes the place of the oldest, once there is no other.
func (s *stamps) add(time int64) {
	if s.count == 0 || s.times[(s.count-1)%medianStamps] != time {
		s.times[s.count%medianStamps] = time
		s.count++
	}
}

func (s *stamps) median() int64 {
	if s.count == 0 {
		return math.MinInt64 / 2
	}
	sorted := slices.Sorted(slices.Values(s.times[:min(s.count, medianStamps)]))
	return sorted[(len(sorted)-1)/2]
}

// readWith returns the detector with whose packets one is read. Those of neither go with SWIR's, to be counted.
func readWith(layout *ccsds.Layout, packet []byte) stream.Detector {
	d, _ := layout.DetectorOf(packet)
	return d
}

// inspect reads a whole file, to find its times and its damage.
func inspect(ctx context.Context, a *inbox.Arrival, layout *ccsds.Layout, openFile func(string) (*os.File, error)) (*packetFile, error) {
	path := a.Paths[0]
	file, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()                         // it was only read
	defer context.AfterFunc(ctx, func() { _ = file.Close() })() // which ends a long search for a packet
	f, scanner := &packetFile{arrival: a, path: path}, layout.NewScanner(file)
	var first, last [2]stamps
	for offset := int64(0); ctx.Err() == nil; {
		skipped, damaged := scanner.Resync()
		if damaged && f.damage == nil {
			f.damage = fmt.Errorf("%s: byte %d does not start a sound space packet, and %d bytes were skipped", path, offset, skipped)
		}
		packet, err := scanner.Next()
		offset += skipped + int64(len(packet))
		if err != nil {
			f.date(&first, &last)
			return f, f.end(err)
		}
		d := readWith(layout, packet)
		f.has[d] = true
		if time, ok := layout.Stamp(packet); ok {
			last[d].add(time)
			if !first[d].full() {
				first[d].add(time)
			}
		}
	}
	return nil, ctx.Err()
}

func (f *packetFile) date(first, last *[2]stamps) {
	f.starts = [2]int64{first[stream.SWIR].median(), first[stream.VNIR].median()}
	f.from = min(f.starts[stream.SWIR], f.starts[stream.VNIR])
	if first[stream.SWIR].count == 0 || first[stream.VNIR].count == 0 {
		f.from = max(f.starts[stream.SWIR], f.starts[stream.VNIR])
	}
	f.to = max(f.from, last[stream.SWIR].median(), last[stream.VNIR].median())
}

// end takes the error that ended the file's packets, and returns it unless they can be used.
func (f *packetFile) end(err error) error {
	empty := f.has == [2]bool{}
	switch {
	case f.damage != nil && empty:
		return fmt.Errorf("%w: the packets must be out of their frames, and any bytes before each must be given as the prefix", f.damage)
	case errors.Is(err, io.EOF) && empty:
		return fmt.Errorf("%s is empty, or holds only fill", f.path)
	case errors.Is(err, io.EOF):
		return nil
	case errors.Is(err, io.ErrUnexpectedEOF) && !empty:
		f.damage = cmp.Or(f.damage, fmt.Errorf("%s: %w", f.path, err))
		return nil
	}
	return fmt.Errorf("%s: %w", f.path, err)
}
