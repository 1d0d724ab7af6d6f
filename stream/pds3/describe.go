package pds3

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// specialKeys name stored values that are no measurement. The first that a label has is the no-data value.
var specialKeys = []string{
	"CORE_NULL", "MISSING_CONSTANT", "MISSING", "NULL", "NULL_CONSTANT", "INVALID_CONSTANT", "UNKNOWN_CONSTANT",
	"CORE_LOW_REPR_SATURATION", "CORE_LOW_INSTR_SATURATION", "CORE_HIGH_REPR_SATURATION", "CORE_HIGH_INSTR_SATURATION",
	"LOW_REPR_SATURATION", "LOW_INSTR_SATURATION", "HIGH_REPR_SATURATION", "HIGH_INSTR_SATURATION",
}

// describe adds all that an object says besides its layout to info, whose shape is known.
func (o *object) describe(info *cube.Info, vax bool) {
	info.Description = text.OneLine(o.instrument() + " " + o.inherited("PRODUCT_ID").first())
	for _, key := range specialKeys {
		if v, ok := storedValue(o.entries[key].first(), info.Type, vax); ok {
			sidecar.AddFill(info, v)
		}
	}
	if unit := cmp.Or(o.word("BAND_BIN_UNIT"), o.entries["BAND_BIN_CENTER"].unit); unit != "NONE" {
		info.SetWavelengths(o.bandNumbers(info, "BAND_BIN_CENTER"), o.bandNumbers(info, "BAND_BIN_WIDTH"), unit)
	}
	if names := o.entries["BAND_NAME"].items; len(names) == info.Bands && names[0] != "N/A" && names[0] != "NULL" {
		info.BandNames = names
	}
	info.Gains = o.scaling(info, 1, "BAND_BIN_MULTIPLIER", "CORE_MULTIPLIER", "SCALING_FACTOR")
	info.Offsets = o.scaling(info, 0, "BAND_BIN_BASE", "CORE_BASE", "OFFSET")
}

func (o *object) bandNumbers(info *cube.Info, key string) []float64 {
	return info.BandNumbers(key, o.entries[key].items)
}

// scaling returns each band's gain or offset from the first of some entries, or nil if all are neutral.
func (o *object) scaling(info *cube.Info, neutral float64, keys ...string) []float64 {
	for _, key := range keys {
		values := text.Floats(o.entries[key].items)
		if len(values) == 1 {
			values = slices.Repeat(values, info.Bands)
		}
		if len(values) == info.Bands && slices.ContainsFunc(values, func(v float64) bool { return v != neutral }) {
			return values
		}
	}
	return nil
}

// storedValue reads a special value, which is a number or the bits of one: 16#FF7FFFFB#. Some tools
// write the bits of a negative float as a decimal integer.
func storedValue(item string, t stream.SampleType, vax bool) (v float64, ok bool) {
	bits, err := strconv.ParseUint(item, 10, 32)
	pattern := err == nil && t == stream.Float32 && bits >= 0xff000000
	if radix, digits, based := strings.Cut(strings.TrimSuffix(item, "#"), "#"); based {
		base, _ := strconv.Atoi(radix)
		bits, err = strconv.ParseUint(digits, base, 64)
		pattern = err == nil
	}
	switch {
	case pattern && vax:
		v = float64(raw.FromVAX(uint32(bits)))
	case pattern:
		v = t.Value(binary.LittleEndian.AppendUint64(nil, bits), 0)
	default:
		if v, err = strconv.ParseFloat(item, 64); err != nil {
			return 0, false
		}
		if t == stream.Float32 {
			v = float64(float32(v))
		}
	}
	return v, !math.IsNaN(v) && !math.IsInf(v, 0)
}
