// Package sidecar reads what GDAL and GIS programs record about a raster apart from its pixels: GDAL's
// metadata items, wherever they are kept, and the .aux.xml, world and .prj files beside it.
package sidecar

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// TagPrefix starts the names of [cube.Info.Tags] among GDAL's items.
const TagPrefix = "hsregd_"

// Whole is the band of an item that is about the whole raster.
const Whole = -1

// Items are GDAL's metadata of all domains: under each name in lower case, the value for each band that has
// one, counted from 0, or for Whole. A band's description, scale and offset are items of those names.
type Items map[string]map[int]string

// Set adds an item, unless it is empty.
func (m Items) Set(name string, band int, value string) {
	name, value = strings.ToLower(name), text.OneLine(value)
	if value == "" {
		return
	}
	if m[name] == nil {
		m[name] = map[int]string{}
	}
	m[name][band] = value
}

// KeysDomain is where GDAL keeps the entries of an ENVI header, and so where [cube.Info.Keys] are.
const KeysDomain = "ENVI"

// keyPrefix marks the second name of an item in KeysDomain.
const keyPrefix = "key "

// SetIn is Set for an item of a domain. One in the default domain wins over that in KeysDomain.
func (m Items) SetIn(domain, name string, band int, value string) {
	if domain != KeysDomain || band != Whole {
		m.Set(name, band, value)
		return
	}
	m.Set(keyPrefix+name, Whole, strings.Trim(value, "{} \t\n"))
	if m[strings.ToLower(name)][Whole] == "" {
		m.Set(name, Whole, value)
	}
}

// Describe adds what the items say to info, whose shape is known.
func (m Items) Describe(info *cube.Info) {
	whole := map[string]string{}
	for name, values := range m {
		whole[name] = values[Whole]
		if tag, ours := strings.CutPrefix(name, TagPrefix); ours {
			info.SetTag(strings.ReplaceAll(tag, "_", " "), values[Whole])
		}
		if key, ok := strings.CutPrefix(name, keyPrefix); ok {
			info.Keys.Set(key, values[Whole])
		}
	}
	SetPolynomials(info, whole)
	if whole["x_dataset"] != "" {
		info.Warnf("its geolocation arrays are files of their own, which no output names; they hold for any raster on this grid")
	}
	if centres := m.numbers(info, "wavelength", "wavelength", ""); centres != nil {
		units := m["wavelength_units"]
		info.SetWavelengths(centres, m.numbers(info, "fwhm", "fwhm", ""), cmp.Or(units[0], units[Whole]))
	} else {
		info.SetWavelengths(m.numbers(info, "central_wavelength_um", "", ""), m.numbers(info, "fwhm_um", "", ""), "um")
	}
	info.BandNames = lists.Or(m.texts(info, "description", ""), info.BandNames)
	info.Detectors = m.texts(info, "detector", "")
	info.Gains = m.numbers(info, "scale", "data_gain_values", "1")
	info.Offsets = m.numbers(info, "offset", "data_offset_values", "0")
	good := lists.Or(m.numbers(info, "bbl", "bbl", "1"), text.Floats(text.Split(m["bad_bands"][Whole])))
	if len(good) == info.Bands {
		info.SetGoodBands(good)
	}
	info.Special = text.Floats(text.Split(m["special_values"][Whole]))
	if scale := text.Floats([]string{m["reflectance_scale_factor"][Whole]}); scale != nil {
		info.ReflectanceScale = scale[0]
	}
	WavelengthsFromNames(info)
	// gdalwarp keeps only the names that GDAL gave an ENVI file's bands in the items of the whole raster.
	// After a choice of bands there are too many of them.
	if info.Wavelengths == nil && m[fmt.Sprint("band_", info.Bands+1)] == nil {
		names := lists.Make(info.Bands, func(band int) string { return m[fmt.Sprint("band_", band+1)][Whole] })
		setNamedWavelengths(info, names)
	}
}

// texts returns a value for each band, or nil if no band has one.
func (m Items) texts(info *cube.Info, name, absent string) []string {
	values := m[name]
	if len(values) == 0 || len(values) == 1 && values[Whole] != "" {
		return nil
	}
	return lists.Make(info.Bands, func(band int) string { return cmp.Or(values[band], absent) })
}

// numbers returns a number for each band: from the bands' own items, or else from a list for the whole
// raster, which is how GDAL keeps the entries of an ENVI header.
func (m Items) numbers(info *cube.Info, name, list, absent string) []float64 {
	texts := m.texts(info, name, absent)
	if texts == nil {
		return info.BandNumbers(list, text.SplitCounted(m[list][Whole], info.Bands))
	}
	numbers := text.Floats(texts)
	if numbers == nil {
		info.Warnf("not every band has a number for %q, so it is ignored", name)
	}
	return numbers
}

var namedWavelength = text.Pattern(`(?i)(?:^|\()(\d+\.?\d*(?:e[-+]?\d+)?) ?(nanomet(?:er|re)s?|micromet(?:er|re)s?|microns?|nm|[uµμ]m|wavenumber)\)?$`)

// WavelengthsFromNames gives a cube without wavelengths those in its band names, if each has one as GDAL
// writes it: "450.5 Nanometers" or "blue (450.5 Nanometers)".
func WavelengthsFromNames(info *cube.Info) {
	if info.Wavelengths == nil {
		setNamedWavelengths(info, info.BandNames)
	}
}

func setNamedWavelengths(info *cube.Info, names []string) {
	var centres []float64
	unit := ""
	for _, name := range names {
		match := namedWavelength().FindStringSubmatch(name)
		if match == nil || unit != "" && unit != match[2] {
			return
		}
		centre, _ := strconv.ParseFloat(match[1], 64) // one that is out of range is refused below
		centres, unit = append(centres, centre), match[2]
	}
	info.SetWavelengths(centres, nil, unit)
}

// SetNoData sets a cube's no-data value from one for each band, which is empty where a band has none.
func SetNoData(info *cube.Info, words []string) error {
	var values []float64
	for _, word := range words {
		band := cube.Info{Format: info.Format}
		band.HasNoData = false
		if err := band.ParseNoData(word); err != nil {
			return err
		}
		if band.HasNoData && !slices.Contains(values, band.NoData) {
			values = append(values, band.NoData)
		}
	}
	if len(values) > 0 {
		info.NoData, info.HasNoData = values[0], true
		info.Special = append(info.Special, values[1:]...)
	}
	if len(values) > 1 {
		info.Warnf("the bands have %d different no-data values; each is taken as missing in every band", len(values))
	}
	return nil
}

// LostColours says so if a cube names bands to show, but has lost one of them.
func LostColours(info *cube.Info) []string {
	if strings.ContainsAny(info.Keys[entry.Colours], "rgb") && entry.Shown(info.Keys.BandItems(entry.Colours, info.Bands)) == nil {
		return []string{"has no default bands, since it lacks one of those that its source names"}
	}
	return nil
}

// AddFill makes the value that a product fills empty pixels with no-data, beside any that its files declare.
func AddFill(info *cube.Info, fill float64) {
	switch {
	case !info.HasNoData:
		info.SetNoData(fill)
	case info.NoData != fill && !slices.Contains(info.Special, fill):
		info.Special = append(info.Special, fill)
	}
}
