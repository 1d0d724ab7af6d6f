package stream

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/hsregd/hsregd/stream/internal/merge"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// Stack makes one cube of the bands of several Warps, whose results have one size.
type Stack struct {
	Layers []*Warp
	// Order is NativeOrder for one layer after another.
	Order Order
}

// SourceBand is a band of one of several sources. Both count from 0.
type SourceBand struct{ Source, Band int }

// Cube returns the format of the result, and where each of its bands comes from.
func (s *Stack) Cube() (Format, []SourceBand) {
	var formats []Format
	var bands []SourceBand
	var names []string
	for i, w := range s.Layers {
		formats, names = append(formats, w.References.Corrected(w.Source)), append(names, fmt.Sprintf("cube %d band", i+1))
		for band := range w.Source.Bands {
			bands = append(bands, SourceBand{i, band})
		}
	}
	if s.Order == WavelengthOrder {
		slices.SortStableFunc(bands, func(a, b SourceBand) int { return compareWavelengths(formats, a, b) })
	}
	f := describeBands(formats, names, bands)
	values := formats[0]
	for i := min(1, len(formats)-1); i < len(formats); i++ {
		values.chooseValues(&values, &formats[i])
	}
	f.Samples, f.Type = s.Layers[0].Samples, values.Type
	f.Special = formats[0].Special
	f.HasNoData, f.NoData = true, values.NoData
	return f, bands
}

// Check reports whether the layers agree, and are within the limits.
func (s *Stack) Check() error {
	if len(s.Layers) == 0 {
		return errors.New("a stack needs a layer")
	}
	for _, w := range s.Layers {
		if err := w.Check(); err != nil {
			return err
		}
		if w.Samples != s.Layers[0].Samples || w.Lines != s.Layers[0].Lines {
			return errors.New("the layers of a stack differ in size")
		}
		if s.Order != NativeOrder && len(w.Source.Wavelengths) == 0 {
			return errors.New("a cube has no wavelengths, so the order must be native")
		}
	}
	out, _ := s.Cube()
	if err := out.Check(); err != nil {
		return fmt.Errorf("the result would have %w", err)
	}
	return nil
}

// Run hands the result to write, some whole lines at a time. It holds only the source lines in use.
func (s *Stack) Run(ctx context.Context, write func(pixels []byte) error) error {
	if err := s.Check(); err != nil {
		return err
	}
	out, bands := s.Cube()
	routes := make([][]warp.Route, len(s.Layers))
	for to, b := range bands {
		routes[b.Source] = append(routes[b.Source], warp.Route{From: b.Band, To: to})
	}
	plan := merge.Plan{Bands: out.Bands, Workers: runtime.GOMAXPROCS(0), MostRows: slices.Repeat([]int{2 * warp.PartLines}, len(s.Layers))}
	plan.BatchLines = warp.BatchLines(out.LineBytes(), plan.Workers, 8*warp.PartLines)
	var all layers
	for i, w := range s.Layers {
		all = append(all, newLayer(w, &out, routes[i], plan.BatchLines))
		plan.Transfers = append(plan.Transfers, all[i].transfer)
	}
	m, pixels := merge.New(&plan), make([]byte, plan.BatchLines*out.LineBytes())
	defer m.Close()
	for first := 0; first < s.Layers[0].Lines; first += plan.BatchLines {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		lines := min(plan.BatchLines, s.Layers[0].Lines-first)
		for _, l := range all {
			if err := l.read(first, lines); err != nil {
				return err
			}
		}
		m.Merge(pixels, &all, first, lines)
		if err := write(pixels[:lines*out.LineBytes()]); err != nil {
			return err
		}
	}
	return nil
}
