package offline

import (
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// mask is a raster on the fixed grid that is not zero where pixels are not to be matched. It holds a bit for each.
type mask struct {
	samples int
	bits    []byte
}

// readMask gives the options the mask, if there is one: the first band of a raster. Where that has no value, the pixel is matched.
func (r *Registration) readMask() error {
	if r.MaskFile == "" {
		return nil
	}
	raster, err := formats.Open(r.MaskFile)
	if err != nil {
		return err
	}
	defer func() { _ = raster.Close() }() // it was only read
	info, fixed := raster.Info(), r.Fixed.Info()
	if info.Samples != fixed.Samples || info.Lines != fixed.Lines {
		return fmt.Errorf("the mask %s has %d samples x %d lines, but the fixed cube has %d x %d",
			r.MaskFile, info.Samples, info.Lines, fixed.Samples, fixed.Lines)
	}
	m := &mask{samples: info.Samples, bits: make([]byte, (int64(info.Samples)*int64(info.Lines)+7)/8)}
	pixels := make([]byte, info.LineBytes())
	for line := range info.Lines {
		there, err := cube.ReadIfThere(raster, pixels, line)
		if err != nil {
			return err
		}
		for x := 0; x < info.Samples && there; x++ {
			v := info.Type.Value(pixels, x)
			if v != 0 && !math.IsNaN(v) && !(info.HasNoData && v == info.NoData) {
				at := m.index(x, line)
				m.bits[at/8] |= 1 << (at % 8)
			}
		}
	}
	r.Config.Options.Mask = m
	r.Outputs.Protected = slices.Concat(r.Outputs.Protected, info.Files)
	return nil
}

func (m *mask) index(x, line int) int64 { return int64(line)*int64(m.samples) + int64(x) }

// Exclude implements calib.Mask.
func (m *mask) Exclude(values []float32, line int) {
	for x := range values[:m.samples] {
		at := m.index(x, line)
		if m.bits[at/8]&(1<<(at%8)) != 0 {
			values[x] = float32(math.NaN())
		}
	}
}
