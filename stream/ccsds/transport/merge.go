package transport

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
)

const (
	// maxOpen is how many files may cover the same moment.
	maxOpen = 16
	// jumpLines is the step from one time code to the next that is checked against those that follow.
	jumpLines = 2
)

// cursor reads one detector's packets from a file, which is open only from the first one's turn until the last.
type cursor struct {
	*packetFile
	file    *os.File
	scanner *ccsds.Scanner
	// head is the next packet, if it has been read, and offset the end of that packet.
	head   []byte
	offset int64
	// time is its place among other files' packets, and stamp the latest time code.
	time, stamp int64
}

func earlier(a, b *cursor) int {
	return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.path, b.path))
}

func (c *cursor) close() { _ = c.file.Close() } // it was only read, if it was opened at all

// merge reads one detector's packets from several files in the order of their time codes, so that a pass
// may be cut into parts, which may overlap. Equal times go by name.
type merge struct {
	layout   *ccsds.Layout
	openFile func(path string) (*os.File, error)
	detector stream.Detector
	// cursors is in order: the first has the next packet.
	cursors []*cursor
	open    int
	// scout reads ahead of a cursor.
	scout *ccsds.Scanner
}

func (m *merge) add(f *packetFile) {
	if start := f.starts[m.detector]; f.has[m.detector] {
		m.insert(&cursor{packetFile: f, time: start, stamp: start})
	}
}

func (m *merge) insert(c *cursor) {
	i, _ := slices.BinarySearchFunc(m.cursors, c, earlier)
	m.cursors = slices.Insert(m.cursors, i, c)
}

// next returns a packet, or nil after the last.
func (m *merge) next() ([]byte, error) {
	for len(m.cursors) > 0 {
		c := m.cursors[0]
		if packet := c.head; packet != nil {
			c.head = nil
			return packet, nil
		}
		err := m.advance(c)
		switch {
		case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) && c.damage != nil:
			c.close()
			m.cursors = m.cursors[1:]
			m.open--
		case err != nil:
			return nil, fmt.Errorf("%s: %w", c.path, err)
		case len(m.cursors) > 1:
			m.date(c)
			if earlier(m.cursors[1], c) < 0 {
				m.cursors = slices.Delete(m.cursors, 0, 1)
				m.insert(c)
			}
		}
	}
	return nil, nil
}

// advance reads a cursor's next packet.
func (m *merge) advance(c *cursor) (err error) {
	if c.file == nil {
		m.open++
		if m.open > maxOpen {
			return fmt.Errorf("more than %d files cover the same time", maxOpen)
		}
		if c.file, err = m.openFile(c.path); err != nil {
			return err
		}
		c.scanner = m.layout.NewScanner(c.file)
	}
	for {
		skipped, _ := c.scanner.Resync()
		c.head, err = c.scanner.Next()
		c.offset += skipped + int64(len(c.head))
		if err != nil || readWith(m.layout, c.head) == m.detector {
			return err
		}
	}
}

// date sets a cursor's time from its packet's. After a jump forward it takes the earliest of the time codes
// that follow, so that a bad one does not put the rest of its file behind the others.
func (m *merge) date(c *cursor) {
	stamp, ok := m.layout.Stamp(c.head)
	if !ok || stamp == c.stamp {
		return
	}
	lines := float64(stamp-c.time) / 1e9 * m.layout.Detectors[m.detector].LineRate
	c.time, c.stamp = stamp, stamp
	if lines <= jumpLines {
		return
	}
	if m.scout == nil {
		m.scout = m.layout.NewScanner(nil)
	}
	m.scout.Reset(io.NewSectionReader(c.file, c.offset, math.MaxInt64-c.offset))
	// The cursor will meet any error too.
	for scout, ahead := (cursor{file: c.file, scanner: m.scout}), (stamps{}); !ahead.full() && m.advance(&scout) == nil; {
		if time, ok := m.layout.Stamp(scout.head); ok {
			ahead.add(time)
			c.time = min(c.time, time)
		}
	}
}

func (m *merge) close() {
	for _, c := range m.cursors {
		c.close()
	}
	m.cursors, m.open = nil, 0
}
