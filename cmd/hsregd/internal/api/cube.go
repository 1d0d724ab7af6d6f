package api

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// Cube reads parts of the durable lines of a pass's corrected cube, which may still be growing.
type Cube struct {
	store.Cube

	file    *os.File
	kind    stream.SampleType
	samples int
	buffer  []byte
}

// OpenCube opens a pass's cube. It gives status 404 if none was kept, or it has been taken away.
func (s *Server) OpenCube(p *Pass) (*Cube, error) {
	id := p.ID()
	dir, release := s.holdFiles(id)
	defer release()
	setup, err := s.Store.Setup(id)
	err = cmp.Or(err, s.unchanged(id, p.Serial))
	if err != nil {
		return nil, err
	}
	if len(setup.Cube.Bands) == 0 {
		return nil, Failf(http.StatusNotFound, "no cube is kept for pass %s", id)
	}
	c := &Cube{Cube: setup.Cube, samples: setup.Geometry.FixedSamples}
	if c.kind, err = stream.ParseSampleType(c.Type); err != nil {
		return nil, err
	}
	if c.file, err = os.Open(filepath.Join(dir, ImageName)); errors.Is(err, fs.ErrNotExist) {
		return nil, Failf(http.StatusNotFound, "the cube of pass %s is no longer in the state directory", id)
	} else if err != nil {
		return nil, err
	}
	return c, nil
}

// Close closes the file, which was only read.
func (c *Cube) Close() { _ = c.file.Close() }

// Read fills dst with the stored values of one band of a line, from a sample on. No-data is NaN.
func (c *Cube) Read(dst []float32, line, band, sample int) error {
	c.buffer = slices.Grow(c.buffer[:0], len(dst)*c.kind.Size())[:len(dst)*c.kind.Size()]
	err := c.readAt(c.buffer, line, band, sample)
	Decode(dst, c.buffer, c.kind, c.Missing)
	return err
}

func (c *Cube) readAt(dst []byte, line, band, sample int) error {
	_, err := c.file.ReadAt(dst, int64(line)*int64(c.LineBytes)+int64(band*c.samples+sample)*int64(c.kind.Size()))
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s is truncated: it ends before line %d", c.file.Name(), line)
	}
	return err
}

// Decode turns the first stored values of pixels into floats, with NaN for those that are missing.
func Decode(dst []float32, pixels []byte, kind stream.SampleType, missing []float64) {
	for i := range dst {
		value := kind.Value(pixels, i)
		if slices.Contains(missing, value) {
			value = math.NaN()
		}
		dst[i] = float32(value)
	}
}

// bandBuffer is a buffer in which Spectrum reads many bands at once. The cube is not in the page cache, so a read for each
// band would keep the disk from a feed.
type bandBuffer [512 << 10]byte

var bandBuffers = sync.Pool{New: func() any { return new(bandBuffer) }}

// Spectrum returns all the bands of one pixel.
func (c *Cube) Spectrum(line, sample int) ([]Reading, error) {
	buffer, _ := bandBuffers.Get().(*bandBuffer)
	defer bandBuffers.Put(buffer)
	size := c.kind.Size()
	rowBytes := c.samples * size
	together := (len(buffer)-size)/rowBytes + 1
	spectrum, value := make([]Reading, len(c.Bands)), make([]float32, 1)
	for band := range spectrum {
		if band%together == 0 {
			bands := min(together, len(spectrum)-band)
			if err := c.readAt(buffer[:(bands-1)*rowBytes+size], line, band, sample); err != nil {
				return nil, err
			}
		}
		Decode(value, buffer[band%together*rowBytes:], c.kind, c.Missing)
		spectrum[band] = NewReading(&c.Bands[band], value[0])
	}
	return spectrum, nil
}

// PassDir returns the directory of a pass's cube.hdr and cube.img.
func PassDir(state string, id store.PassID) string {
	return filepath.Join(state, "passes", id.Instrument, id.Name)
}

// ReplacedDir is where a pass's old files lie while a rerun takes their place.
func ReplacedDir(state string, id store.PassID) string { return PassDir(state, id) + "~replaced" }

// holdFiles returns the folder whose files belong to a pass's present record. Neither is replaced or deleted until
// release is called. A rerun takes the folder before the record, and a crash or a full disk may come between the two.
func (s *Server) holdFiles(id store.PassID) (dir string, release func()) {
	s.Files.Lock()
	dir = ReplacedDir(s.State, id)
	_, noFolder := os.Stat(dir)
	_, noRerun := s.Store.Pass(id.Rerun())
	if noFolder != nil || noRerun != nil {
		dir = PassDir(s.State, id)
	}
	return dir, s.Files.Unlock
}

// unchanged fails if a pass's name no longer leads to the result with a serial. The store is read by name, so an
// answer that takes several reads calls this after them, lest it be made of two results.
func (s *Server) unchanged(id store.PassID, serial uint64) error {
	now, err := s.Store.Pass(id)
	if err == nil && now.Serial != serial {
		return replaced(id)
	}
	return err
}

func replaced(id store.PassID) error {
	return Failf(http.StatusNotFound, "pass %s was deleted or run again while it was being read: ask again", id)
}
