package tiff

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"html"
	"maps"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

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

// describe adds all that the directory says besides the layout to the reader's description, whose shape is known.
func (r *reader) describe(d directory) error {
	info := r.info
	info.Description = text.OneLine(d[tagDescription].text())
	if err := info.ParseNoData(d[tagGDALNoData].text()); err != nil {
		return err
	}
	if d.first(tagPhotometric, 1) == 3 {
		info.Classified = true
		info.Warnf("the image has a colour palette; its indices are read, not its colours")
	}
	if orientation := d.first(tagOrientation, 1); orientation != 1 {
		info.Warnf("orientation %d is not applied: the pixels are read as stored", orientation)
	}
	r.system = d.georeference(info)
	r.describeCamera(d)
	if content := bytes.Trim(d[tagGDALMetadata].data, "\x00"); len(content) > 0 {
		var m metadata
		if err := text.ParseXML(content, &m); err != nil {
			info.Warnf("GDAL's metadata is ignored, with any wavelengths or scales in it: %v", err)
		} else {
			r.items = m.items()
		}
	}
	return nil
}

func (m *metadata) items() sidecar.Items {
	items := sidecar.Items{}
	for _, it := range m.Items {
		band := sidecar.Whole
		if it.Band != nil {
			band = *it.Band
		}
		items.SetIn(it.Domain, it.Name, band, html.UnescapeString(it.Value))
	}
	return items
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
		add(item{Name: sidecar.TagPrefix + strings.ReplaceAll(key, " ", "_")}, info.Tags[key])
	}
	for _, key := range slices.Sorted(maps.Keys(info.Keys)) {
		if !hasTag(info, key) {
			add(item{Name: strings.ReplaceAll(key, " ", "_"), Domain: sidecar.KeysDomain}, info.Keys[key])
		}
	}
	// QGIS opens the bands that have these interpretations.
	if shown := entry.Shown(info.Keys.BandItems(entry.Colours, info.Bands)); len(shown) == 3 {
		for colour, name := range [...]string{"Red", "Green", "Blue"} {
			add(item{Name: "COLORINTERP", Role: "colorinterp", Band: new(int(shown[colour]) - 1)}, name)
		}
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

// hasTag reports whether an entry of a cube's header is written in a tag of its own. A file has a map or control points.
func hasTag(info *cube.Info, key string) bool {
	switch key {
	case entry.RPC:
		return entry.ParsePolynomials(info.Keys[key]) != nil
	case entry.Points, entry.PointHeights, entry.PointSystem:
		return info.Map == nil && entry.ParseControl(info.Keys).Points != nil
	}
	return key == entry.EXIF || key == entry.XMP
}

var escapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;")

func micrometres(nanometres []float64) []string {
	return lists.Map(nanometres, func(nm float64) string { return fmt.Sprintf("%.12g", nm/1000) })
}
