package gdal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/scratch"
)

// sampleTypes are GDAL's types that its ENVI driver writes in every version.
var sampleTypes = map[string]stream.SampleType{
	"Byte": stream.Uint8, "UInt16": stream.Uint16, "Int16": stream.Int16, "UInt32": stream.Uint32, "Int32": stream.Int32,
	"Float32": stream.Float32, "Float64": stream.Float64,
}

// widened gives the type that each of the others is read as.
var widened = map[string]string{"Int8": "Int16", "Float16": "Float32", "Int64": "Float64", "UInt64": "Float64"}

// typeOf returns the type that values are converted to, by GDAL's name for it and by ours.
func typeOf(name string) (string, stream.SampleType, error) {
	name = cmp.Or(widened[name], name)
	t, known := sampleTypes[name]
	if !known {
		return "", 0, fmt.Errorf("its values are of type %.40q; only real numbers can be registered", name)
	}
	return name, t, nil
}

// toPlain starts the command line that writes a raster's plain values, as a type and in an interleave.
func toPlain(typeName, interleave string) []string {
	return []string{"gdal_translate", "-q", "-of", "ENVI", "-co", "INTERLEAVE=" + interleave, "-ot", typeName}
}

// converted is a raster that GDAL turns into plain values when its first line is read.
type converted struct {
	// ctx is that of the opening, since ReadLine has none.
	ctx  context.Context
	info *cube.Info
	path string
	// steps are command lines, each without its output. After the first, each lacks its input too, which is
	// the output of the step before.
	steps [][]string
	order [3]raw.Axis
	// southUp says that the lines are stored from the last to the first.
	southUp bool

	plain cube.Reader
	err   error
}

func (c *converted) Info() *cube.Info { return c.info }

func (c *converted) ReadLine(dst []byte, line int) error {
	if err := c.info.CheckRead(dst, line); err != nil {
		return err
	}
	if c.plain == nil && c.err == nil {
		c.err = c.convert()
	}
	if c.err != nil {
		return fmt.Errorf("%s: %w", c.path, c.err)
	}
	if c.southUp {
		line = c.info.Lines - 1 - line
	}
	return c.plain.ReadLine(dst, line)
}

// convert leaves the plain values in a file that is open and has no name.
func (c *converted) convert() (err error) {
	if err := scratch.CheckRoom(int64(len(c.steps)) * min(c.info.Bytes(), 1<<60)); err != nil {
		return err
	}
	folder, err := scratch.New()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	var files []string
	for i, step := range c.steps {
		files = append(files, filepath.Join(folder.Path, fmt.Sprint("step", i, ".out")))
		args := slices.Concat(step[1:], files[max(i-1, 0):])
		out, err := run(c.ctx, folder.Path, c.info.Bytes()+maxOutput, step[0], args...)
		if err != nil {
			return err
		}
		// GDAL may fill what it could not read with zeros, and still exit with 0.
		if out.failures != nil {
			return fmt.Errorf("%s failed: %s", step[0], out.failures[0])
		}
	}
	plain := files[len(files)-1]
	if size := raw.Size(plain); size != c.info.Bytes() {
		return fmt.Errorf("GDAL wrote %d bytes, and %d were expected", size, c.info.Bytes())
	}
	shape := &cube.Info{Format: c.info.Format, Lines: c.info.Lines}
	c.plain, err = raw.Open(plain, shape, raw.Layout{Order: c.order, BigEndian: raw.HostIsBigEndian})
	return err
}

func (c *converted) Close() error {
	if c.plain == nil {
		return nil
	}
	return c.plain.Close()
}
