package tiff

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"html"
	"maps"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// tagPrefix starts the names of [cube.Info.Tags] among GDAL's items.
const tagPrefix = "hsregd_"

// metadata is GDAL's XML tag. GDAL escapes each value once more than XML needs.
type metadata struct {
	XMLName xml.Name `xml:"GDALMetadata"`
	Items   []item   `xml:"Item"`
}

type item struct {
	Name   string `xml:"name,attr"`
	Band   *int   `xml:"sample,attr"`
	Role   string `xml:"role,attr,omitempty"`
	Domain string `xml:"domain,attr,omitempty"`
	Value  string `xml:",chardata"`
}

// describe adds all that the directory says besides the layout to info, whose shape is known.
func (d directory) describe(info *cube.Info) error {
	info.Description = text.OneLine(d[tagDescription].text())
	if err := info.ParseNoData(d[tagGDALNoData].text()); err != nil {
		return err
	}
	if d.first(tagPhotometric, 1) == 3 {
		info.Warnf("the image has a colour palette; its indices are read, not its colours")
	}
	if orientation := d.first(tagOrientation, 1); orientation != 1 {
		info.Warnf("orientation %d is not applied: the pixels are read as stored", orientation)
	}
	d.georeference(info)
	if content := d[tagGDALMetadata].text(); content != "" {
		var m metadata
		if err := xml.Unmarshal([]byte(content), &m); err != nil {
			info.Warnf("GDAL's metadata is malformed, and is ignored: %.100q", err)
		} else {
			m.describe(info)
		}
	}
	return nil
}

// bandItems holds, for each name, the value of each band that has one.
type bandItems map[string]map[int]string

// texts returns a value for each band, or nil if no band has one.
func (b bandItems) texts(info *cube.Info, name, absent string) []string {
	if b[name] == nil {
		return nil
	}
	texts := make([]string, info.Bands)
	for band := range texts {
		texts[band] = cmp.Or(b[name][band], absent)
	}
	return texts
}

func (b bandItems) numbers(info *cube.Info, name, absent string) []float64 {
	numbers := text.Floats(b.texts(info, name, absent))
	if numbers == nil && b[name] != nil {
		info.Warnf("not every band has a number for %q, so it is ignored", name)
	}
	return numbers
}

func (m *metadata) describe(info *cube.Info) {
	whole, bands := map[string]string{}, bandItems{}
	for _, it := range m.Items {
		name, value := strings.ToLower(it.Name), text.OneLine(html.UnescapeString(it.Value))
		if tag, ours := strings.CutPrefix(name, tagPrefix); ours {
			info.SetTag(strings.ReplaceAll(tag, "_", " "), value)
		} else if it.Band == nil {
			whole[name] = value
		} else if bands[name] == nil {
			bands[name] = map[int]string{*it.Band: value}
		} else {
			bands[name][*it.Band] = value
		}
	}
	if bands["wavelength"] != nil {
		unit := cmp.Or(bands["wavelength_units"][0], whole["wavelength_units"])
		info.SetWavelengths(bands.numbers(info, "wavelength", ""), bands.numbers(info, "fwhm", ""), unit)
	} else {
		info.SetWavelengths(bands.numbers(info, "central_wavelength_um", ""), bands.numbers(info, "fwhm_um", ""), "um")
	}
	info.BandNames, info.Detectors = bands.texts(info, "description", ""), bands.texts(info, "detector", "")
	info.Gains, info.Offsets = bands.numbers(info, "scale", "1"), bands.numbers(info, "offset", "0")
	good := bands.numbers(info, "bbl", "1")
	if good == nil {
		good = text.Floats(text.Split(whole["bad_bands"]))
	}
	if len(good) == info.Bands {
		info.SetGoodBands(good)
	}
	info.Special = text.Floats(text.Split(whole["special_values"]))
	if scale := text.Floats([]string{whole["reflectance_scale_factor"]}); scale != nil {
		info.ReflectanceScale = scale[0]
	}
}

// metadataOf returns the XML tag that describes a cube.
func metadataOf(info *cube.Info) ([]byte, error) {
	var m metadata
	add := func(it item, value string) {
		if it.Value = escapes.Replace(text.OneLine(value)); it.Value != "" {
			m.Items = append(m.Items, it)
		}
	}
	each := func(it item, values []string) {
		for band, value := range values {
			it.Band = &band
			add(it, value)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(info.Tags)) {
		add(item{Name: tagPrefix + strings.ReplaceAll(key, " ", "_")}, info.Tags[key])
	}
	if info.ReflectanceScale != 0 {
		add(item{Name: "reflectance_scale_factor"}, text.Number(info.ReflectanceScale))
	}
	add(item{Name: "special_values"}, strings.Join(text.Numbers(info.Special), ", "))
	each(item{Name: "wavelength"}, text.Numbers(info.Wavelengths))
	each(item{Name: "wavelength_units"}, slices.Repeat([]string{"Nanometers"}, len(info.Wavelengths)))
	each(item{Name: "fwhm"}, text.Numbers(info.FWHM))
	each(item{Name: "CENTRAL_WAVELENGTH_UM", Domain: "IMAGERY"}, micrometres(info.Wavelengths))
	each(item{Name: "FWHM_UM", Domain: "IMAGERY"}, micrometres(info.FWHM))
	each(item{Name: "bbl"}, text.Numbers(info.GoodBands()))
	each(item{Name: "detector"}, info.Detectors)
	each(item{Name: "DESCRIPTION", Role: "description"}, info.BandNames)
	each(item{Name: "SCALE", Role: "scale"}, text.Numbers(info.Gains))
	each(item{Name: "OFFSET", Role: "offset"}, text.Numbers(info.Offsets))
	return xml.MarshalIndent(m, "", " ")
}

var escapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;")

func micrometres(nanometres []float64) []string {
	items := make([]string, len(nanometres))
	for i, nm := range nanometres {
		items[i] = fmt.Sprintf("%.12g", nm/1000)
	}
	return items
}
