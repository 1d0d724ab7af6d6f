package cube

import (
	"maps"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Keys holds the entries of a header that Info has no field for, such as "acquisition time" or "sun
// elevation", so that they reach the outputs. A key is lower-case words, as ENVI spells it. A list has
// commas between its items. Add entries through Set.
type Keys map[string]string

// maxKeyBytes bounds a key. No format's own is a third as long.
const maxKeyBytes = 100

var (
	// ownKeys have a field of Info, or tell how one file stores or numbers its bands.
	ownKeys = []string{
		"samples", "lines", "bands", "header offset", "file type", "data type", "interleave", "byte order",
		"file compression", "major frame offsets", "minor frame offsets", "read procedures", "data file",
		"description", "map info", "coordinate system string", "projection info", "area or point",
		"data ignore value", "special values", "reflectance scale factor", "data gain values", "data offset values",
		"wavelength units", "wavelength", "fwhm", "band names", "band detectors", "bbl", "bad bands",
		"default bands", "default stretch", "z plot titles", "z plot range", "vimg1", "vimg2",
	}
	// gridKeys hold only on the grid of the cube that has them. A camera's tags describe the lens that made its grid.
	gridKeys = []string{
		"x start", "y start", "pixel size", "dem file", "dem band",
		entry.RPC, entry.Points, entry.PointHeights, entry.PointSystem, entry.EXIF, entry.XMP,
	}
	// bandKeys have an item for each band.
	bandKeys = []string{"solar irradiance", "data reflectance gain values", "data reflectance offset values", entry.Colours}
	// countKeys tell how to read the stored values, and so end when those are corrected.
	countKeys = []string{"data reflectance gain values", "data reflectance offset values", "data units"}
)

// Set adds an entry, unless it is empty, has a field of Info, or has a key that no header could hold.
func (k *Keys) Set(key, value string) {
	key = strings.ToLower(text.OneLine(strings.ReplaceAll(key, "_", " ")))
	value = text.OneLine(value)
	spelled := key != "" && len(key) <= maxKeyBytes && !strings.ContainsAny(key, "={};#")
	if !spelled || value == "" || slices.Contains(ownKeys, key) || strings.HasPrefix(key, "hsregd ") {
		return
	}
	if *k == nil {
		*k = Keys{}
	}
	(*k)[key] = value
}

// OffGrid returns the entries that still hold once the cube has been resampled.
func (k Keys) OffGrid() Keys { return k.without(gridKeys) }

// Place returns the entries that put the cube's grid on the ground: its rational polynomials and control points. They
// are for a raster that starts at one of the cube's lines, and has zoom pixels for each of the cube's.
func (k Keys) Place(firstLine int, zoom float64) (place Keys) {
	if p := entry.ParsePolynomials(k[entry.RPC]); p != nil {
		p.Regrid(firstLine, zoom)
		place.Set(entry.RPC, p.String())
	}
	control := entry.ParseControl(k)
	control.Regrid(firstLine, zoom)
	control.Store(place.Set)
	return place
}

// With returns the entries together with some others, which win.
func (k Keys) With(others Keys) Keys {
	all := Keys{}
	maps.Copy(all, k)
	maps.Copy(all, others)
	return all
}

// Corrected returns the entries that still hold once the cube's values have been corrected.
func (k Keys) Corrected() Keys { return k.without(countKeys) }

func (k Keys) without(keys []string) Keys {
	kept := maps.Clone(k)
	maps.DeleteFunc(kept, func(key, _ string) bool { return slices.Contains(keys, key) })
	return kept
}

// BandItems returns the items of an entry that has one for each band, or nil for any other entry. A list that
// ENVI does not define counts if there are too many bands for its length to be chance.
func (k Keys) BandItems(key string, bands int) []string {
	const manyBands = 5
	if key == entry.Colours && k[key] == "" {
		return slices.Repeat([]string{entry.NoColour}, bands)
	}
	items := strings.Split(k[key], ",")
	if k[key] == "" || slices.Contains(gridKeys, key) || len(items) != bands || bands < manyBands && !slices.Contains(bandKeys, key) {
		return nil
	}
	return lists.Map(items, strings.TrimSpace)
}

// selected returns the entries of some of a cube's bands, which are so many in all.
func (k Keys) selected(bands []int, all int) Keys {
	kept := maps.Clone(k)
	for key := range k {
		if items := k.BandItems(key, all); items != nil {
			kept[key] = strings.Join(pick(items, bands), ", ")
		}
	}
	return kept
}

// IsBandKey reports whether ENVI defines a key as a list with an item for each band.
func IsBandKey(key string) bool { return slices.Contains(bandKeys, key) }

// Selection says which of a file's bands a cube has. The zero value means all of them.
type Selection struct {
	// Bands count from 0, and Of is how many the file has.
	Bands []int
	Of    int
}

// then returns the selection of some of the selected bands, which are so many in all.
func (s Selection) then(bands []int, all int) Selection {
	if s.Bands == nil {
		return Selection{Bands: bands, Of: all}
	}
	return Selection{Bands: pick(s.Bands, bands), Of: s.Of}
}
