package stream

import (
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/warp"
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
	t := warp.NewTransfer(w.Source.codec(), out.codec(), w.Resampling, w.ScaleX, w.ScaleY)
	for band := range out.Bands {
		t.Routes = append(t.Routes, warp.Route{From: band, To: band})
	}
	t.Aim(w.Keystone)
	size := warp.BatchLines(out.LineBytes(), runtime.GOMAXPROCS(0), 8*warp.PartLines)
	team := kernel.NewTeam(min(runtime.GOMAXPROCS(0), size/warp.PartLines))
	defer team.Close()
	warpers := make([]*warp.Warper, team.Workers())
	for i := range warpers {
		warpers[i] = warp.NewWarper(t, 2*warp.PartLines)
	}

	field, source := warp.NewRows(size, w.Samples), slider{Window: ring.Window{Codec: t.In}}
	batch := warp.Part{Pixels: make([]byte, size*out.LineBytes()), Bands: out.Bands, RowBytes: t.Out.RowBytes}
	job := kernel.JobFunc(func(worker, index int) {
		p := batch.Share(index)
		warpers[worker].Warp(&p, t.Routes, field[index*warp.PartLines:], &source.Window, source.First, source.First+len(source.Lines))
	})
	for ; batch.First < w.Lines; batch.First += size {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		batch.Lines = min(size, w.Lines-batch.First)
		from, to, err := w.readField(field[:batch.Lines], batch.First, t)
		if err != nil {
			return err
		}
		if err := source.slide(w, from, to); err != nil {
			return err
		}
		team.Run(job, batch.Parts())
		if err := write(batch.Pixels[:batch.Lines*out.LineBytes()]); err != nil {
			return err
		}
	}
	return nil
}

// readField fills rows from line first on, and returns the source lines [from, to) that they draw on.
func (w *Warp) readField(rows []*calib.Row, first int, t *warp.Transfer) (from, to int, err error) {
	low, high := math.Inf(1), math.Inf(-1)
	reach := float64(t.Reach())
	geometry := calib.Geometry{ScaleX: w.ScaleX, ScaleY: w.ScaleY}
	for i, row := range rows {
		if err := w.ReadField(row, first+i); err != nil {
			return 0, 0, err
		}
		for _, dy := range row.DY {
			if _, v := geometry.Position(0, float64(first+i), 0, float64(dy), false); v > -reach && v < float64(w.SourceLines)+reach {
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
	ring.Window
	before ring.Window
	free   [][]byte
}

// slide moves the window to [from, to), reading the lines that it does not hold yet.
func (s *slider) slide(w *Warp, from, to int) error {
	s.before.First, s.before.Lines, s.Lines = s.First, s.Lines, s.before.Lines
	s.Reset(from, to)
	for i, pixels := range s.before.Lines {
		if line := s.before.First + i; line >= from && line < to {
			s.Lines[line-from] = pixels
		} else if pixels != nil {
			s.free = append(s.free, pixels)
		}
	}
	for line := from; line < to; line++ {
		if line >= s.before.First && line < s.before.First+len(s.before.Lines) {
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
			s.Lines[line-from], s.free = pixels, s.free[:len(s.free)-1]
		}
	}
	return nil
}
