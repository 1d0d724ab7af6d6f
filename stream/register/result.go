package register

import (
	"context"
	"errors"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/describe"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
)

// Result is a registration that is held in memory.
type Result struct {
	Outcome
	Field *Field
	// Cube has both detectors' bands on the fixed grid. It is nil if Config.NoCube was set.
	Cube *Cube
	// Warnings tell what was doubtful in the references, and what the cube's header could not keep.
	Warnings []string
}

// Field says where each fixed pixel lies in the moving cube, by the convention of package field.
type Field struct {
	field.Info
	// Rows has an entry for each fixed line.
	Rows []*calib.Row
}

// Files registers two cubes, named as [formats.Open] takes them, with the default settings.
func Files(ctx context.Context, fixed, moving string) (*Result, error) {
	var cubes [2]cube.Reader
	for i, path := range [2]string{fixed, moving} {
		r, err := formats.OpenContext(ctx, path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = r.Close() }() // it was only read
		cubes[i] = r
	}
	return Pair{Fixed: cubes[0], Moving: cubes[1]}.Run(ctx)
}

// Run registers the pair, and returns the field, the verdict and the merged cube. A result that is not to be trusted is no
// error: see its Verdict. A pair of which nothing can be measured gives [ErrUnmeasured].
//
// Raw counts are corrected as by [Pair.ReadReferences].
func (p Pair) Run(ctx context.Context) (*Result, error) {
	if p.Fixed == nil || p.Moving == nil {
		return nil, errors.New("a pair needs a fixed and a moving cube")
	}
	if p.Config.Fixed == stream.SWIR {
		p.Config.Fixed = FixedDetector(p.Fixed.Info(), p.Moving.Info())
	}
	_, err := p.Place()
	if err != nil {
		return nil, err
	}
	used, err := p.ReadReferences()
	if err != nil {
		return nil, err
	}
	var kept keeper
	outcome, err := p.Stream(ctx, func() (stream.Sink, error) {
		kept = keeper{samples: p.Fixed.Info().Samples, pixels: kept.pixels[:0]}
		if format, _ := p.Config.Cube(); !p.Config.NoCube {
			kept.pixels = slices.Grow(kept.pixels, format.LineBytes()*p.Fixed.Info().Lines)
		}
		return &kept, nil
	})
	if err != nil {
		return nil, err
	}
	result := &Result{Outcome: *outcome, Field: &Field{Info: p.FieldInfo(), Rows: kept.rows}}
	f, c := result.Field, &result.Calibration
	f.Mirrored, f.FixedKeystone, f.MovingKeystone = outcome.Mirrored, c.FixedKeystone, c.MovingKeystone
	warn := func(warning string) { result.Warnings = append(result.Warnings, warning) }
	used[0].Warn(name(p.Fixed.Info()), warn)
	used[1].Warn(name(p.Moving.Info()), warn)
	if !p.Config.NoCube {
		result.Cube = &Cube{Header: *p.CubeInfo(warn), Pixels: kept.pixels}
		outcome.Tags(result.Cube.Header.SetTag)
		describe.Blur(&result.Cube.Header, &c.Blur)
	}
	return result, nil
}

// keeper is the sink that keeps everything.
type keeper struct {
	samples int
	rows    []*calib.Row
	pixels  []byte
}

func (k *keeper) WriteLines(_ int, pixels []byte) error {
	k.pixels = append(k.pixels, pixels...)
	return nil
}

func (k *keeper) Sync() error { return nil }

func (k *keeper) Commit(c *stream.Checkpoint) error {
	for line := c.First; line < c.Lines; line++ {
		row := calib.NewRow(k.samples)
		c.Field(row, line)
		k.rows = append(k.rows, row)
	}
	return nil
}

// Save writes the field to a new file, as [field.Create] names them.
func (f *Field) Save(path string) (err error) {
	info := f.Info
	w, err := field.Create(path, &info, field.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.Close()) }()
	for _, row := range f.Rows {
		err = w.WriteRow(row)
		if err != nil {
			return err
		}
	}
	return w.Commit(f.FixedKeystone, f.MovingKeystone)
}
