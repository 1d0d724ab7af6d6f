package daemon

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hsregd/hsregd/stream"
)

const sumBytes = 4

// sums is a file with the checksum of each line of one detector of a pass, by which a line that comes
// again is told from a different one. Zero stands for a line that is not known. The file is synced with
// each tile, and its length tells how far the detector has come.
type sums struct {
	// mu is held from a line's comparison until it is recorded.
	mu    sync.Mutex
	file  *os.File     // nil if there is none
	top   atomic.Int64 // no line from here on has come
	entry [sumBytes]byte
	write stopwatch
}

// resume opens or creates the file, and forgets the checksums from keep on. That those lines have come it
// forgets only if the pass has not begun in earnest.
func (s *sums) resume(path string, keep int, begun bool) (err error) {
	if s.file, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666); err != nil {
		return err
	}
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	if begun {
		s.top.Store(min(info.Size()/sumBytes, stream.MaxLines))
	}
	if err := s.file.Truncate(int64(min(keep, s.reached())) * sumBytes); err != nil {
		return err
	}
	return s.file.Truncate(s.top.Load() * sumBytes)
}

// read returns the checksums of the lines [from, to). It needs no lock, since they are settled.
func (s *sums) read(from, to int) ([]uint32, error) {
	entries, all := make([]byte, (to-from)*sumBytes), make([]uint32, to-from)
	if _, err := s.file.ReadAt(entries, int64(from)*sumBytes); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	_, err := binary.Decode(entries, binary.LittleEndian, all)
	return all, err
}

// telling returns the first of the last lines of [from, to) that are enough to tell a pass from another.
func (s *sums) telling(from, to int) (int, error) {
	from = max(from, to-maxRecheck)
	all, err := s.read(from, to)
	var seen variety
	for i, sum := range slices.Backward(all) {
		seen.add(sum)
		if seen.enough() {
			return from + i, nil
		}
	}
	return from, err
}

// each visits those of the lines [from, to) that have come, in order.
func (s *sums) each(from, to int, visit func(line int, sum uint32)) error {
	const together = 4096
	for ; from < to; from += together {
		all, err := s.read(from, min(from+together, to))
		if err != nil {
			return err
		}
		for i, sum := range all {
			if sum != 0 {
				visit(from+i, sum)
			}
		}
	}
	return nil
}

// review opens the file of a finished pass, if it is still there.
func (s *sums) review(path string, lines int) {
	if file, err := os.Open(path); err == nil {
		s.file = file
		s.top.Store(int64(lines))
	}
}

// reached returns the number of lines up to the highest that has come.
func (s *sums) reached() int { return int(s.top.Load()) }

// known returns a line's checksum, or zero.
func (s *sums) known(line int) (uint32, error) {
	if line < 0 || line >= s.reached() {
		return 0, nil
	}
	if _, err := s.file.ReadAt(s.entry[:], int64(line)*sumBytes); errors.Is(err, io.EOF) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	return binary.LittleEndian.Uint32(s.entry[:]), nil
}

func (s *sums) record(line int, sum uint32) error {
	binary.LittleEndian.PutUint32(s.entry[:], sum)
	s.top.Store(int64(max(s.reached(), line+1)))
	s.write.start()
	defer s.write.stop()
	_, err := s.file.WriteAt(s.entry[:], int64(line)*sumBytes)
	return err
}

func (s *sums) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file != nil {
		_ = s.file.Close() // all that counts has been synced
	}
}
