package envi

import (
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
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
	info.BandNames = h.bandTexts(info, "band names")
	info.Detectors = lists.Or(h.bandTexts(info, "band detectors"), h.fenixDetectors(info.Bands))
	info.Gains, info.Offsets = h.bandNumbers(info, "data gain values"), h.bandNumbers(info, "data offset values")
	info.SetGoodBands(h.bandNumbers(info, "bbl"))
	info.Special = text.Floats(text.Split(h["special values"]))
	if err := info.ParseNoData(h.word("data ignore value")); err != nil {
		return err
	}
	if word := h.word("reflectance scale factor"); word != "" {
		if v := text.Floats([]string{word}); v != nil {
			info.ReflectanceScale = v[0]
		} else {
			info.Warnf("reflectance scale factor = %.40q is not a number, and is ignored", word)
		}
	}
	info.Description = text.OneLine(h["description"])
	info.Classified = strings.Contains(strings.ToLower(h["file type"]), "classification") || h["class names"] != ""
	for key, value := range h {
		info.Keys.Set(key, value)
		if name, ok := strings.CutPrefix(key, tagPrefix); ok {
			info.SetTag(name, text.OneLine(value))
		}
	}
	if shown := h["default bands"]; shown != "" {
		colours := entry.ColoursOf(text.Floats(text.Split(shown)), info.Bands)
		if info.Keys.Set(entry.Colours, colours); colours == "" {
			info.Warnf("default bands = %.40q are not one or three of its bands, and are ignored", shown)
		}
	}
	var err error
	info.Map, err = h.georeference()
	if err != nil {
		info.Warnf("%v; the georeferencing is ignored", err)
	}
	if info.Map != nil && turnedOblong(info.Map) {
		info.Warnf(turnedOblongWarning)
	}
	return nil
}

// fenixDetectors names the detectors of Specim's Fenix, whose recorder gives each one's first and last band.
func (h header) fenixDetectors(bands int) []string {
	ends := text.Floats(text.Split(h["vimg1"] + "," + h["vimg2"]))
	if len(ends) != 4 || ends[0] != 1 || ends[1] < 1 || ends[2] != ends[1]+1 || ends[3] < ends[2] || ends[3] != float64(bands) {
		return nil
	}
	return append(slices.Repeat([]string{"vnir"}, int(ends[1])), slices.Repeat([]string{"swir"}, bands-int(ends[1]))...)
}

// bandNumbers returns a list with a number for each band, or nil.
func (h header) bandNumbers(info *cube.Info, key string) []float64 {
	return info.BandNumbers(key, text.SplitCounted(h[key], info.Bands))
}

// bandTexts returns a list with a text for each band, or nil.
func (h header) bandTexts(info *cube.Info, key string) []string {
	items := h.items(key)
	if len(items) > info.Bands {
		items = slices.DeleteFunc(items, func(item string) bool { return item == "" })
	}
	if !info.Fits(key, items) {
		return nil
	}
	return items
}
