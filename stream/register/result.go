package register

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/reference"
)

// Result is a registration that is held in memory.
type Result struct {
	Outcome
	Field *Field
	// Cube has both detectors' bands on the fixed grid. It is nil if Config.NoCube was set.
	Cube *Cube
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
// Raw counts are corrected by the references that came with their files, unless Config has others.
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
	err = p.readReferences()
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
	result := &Result{Outcome: *outcome, Field: p.field(outcome, kept.rows)}
	if !p.Config.NoCube {
		result.Cube = p.merged(outcome, kept.pixels)
	}
	return result, nil
}

func (p *Pair) readReferences() (err error) {
	c := &p.Config
	detectors := [2]stream.Detector{c.Fixed, c.Fixed.Other()}
	for i, scene := range [2]*cube.Info{p.Fixed.Info(), p.Moving.Info()} {
		if c.References[detectors[i]] == nil {
			c.References[detectors[i]], _, err = reference.Files{Dark: scene.Dark, White: scene.White}.Read(scene)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name(scene), err)
		}
	}
	return nil
}

func (p *Pair) field(o *Outcome, rows []*calib.Row) *Field {
	fixed, moving := p.Fixed.Info(), p.Moving.Info()
	g := p.Config.Geometry()
	return &Field{Rows: rows, Info: field.Info{
		Samples: fixed.Samples, Lines: fixed.Lines, MovingSamples: moving.Samples, MovingLines: moving.Lines,
		ScaleX: g.ScaleX, ScaleY: g.ScaleY, Mirrored: o.Mirrored, Reversed: o.Reversed, Map: fixed.Map, MovingMap: moving.Map,
		Keys: fixed.Keys, MovingKeys: moving.Keys,
		FixedKeystone: o.Calibration.FixedKeystone, MovingKeystone: o.Calibration.MovingKeystone,
	}}
}

func (p *Pair) merged(o *Outcome, pixels []byte) *Cube {
	format, origins := p.Config.Cube()
	info := cube.Info{Format: format, Lines: p.Fixed.Info().Lines, Map: p.Fixed.Info().Map, Keys: p.Fixed.Info().Keys.Place(0, 1)}
	for _, origin := range origins {
		info.Detectors = append(info.Detectors, origin.String())
	}
	o.Tags(info.SetTag)
	return &Cube{Header: info, Pixels: pixels}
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
