package stream

import (
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/resample"
)

// maxWarpBytes bounds the source lines that a few lines of a Warp's field may draw on.
const maxWarpBytes = 2<<30 - 1

// Warp resamples a cube along a field that is already known, as a Pipeline does its moving detector.
type Warp struct {
	Source      Format
	SourceLines int
	// Samples and Lines are the size of the field, and so of the result.
	Samples, Lines int
	// ScaleX and ScaleY are source pixels for each pixel of the result.
	ScaleX, ScaleY float64
	Resampling     resample.Method
	// Keystone has an entry for each band, or is empty.
	Keystone []calib.Keystone

	// ReadField gives a line of the field, and ReadSource one of the source or else reports a gap.
	ReadField  func(dst *calib.Row, line int) error
	ReadSource func(dst []byte, line int) (there bool, err error)
}

// Cube returns the format of the result.
func (w *Warp) Cube() Format {
	f := w.Source
	f.Samples = w.Samples
	f.chooseValues(&w.Source, &w.Source)
	return f
}

// Check reports whether the sizes and scales are within the limits.
func (w *Warp) Check() error {
	if err := w.Source.Check(); err != nil {
		return err
	}
	if out := w.Cube(); out.Check() != nil {
		return fmt.Errorf("the result would have %w", out.Check())
	}
	if !(min(w.ScaleX, w.ScaleY) >= 1.0/MaxScale && max(w.ScaleX, w.ScaleY) <= MaxScale) {
		return fmt.Errorf("the scales are %.7g and %.7g; 1/%d to %d is supported", w.ScaleX, w.ScaleY, MaxScale, MaxScale)
	}
	if n := len(w.Keystone); n != 0 && n != w.Source.Bands {
		return fmt.Errorf("keystone for %d bands, but the cube has %d", n, w.Source.Bands)
	}
	return nil
}

// Run hands the result to write, some whole lines at a time. It holds only the source lines in use.
func (w *Warp) Run(ctx context.Context, write func(pixels []byte) error) error {
	if err := w.Check(); err != nil {
		return err
	}
	out := w.Cube()
	t := newTransfer(&w.Source, &out, w.Resampling, w.ScaleX, w.ScaleY)
	for band := range out.Bands {
		t.routes = append(t.routes, route{from: band, to: band})
	}
	t.aim(w.Keystone)
	size := batchLines(out.LineBytes(), runtime.GOMAXPROCS(0), 8*partLines)
	team := kernel.NewTeam(min(runtime.GOMAXPROCS(0), size/partLines))
	defer team.Close()
	warpers := make([]*warper, team.Workers())
	for i := range warpers {
		warpers[i] = newWarper(t, 2*partLines)
	}

	field, source := newRows(size, w.Samples), slider{window: window{codec: t.in}}
	batch := part{pixels: make([]byte, size*out.LineBytes()), bands: out.Bands, rowBytes: t.out.rowBytes}
	job := kernel.JobFunc(func(worker, index int) {
		p := batch.part(index)
		warpers[worker].warp(&p, t.routes, field[index*partLines:], &source.window, source.first, source.first+len(source.lines))
	})
	for ; batch.first < w.Lines; batch.first += size {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		batch.lines = min(size, w.Lines-batch.first)
		from, to, err := w.readField(field[:batch.lines], batch.first, t)
		if err != nil {
			return err
		}
		if err := source.slide(w, from, to); err != nil {
			return err
		}
		team.Run(job, batch.parts())
		if err := write(batch.pixels[:batch.lines*out.LineBytes()]); err != nil {
			return err
		}
	}
	return nil
}

// readField fills rows from line first on, and returns the source lines [from, to) that they draw on.
func (w *Warp) readField(rows []*calib.Row, first int, t *transfer) (from, to int, err error) {
	low, high, reach := math.Inf(1), math.Inf(-1), float64(t.plan.Reach()+maxKeystone+1)
	for i, row := range rows {
		if err := w.ReadField(row, first+i); err != nil {
			return 0, 0, err
		}
		for _, dy := range row.DY {
			if _, v := t.geometry.Position(0, float64(first+i), 0, float64(dy), false); v > -reach && v < float64(w.SourceLines)+reach {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	if low > high {
		return 0, 0, nil
	}
	from, to = int(max(low-reach, 0)), int(min(high+reach+1, float64(w.SourceLines)))
	if int64(to-from)*int64(w.Source.LineBytes()) > maxWarpBytes {
		return 0, 0, fmt.Errorf("the field at line %d draws on lines %d to %d of the cube, which take more than 2 GiB", first, from, to-1)
	}
	return from, to, nil
}

// slider is a window that moves along a Warp's source.
type slider struct {
	window
	before window
	free   [][]byte
}

// slide moves the window to [from, to), reading the lines that it does not hold yet.
func (s *slider) slide(w *Warp, from, to int) error {
	s.before.first, s.before.lines, s.lines = s.first, s.lines, s.before.lines
	s.reset(from, to)
	for i, pixels := range s.before.lines {
		if line := s.before.first + i; line >= from && line < to {
			s.lines[line-from] = pixels
		} else if pixels != nil {
			s.free = append(s.free, pixels)
		}
	}
	for line := from; line < to; line++ {
		if line >= s.before.first && line < s.before.first+len(s.before.lines) {
			continue
		}
		if len(s.free) == 0 {
			s.free = append(s.free, make([]byte, w.Source.LineBytes()))
		}
		pixels := s.free[len(s.free)-1]
		there, err := w.ReadSource(pixels, line)
		if err != nil {
			return err
		}
		if there {
			s.lines[line-from], s.free = pixels, s.free[:len(s.free)-1]
		}
	}
	return nil
}
