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

	"github.com/hsregd/hsregd/stream/ccsds"
)

// maxOpen is how many files may cover the same moment.
const maxOpen = 16

// packetFile is a file that is open only from its first packet's turn until its last.
type packetFile struct {
	path    string
	file    *os.File
	scanner *ccsds.Scanner
	// head is the next packet, if it has been read, and time the latest time code up to it.
	head []byte
	time int64
}

// inspect reads a whole file, so that none of a damaged one becomes a pass, and notes its first time.
func inspect(ctx context.Context, path string, layout *ccsds.Layout) (*packetFile, error) {
	f, first := packetFile{path: path, time: math.MinInt64}, int64(math.MinInt64)
	defer f.close()
	for packets := 0; ctx.Err() == nil; packets++ {
		if err := f.advance(); errors.Is(err, io.EOF) && packets > 0 {
			return &packetFile{path: path, time: first}, nil
		} else if errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("%s is empty", path)
		} else if err != nil {
			return nil, err
		}
		if first == math.MinInt64 {
			f.stamp(layout)
			first = f.time
		}
	}
	return nil, ctx.Err()
}

func (f *packetFile) advance() (err error) {
	if f.file == nil {
		if f.file, err = os.Open(f.path); err != nil {
			return err
		}
		f.scanner = ccsds.NewScanner(f.file)
	}
	if f.head, err = f.scanner.Next(); err != nil {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	return nil
}

func (f *packetFile) stamp(layout *ccsds.Layout) {
	if t, ok := layout.Stamp(f.head); ok {
		f.time = t
	}
}

func (f *packetFile) close() {
	if f.file != nil {
		_ = f.file.Close() // it was only read
	}
}

// merge reads files as one stream in the order of their time codes, so that a pass may be cut into several,
// or have one for each detector. Equal times, and files without any, go by name.
type merge struct {
	layout *ccsds.Layout
	// files is in order: the first has the next packet.
	files []*packetFile
	open  int
}

func earlier(a, b *packetFile) int {
	return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.path, b.path))
}

func (m *merge) add(f *packetFile) {
	i, _ := slices.BinarySearchFunc(m.files, f, earlier)
	m.files = slices.Insert(m.files, i, f)
}

// next returns a packet, or nil after the last.
func (m *merge) next() ([]byte, error) {
	for len(m.files) > 0 {
		f := m.files[0]
		if packet := f.head; packet != nil {
			f.head = nil
			return packet, nil
		}
		if f.file == nil {
			if m.open++; m.open > maxOpen {
				return nil, fmt.Errorf("%s: more than %d files cover the same time", f.path, maxOpen)
			}
		}
		if err := f.advance(); errors.Is(err, io.EOF) {
			f.close()
			m.files, m.open = m.files[1:], m.open-1
		} else if err != nil {
			return nil, err
		} else if f.stamp(m.layout); len(m.files) > 1 && earlier(m.files[1], f) < 0 {
			m.files = slices.Delete(m.files, 0, 1)
			m.add(f)
		}
	}
	return nil, nil
}

func (m *merge) close() {
	for _, f := range m.files {
		f.close()
	}
	m.files, m.open = nil, 0
}
