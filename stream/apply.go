package stream

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/resample"
)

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
	// References, unless nil, correct the source's raw counts.
	References *References
	// Blur is the standard deviation of a Gaussian, across and along track, in pixels of the result.
	Blur [2]float64

	// ReadField gives a line of the field, and ReadSource one of the source or else reports a gap. Without
	// ReadField, the source lies on the result's grid already.
	ReadField  func(dst *calib.Row, line int) error
	ReadSource func(dst []byte, line int) (there bool, err error)
}

// Cube returns the format of the result.
func (w *Warp) Cube() Format {
	source := w.References.Corrected(w.Source)
	f := source
	f.Samples = w.Samples
	f.chooseValues(&source, &source)
	return f
}

// Check reports whether the sizes and scales are within the limits.
func (w *Warp) Check() error {
	if err := cmp.Or(w.Source.Check(), w.References.check(&w.Source)); err != nil {
		return err
	}
	if out := w.Cube(); out.Check() != nil {
		return fmt.Errorf("the result would have %w", out.Check())
	}
	if !(min(w.ScaleX, w.ScaleY) >= 1.0/MaxScale && max(w.ScaleX, w.ScaleY) <= MaxScale) {
		return fmt.Errorf("the scales are %.7g and %.7g; 1/%d to %d is supported", w.ScaleX, w.ScaleY, MaxScale, MaxScale)
	}
	if !(min(w.Blur[0], w.Blur[1]) >= 0 && max(w.Blur[0], w.Blur[1]) <= MaxBlur) {
		return fmt.Errorf("the blur is %.3g and %.3g pixels; 0 to %d is supported", w.Blur[0], w.Blur[1], MaxBlur)
	}
	if w.ReadField == nil && (w.Source.Samples != w.Samples || w.ScaleX != 1 || w.ScaleY != 1) {
		return errors.New("a source on another grid than the result needs a field")
	}
	if n := len(w.Keystone); n != 0 && n != w.Source.Bands {
		return fmt.Errorf("keystone for %d bands, but the cube has %d", n, w.Source.Bands)
	}
	return nil
}

// Run hands the result to write, some whole lines at a time. It holds only the source lines in use.
func (w *Warp) Run(ctx context.Context, write func(pixels []byte) error) error {
	return (&Stack{Layers: []*Warp{w}}).Run(ctx, write)
}

// Band is Run for a single band that is measured or drawn, not written. It fills dst, which has the result's size,
// from the lines that read gives in place of ReadSource. Of Source, only Samples counts. NaN is no-data in both.
func (w *Warp) Band(ctx context.Context, dst kernel.Plane, read func(dst []float32, line int) error) error {
	job, values := *w, make([]float32, w.Source.Samples)
	job.Source = Format{Samples: len(values), Bands: 1, Type: Float32}
	job.ReadSource = func(pixels []byte, line int) (bool, error) {
		err := read(values, line)
		_, _ = binary.Encode(pixels, binary.LittleEndian, values) // it is a line of them
		return true, err
	}
	format, y := job.Cube(), 0
	decode := format.Decoder()
	return job.Run(ctx, func(pixels []byte) error {
		for line := range slices.Chunk(pixels, format.LineBytes()) {
			decode(dst.Row(y), line, 0)
			y++
		}
		return nil
	})
}
