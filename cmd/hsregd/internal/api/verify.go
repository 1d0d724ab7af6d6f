package api

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

// ImageName is the file with the lines of a pass's cube.
const ImageName = "cube.img"

// ErrCube marks a cube that is not as it was written.
var ErrCube = errors.New("the cube is damaged")

// CheckCubeSize sees that a cube has room for its durable lines, and for no more once it is complete.
func CheckCubeSize(path string, lineBytes int, p *store.Progress) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	want := int64(p.Lines) * int64(lineBytes)
	if info.Size() < want || p.Done && info.Size() > want {
		return fmt.Errorf("%w: %s has %d bytes, but its %d durable lines take %d", ErrCube, path, info.Size(), p.Lines, want)
	}
	return nil
}

// VerifyCube compares a cube's size and bytes with the record of its pass. It hands each read to step,
// which may pace it or give up.
func VerifyCube(path string, lineBytes int, p *store.Progress, step func(read func() error) error) error {
	const chunkBytes = 1 << 20
	if err := CheckCubeSize(path, lineBytes, p); err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // it was only read
	var sum uint32
	buffer := make([]byte, chunkBytes)
	end := int64(p.Lines) * int64(lineBytes)
	for at := end - int64(p.CubeSumLines)*int64(lineBytes); at < end; at += chunkBytes {
		chunk := buffer[:min(chunkBytes, end-at)]
		err := step(func() error {
			_, err := file.ReadAt(chunk, at)
			sum = crc32.Update(sum, crc32.IEEETable, chunk)
			return err
		})
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("%w: %s was cut short while it was read", ErrCube, path)
		} else if err != nil {
			return err
		}
	}
	if sum != p.CubeSum {
		return fmt.Errorf("%w: %s has CRC-32 %08x, but was written with %08x", ErrCube, path, sum, p.CubeSum)
	}
	return nil
}

// Checked is the result of a check of the database.
type Checked struct {
	store.Census
	// Cubes is there if they were asked for.
	Cubes *CubeCensus `json:"cubes,omitempty"`
}

// CubeCensus says what has become of the passes' cubes.
type CubeCensus struct {
	// Whole counts those that have their size and checksum, and Unsummed those that have their size but
	// were begun by a build that kept no checksum. Absent counts those of complete passes that were taken away.
	Whole    int `json:"whole"`
	Unsummed int `json:"unsummed"`
	Absent   int `json:"absent"`
	// Damaged has a sentence for each of the others.
	Damaged []string `json:"damaged"`
}

func (s *Server) check(c *call) error {
	census, err := s.Store.Check(c.Context())
	if err != nil {
		return err
	}
	answer := Checked{Census: *census}
	if c.flag("cubes") {
		answer.Cubes, err = s.checkCubes(c.Context())
	}
	return reply(c, answer, err)
}

func (s *Server) checkCubes(ctx context.Context) (*CubeCensus, error) {
	passes, err := s.Store.Passes(store.PassQuery{})
	if err != nil {
		return nil, err
	}
	census := &CubeCensus{Damaged: []string{}}
	paced := func(read func() error) error { return s.Pacer.Do(ctx, read) }
	for _, listed := range passes {
		p, err := s.checkCube(listed.ID, paced)
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case p == nil || p.LineBytes == 0 || p.Progress.Lines == 0:
		case errors.Is(err, fs.ErrNotExist) && p.Progress.Done:
			census.Absent++
		case err != nil:
			census.Damaged = append(census.Damaged, fmt.Sprintf("pass %s: %v", p.ID, err))
		case p.Progress.CubeSumLines < p.Progress.Lines:
			census.Unsummed++
		default:
			census.Whole++
		}
	}
	return census, nil
}

// checkCube verifies a pass's cube, and returns the record that it was compared with, or nil if the pass is gone. It
// holds no lock while it reads, so it starts again if the pass has been replaced meanwhile.
func (s *Server) checkCube(id store.PassID, step func(read func() error) error) (checked *store.Pass, damage error) {
	var path string
	for {
		dir, release := s.holdFiles(id)
		now, gone := s.Store.Pass(id)
		release()
		if gone != nil {
			return nil, nil
		}
		if checked != nil && checked.Serial == now.Serial && path == filepath.Join(dir, ImageName) {
			return checked, damage
		}
		checked, path = now, filepath.Join(dir, ImageName)
		damage = VerifyCube(path, checked.LineBytes, &checked.Progress, step)
	}
}

// Mend says what to do about a bad record.
func Mend(f store.Fault) string {
	if f.Instrument != "" && f.Pass == "" {
		return f.String() + "; 'hsregd calib import' or 'calib reset' mends its current state, and 'hsregd db salvage' any record"
	}
	return f.String() + "; 'hsregd db salvage' mends it"
}

// tolerate turns the faults of some records into sentences, and returns any other error.
func tolerate(err error) (damaged []string, other error) {
	faults, other := store.SplitFaults(err)
	return lists.Map(faults, Mend), other
}
