package daemon

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"sync"
)

const sumBytes = 4

// sums is a file with the checksum of each line of one detector of a pass, by which a line that comes
// again is told from a different one. Zero stands for a line that is not known, so whatever a power cut
// takes from the file weakens the comparison but never fails it.
type sums struct {
	// mu is held from a line's comparison until it is recorded.
	mu    sync.Mutex
	file  *os.File // nil if there is none
	top   int      // no line from here on is known
	entry [sumBytes]byte
	write stopwatch
}

// resume opens or creates the file, and forgets the lines from keep on.
func (s *sums) resume(path string, keep int) (err error) {
	if s.file, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666); err != nil {
		return err
	}
	s.top = keep
	return s.file.Truncate(int64(keep) * sumBytes)
}

// review opens the file of a finished pass, if it is still there.
func (s *sums) review(path string, lines int) {
	if file, err := os.Open(path); err == nil {
		s.file, s.top = file, lines
	}
}

// known returns a line's checksum, or zero.
func (s *sums) known(line int) (uint32, error) {
	if line < 0 || line >= s.top {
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
	s.top = max(s.top, line+1)
	s.write.start()
	defer s.write.stop()
	_, err := s.file.WriteAt(s.entry[:], int64(line)*sumBytes)
	return err
}

func (s *sums) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file != nil {
		_ = s.file.Close() // a loss only weakens later comparisons
	}
}
