package envi

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// tagPrefix starts the keys of [cube.Info.Tags] in a header.
const tagPrefix = "hsregd "

// describe adds all that the header says besides the layout to info, whose shape is known.
func (h header) describe(info *cube.Info) error {
	unit := h.word("wavelength units")
	if unit == "" && strings.HasPrefix(strings.ToLower(h["z plot titles"]), "wavenumber") {
		unit = "wavenumber"
	}
	info.SetWavelengths(h.bandNumbers(info, "wavelength"), h.bandNumbers(info, "fwhm"), unit)
	info.BandNames, info.Detectors = h.bandTexts(info, "band names"), h.bandTexts(info, "band detectors")
	info.Gains, info.Offsets = h.bandNumbers(info, "data gain values"), h.bandNumbers(info, "data offset values")
	for _, good := range h.bandNumbers(info, "bbl") {
		info.Bad = append(info.Bad, good == 0)
	}
	info.Special = text.Floats(text.Split(h["special values"]))
	if word := h.word("data ignore value"); word != "" && !strings.EqualFold(word, "none") {
		v, err := strconv.ParseFloat(strings.Replace(strings.ToLower(word), "-nan", "nan", 1), 64)
		if err != nil {
			return fmt.Errorf("data ignore value = %.40q is not a number", word)
		}
		info.SetNoData(v)
	}
	if word := h.word("reflectance scale factor"); word != "" {
		if v := text.Floats([]string{word}); v != nil {
			info.ReflectanceScale = v[0]
		} else {
			info.Warnf("reflectance scale factor = %.40q is not a number, and is ignored", word)
		}
	}
	info.Description = text.OneLine(h["description"])
	for key, value := range h {
		if name, ok := strings.CutPrefix(key, tagPrefix); ok {
			if info.Tags == nil {
				info.Tags = map[string]string{}
			}
			info.Tags[name] = text.OneLine(value)
		}
	}
	var err error
	if info.Map, err = h.georeference(); err != nil {
		info.Warnf("%v; the georeferencing is ignored", err)
	}
	return nil
}

// bandNumbers returns a list with a number for each band, or nil.
func (h header) bandNumbers(info *cube.Info, key string) []float64 {
	items := text.Split(h[key])
	if !fits(info, key, items) {
		return nil
	}
	values := text.Floats(items)
	if values == nil {
		info.Warnf("%q holds something that is not a number, and is ignored", key)
	}
	return values
}

// bandTexts returns a list with a text for each band, or nil.
func (h header) bandTexts(info *cube.Info, key string) []string {
	items := h.items(key)
	if len(items) > info.Bands {
		items = slices.DeleteFunc(items, func(item string) bool { return item == "" })
	}
	if !fits(info, key, items) {
		return nil
	}
	return items
}

func fits(info *cube.Info, key string, items []string) bool {
	if len(items) != 0 && len(items) != info.Bands {
		info.Warnf("%q lists %d values for %d bands, and is ignored", key, len(items), info.Bands)
	}
	return len(items) == info.Bands
}
