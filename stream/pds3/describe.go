package pds3

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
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

// crismFill is CRISM's no-data value, which its labels do not give.
const crismFill = 65535

func (o *object) instrument() string { return strings.ToUpper(o.inherited("INSTRUMENT_ID").first()) }

// addInstrument adds what is known of an instrument but not said in its labels.
func (o *object) addInstrument(info *cube.Info) {
	run := func(name string, bands int) []string { return slices.Repeat([]string{name}, bands) }
	switch id := o.instrument(); {
	case id == "OMEGA" && info.Bands == 352:
		info.Detectors = slices.Concat(run("swir-c", 128), run("swir-l", 128), run("vnir", 96))
	case id == "VIMS" && info.Bands == 352:
		info.Detectors = slices.Concat(run("vnir", 96), run("swir", 256))
	case id == "CRISM" && info.Type == stream.Float32 && !info.HasNoData:
		info.SetNoData(crismFill)
	}
}

// addCompanions takes wavelengths from the files that missions keep them in, if those lie beside the label.
func (o *object) addCompanions(info *cube.Info, label string) {
	header := o.inherited("^" + strings.TrimSuffix(o.name, "IMAGE") + "ENVI_HEADER").first()
	table := o.inherited("MRO:WAVELENGTH_FILE_NAME").first()
	if o.instrument() == "OMEGA" && info.Bands == 352 {
		table = omegaTable(filepath.Dir(label))
	}
	var err error
	if path, missing := locate(label, header); missing == nil {
		err = envi.Annotate(info, path)
	} else if path, missing := locate(label, table); missing == nil && !slices.Contains(info.Files, path) {
		err = addWavelengths(info, path)
	}
	if err != nil {
		info.Warnf("no wavelengths: %v", err)
	}
}

// omegaTable returns the name of the last lambda_*.dat in a folder, which is the newest calibration.
func omegaTable(folder string) (name string) {
	for _, path := range raw.List(folder) {
		if base := filepath.Base(path); strings.HasPrefix(strings.ToLower(base), "lambda_") && raw.Ext(base) == ".dat" {
			name = base
		}
	}
	return name
}

func addWavelengths(info *cube.Info, path string) error {
	read := tableColumn
	if raw.Ext(path) == ".img" {
		read = centreColumn
	}
	items, err := read(path)
	if err != nil {
		return err
	}
	info.Files = slices.Insert(info.Files, 0, path)
	centres := info.BandNumbers(filepath.Base(path), items)
	// A band without a wavelength is bad, and is given that of its neighbour.
	if good := slices.IndexFunc(centres, func(v float64) bool { return v != crismFill }); good >= 0 && slices.Contains(centres, crismFill) {
		info.Bad = make([]bool, info.Bands)
		for band, v := range centres {
			if info.Bad[band] = v == crismFill; info.Bad[band] {
				centres[band] = centres[max(band-1, good)]
			}
		}
	}
	info.SetWavelengths(centres, nil, "")
	return nil
}

// tableColumn returns the last item of each row of a text table.
func tableColumn(path string) (items []string, err error) {
	content, err := raw.Head(path, maxLabel)
	for row := range strings.Lines(text.Decode(content)) {
		if cells := text.Split(row); len(cells) > 0 {
			items = append(items, cells[len(cells)-1])
		}
	}
	return items, err
}

// centreColumn returns each band's value at the middle of the slit, from a CRISM wavelength image.
func centreColumn(path string) (items []string, err error) {
	label := FindLabel(path)
	if label == "" {
		return nil, errors.New(path + " has no label beside it")
	}
	r, _, err := openObject(label, path)
	if err != nil {
		return nil, err
	}
	info := r.Info()
	pixels := make([]byte, info.LineBytes())
	err = r.ReadLine(pixels, 0)
	centres := lists.Make(info.Bands, func(band int) float64 { return info.Type.Value(pixels, band*info.Samples+info.Samples/2) })
	return text.Numbers(centres), errors.Join(err, r.Close())
}
