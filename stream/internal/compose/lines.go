package compose

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
)

// view is a cube whose lines come from others, which it closes and unmasks with itself.
type view struct {
	parts []cube.Reader
	info  *cube.Info
	// read fills dst with a line, once both are known to fit the cube.
	read func(dst []byte, line int) error
	// unmasked says that the stored values are wanted. release, unless nil, is called once the parts are closed.
	unmasked bool
	release  func() error
}

func (v *view) Info() *cube.Info { return v.info }

func (v *view) ReadLine(dst []byte, line int) error {
	if err := v.info.CheckRead(dst, line); err != nil {
		return err
	}
	return v.read(dst, line)
}

// Unmask serves [cube.Unmask].
func (v *view) Unmask() {
	v.unmasked = true
	for _, r := range v.parts {
		cube.Unmask(r)
	}
}

func (v *view) Close() error {
	err := CloseAll(v.parts...)
	if v.release != nil {
		err = errors.Join(err, v.release())
	}
	return err
}

// Sequence returns the lines of several cubes, one after another, as one cube. Closing the result closes
// the cubes, and so does a failure.
func Sequence(cubes ...cube.Reader) (cube.Reader, error) {
	info := *cubes[0].Info()
	lines := int64(info.Lines)
	for _, r := range cubes[1:] {
		part := r.Info()
		if part.Samples != info.Samples || part.Bands != info.Bands || part.Type != info.Type || !slices.Equal(part.Wavelengths, info.Wavelengths) {
			return nil, errors.Join(fmt.Errorf("%s does not continue %s: their widths, bands or types differ", part.Name, info.Name), CloseAll(cubes...))
		}
		lines += int64(part.Lines)
		info.Files = Union(info.Files, part.Files)
		info.Warnings = Union(info.Warnings, part.Warnings)
	}
	if err := info.SetShape(int64(info.Samples), lines, int64(info.Bands), info.Type); err != nil {
		return nil, errors.Join(err, CloseAll(cubes...))
	}
	return &view{parts: cubes, info: &info, read: func(dst []byte, line int) error {
		part := 0
		for line >= cubes[part].Info().Lines {
			line -= cubes[part].Info().Lines
			part++
		}
		return cubes[part].ReadLine(dst, line)
	}}, nil
}

// Lines returns the lines [from, to) of a cube, whose place on the ground it does not move. Closing the result closes r.
func Lines(r cube.Reader, from, to int) cube.Reader {
	info := *r.Info()
	info.Lines = to - from
	return &view{parts: []cube.Reader{r}, info: &info, read: func(dst []byte, line int) error { return r.ReadLine(dst, from+line) }}
}

// OnClose returns a reader that calls release once r is closed.
func OnClose(r cube.Reader, release func() error) cube.Reader {
	return &view{parts: []cube.Reader{r}, info: r.Info(), read: r.ReadLine, release: release}
}
