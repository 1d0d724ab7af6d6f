package compose

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
)

type sequence struct {
	parts
	info *cube.Info
}

// Sequence returns the lines of several cubes, one after another, as one cube. Closing the result closes
// the cubes, and so does a failure.
func Sequence(cubes ...cube.Reader) (cube.Reader, error) {
	info := *cubes[0].Info()
	s := &sequence{parts: cubes, info: &info}
	lines := int64(info.Lines)
	for _, r := range cubes[1:] {
		part := r.Info()
		if part.Samples != info.Samples || part.Bands != info.Bands || part.Type != info.Type || !slices.Equal(part.Wavelengths, info.Wavelengths) {
			return nil, errors.Join(fmt.Errorf("%s does not continue %s: their widths, bands or types differ", part.Name, info.Name), s.Close())
		}
		lines += int64(part.Lines)
		info.Files = union(info.Files, part.Files)
		info.Warnings = union(info.Warnings, part.Warnings)
	}
	if err := info.SetShape(int64(info.Samples), lines, int64(info.Bands), info.Type); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *sequence) Info() *cube.Info { return s.info }

func (s *sequence) ReadLine(dst []byte, line int) error {
	if err := s.info.CheckRead(dst, line); err != nil {
		return err
	}
	part := 0
	for line >= s.parts[part].Info().Lines {
		line -= s.parts[part].Info().Lines
		part++
	}
	return s.parts[part].ReadLine(dst, line)
}

type stretch struct {
	cube.Reader
	info  *cube.Info
	first int
}

// Lines returns the lines [from, to) of a cube, whose place on the ground it does not move. Closing the result closes r.
func Lines(r cube.Reader, from, to int) cube.Reader {
	info := *r.Info()
	info.Lines = to - from
	return &stretch{r, &info, from}
}

func (s *stretch) Info() *cube.Info { return s.info }

// Unmask serves [cube.Unmask].
func (s *stretch) Unmask() { cube.Unmask(s.Reader) }

func (s *stretch) ReadLine(dst []byte, line int) error {
	if err := s.info.CheckRead(dst, line); err != nil {
		return err
	}
	return s.Reader.ReadLine(dst, s.first+line)
}

type released struct {
	cube.Reader
	release func() error
}

// OnClose returns a reader that calls release once r is closed.
func OnClose(r cube.Reader, release func() error) cube.Reader { return &released{r, release} }

// Unmask serves [cube.Unmask].
func (r *released) Unmask() { cube.Unmask(r.Reader) }

func (r *released) Close() error { return errors.Join(r.Reader.Close(), r.release()) }
