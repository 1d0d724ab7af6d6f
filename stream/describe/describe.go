// Package describe makes the header of a merged cube from those of its sources.
//
// It is a building block: package register, the commands and the daemon all describe their cubes with it.
package describe

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Source is a cube that gives bands to the merged one.
type Source struct {
	*cube.Info
	// Role is what to call its detector if neither its wavelengths nor its file tell.
	Role string
	// Corrected says that references or levelling have changed its values.
	Corrected bool
}

// Cube describes the cube of a pipeline. inputs is indexed by [stream.Detector].
func Cube(c *stream.Config, inputs [2]*cube.Info, made string, warn func(string)) *cube.Info {
	format, origins := c.Cube()
	info := &cube.Info{
		Format: format, Map: inputs[c.Fixed].Map,
		Description: fmt.Sprintf("%s, on the %s grid, %s", made, Label(inputs[c.Fixed], c.Fixed), Recipe(&c.Product)),
	}
	sources := make([]Source, len(inputs))
	for d, input := range inputs {
		sources[d] = Source{input, roleOf(input, stream.Detector(d)), c.References[d] != nil}
	}
	sources[stream.VNIR].Corrected = sources[stream.VNIR].Corrected || cmp.Or(c.Product.LevelJoin, 1) != 1
	Inherit(info, sources, int(c.Fixed), stream.SourceBands(origins), warn)
	for band, o := range origins {
		if o.Averaged {
			info.Detectors[band] = o.String()
		}
	}
	return info
}

// Recipe says in words how a cube's values were made.
func Recipe(p *stream.Product) string {
	words := fmt.Sprintf("resampling %s, overlap %s", p.Resampling, p.Overlap)
	if p.FixedKeystone {
		words += ", keystone corrected in both detectors"
	}
	if p.MatchPSF {
		words += ", footprints matched"
	}
	if cmp.Or(p.LevelJoin, 1) != 1 {
		words += fmt.Sprintf(", VNIR multiplied by %g", p.LevelJoin)
	}
	return words
}

// Blur records a calibration's blur in a header, if it has been measured.
func Blur(info *cube.Info, b *calib.Blur) {
	if b.Tiles > 0 {
		pixels := b.Pixels()
		info.SetTag("relative blur", fmt.Sprintf("%.3f, %.3f", pixels[0], pixels[1]))
	}
}

// Label returns what to call a detector: its part of the spectrum, or its role if that is not known.
func Label(c *cube.Info, role stream.Detector) string { return cmp.Or(c.Region(), roleOf(c, role)) }

// roleOf returns what to call a detector whose wavelengths are not known. A file of one band is a lens, of which any may
// be the fixed one, so it goes by its name unless it says itself that it is that detector.
func roleOf(c *cube.Info, d stream.Detector) string {
	if c.Bands > 1 || c.Name == "" || c.Detectors != nil || strings.Contains(strings.ToLower(c.Name), d.String()) {
		return d.String()
	}
	return strings.ToLower(bandName(c, 0))
}

// placeholders are the names that readers and other programs give a band for want of a better one.
var placeholders = []string{"", "grey", "Band 1"}

// bandName returns a band's own name, or else its file's, with its number if that has several.
func bandName(c *cube.Info, band int) string {
	file, selector, _ := strings.Cut(c.Name, "#")
	file = strings.TrimSpace(strings.TrimSuffix(file, filepath.Ext(file)) + " " + selector)
	switch {
	case c.BandNames != nil && !slices.Contains(placeholders, c.BandNames[band]):
		return c.BandNames[band]
	case c.Bands > 1:
		return fmt.Sprint(file, " ", band+1)
	}
	return file
}

// part is a source within a merged cube. label is its name there, and kept has its entries that still hold.
type part struct {
	Source
	label string
	kept  cube.Keys
}

// Inherit gives a merged cube its sources' detectors and header entries. It lies on the grid of sources[fixed].
func Inherit(info *cube.Info, sources []Source, fixed int, bands []stream.SourceBand, warn func(string)) {
	parts := lists.Make(len(sources), func(i int) part { return part{sources[i], distinctLabel(sources, i), sources[i].keys(i == fixed)} })
	for _, b := range bands {
		info.Detectors = append(info.Detectors, parts[b.Source].detector(b.Band))
	}
	if slices.ContainsFunc(sources, func(s Source) bool { return s.Bands == 1 && s.Name != "" }) { // a stack of lenses
		info.BandNames = lists.Map(bands, func(b stream.SourceBand) string { return bandName(sources[b.Source].Info, b.Band) })
	}
	for _, p := range parts {
		name := cmp.Or(p.Name, p.label)
		if placed(p.Info) && !placed(sources[fixed].Info) {
			warn(fmt.Sprintf("only %s has a map, rational polynomials (RPC) or control points, and the cube is not on its grid; make it the fixed one to keep them", name))
		}
		if len(p.FWHM) == 0 && len(info.FWHM) > 0 {
			warn(fmt.Sprintf("%s gives no fwhm, so the cube has 0 for its bands", name))
		}
		if len(p.Wavelengths) > 0 && len(info.Wavelengths) == 0 {
			info.Keys.Set(p.label+" wavelength", strings.Join(text.Numbers(p.Wavelengths), ", "))
			warn(fmt.Sprintf("not every cube gives wavelengths, so those of %s are kept only as %q", name, p.label+" wavelength"))
		}
	}
	for _, p := range parts {
		for key, value := range p.kept {
			if merged := mergedValue(key, parts, fixed, bands); merged == value || merged != "" && isList(key, parts) {
				info.Keys.Set(key, merged)
			} else {
				info.Keys.Set(p.label+" "+key, value)
			}
		}
	}
}

// placed reports whether anything puts a cube on the ground.
func placed(c *cube.Info) bool { return c.Map != nil || c.Keys.Place(0, 1) != nil }

// distinctLabel names one of the sources. Those that would share a name are numbered by their wavelengths.
func distinctLabel(sources []Source, i int) string {
	label := func(j int) string { return cmp.Or(sources[j].Region(), sources[j].Role) }
	alike := lists.Where(len(sources), func(j int) bool { return label(j) == label(i) })
	if len(alike) == 1 {
		return label(i)
	}
	slices.SortStableFunc(alike, func(a, b int) int { return cmp.Compare(sources[a].MedianWavelength(), sources[b].MedianWavelength()) })
	return fmt.Sprintf("%s-%d", label(i), slices.Index(alike, i)+1)
}

// detector names a band's detector. A file may name it more closely, as OMEGA's swir-c, and is believed
// unless it sets VNIR against the wavelengths.
func (p *part) detector(band int) string {
	if p.Detectors == nil {
		return p.label
	}
	own, region := p.Detectors[band], cmp.Or(p.Region(), p.Role)
	if own == "" || own == region || strings.HasPrefix(own, "vnir") != (region == "vnir") {
		return p.label
	}
	return own
}

// keys returns the source's entries that still hold in a merged cube.
func (s *Source) keys(onGrid bool) cube.Keys {
	keys := maps.Clone(s.Keys)
	if !onGrid {
		keys = keys.OffGrid()
	}
	if s.Corrected {
		keys = keys.Corrected()
	}
	maps.DeleteFunc(keys, func(key, _ string) bool { return key == "classes" || strings.HasPrefix(key, "class ") })
	return keys
}

// isList reports whether any source has an item of an entry for each of its bands.
func isList(key string, parts []part) bool {
	return slices.ContainsFunc(parts, func(p part) bool { return p.kept.BandItems(key, p.Bands) != nil })
}

// mergedValue returns the cube's own value of an entry: the fixed source's, or else that of the first source which has one.
// A list with an item for each band is merged. If a source lacks it, nothing is made up, and the value is empty.
func mergedValue(key string, parts []part, fixed int, bands []stream.SourceBand) string {
	if !isList(key, parts) {
		return cmp.Or(parts[fixed].kept[key], lists.First(parts, func(p part) bool { return p.kept[key] != "" }).kept[key])
	}
	items := make([][]string, len(parts))
	for i, p := range parts {
		items[i] = p.kept.BandItems(key, p.Bands)
		if own := strings.Split(p.kept[key], ","); p.kept[key] != "" && len(own) == p.Bands {
			items[i] = own
		}
		if items[i] == nil {
			return ""
		}
	}
	return strings.Join(lists.Map(bands, func(b stream.SourceBand) string { return items[b.Source][b.Band] }), ", ")
}
