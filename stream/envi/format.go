package envi

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Header returns the text that [WriteHeader] writes. The cube may have no lines yet.
func Header(info *cube.Info) ([]byte, error) {
	begun := *info
	begun.Lines = max(info.Lines, 1)
	if err := begun.Check(); err != nil {
		return nil, err
	}
	code := slices.Index(dataTypes, info.Type)
	if code < 0 {
		return nil, fmt.Errorf("ENVI has no data type for %s", info.Type)
	}
	var b builder
	b.WriteString("ENVI\n")
	// Simple readers take the first line that looks like an entry, so these come before any free text.
	fmt.Fprintf(&b, "samples = %d\nlines = %d\nbands = %d\nheader offset = 0\nfile type = %s\n"+
		"data type = %d\ninterleave = bil\nbyte order = 0\n", info.Samples, info.Lines, info.Bands, fileType(info), code)
	b.braced("description", info.Description)
	if info.Map != nil {
		if err := b.georeference(info.Map); err != nil {
			return nil, err
		}
	}
	if info.HasNoData {
		b.entry("data ignore value", text.Number(info.NoData))
	}
	b.list("special values", text.Numbers(info.Special))
	if info.ReflectanceScale != 0 {
		b.entry("reflectance scale factor", text.Number(info.ReflectanceScale))
	}
	if len(info.Wavelengths) > 0 {
		b.entry("wavelength units", "Nanometers")
	}
	b.list("wavelength", text.Numbers(info.Wavelengths))
	b.list("fwhm", text.Numbers(info.FWHM))
	b.list("band names", bandNames(info.BandNames))
	b.list("band detectors", info.Detectors)
	b.list("bbl", text.Numbers(info.GoodBands()))
	b.list("data gain values", text.Numbers(info.Gains))
	b.list("data offset values", text.Numbers(info.Offsets))
	for _, key := range slices.Sorted(maps.Keys(info.Tags)) {
		b.braced(tagPrefix+key, info.Tags[key])
	}
	b.list("default bands", text.Numbers(entry.Shown(info.Keys.BandItems(entry.Colours, info.Bands))))
	b.others(info.Keys)
	return b.Bytes(), nil
}

func fileType(info *cube.Info) string {
	if info.Classified {
		return "ENVI Classification"
	}
	return "ENVI Standard"
}

// others writes the entries that have no field. Only lists and long texts get braces, as ENVI has it.
func (b *builder) others(given cube.Keys) {
	const longestWord = 200
	var keys cube.Keys
	for key, value := range given {
		keys.Set(key, value) // so that none can stand for an entry of the layout
	}
	delete(keys, entry.Colours)
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if value := keys[key]; strings.ContainsAny(value, ",;{}") || len(value) > longestWord || cube.IsBandKey(key) {
			b.braced(key, value)
		} else {
			b.entry(key, value)
		}
	}
}

// bandNames fills in empty names, which other readers would drop from the list.
func bandNames(names []string) []string {
	names = slices.Clone(names)
	for i, name := range names {
		if text.OneLine(name) == "" {
			names[i] = "Band " + strconv.Itoa(i+1)
		}
	}
	return names
}

// builder writes entries. The format has no escapes, so characters that would end a value are replaced.
type builder struct{ bytes.Buffer }

var braces = strings.NewReplacer("{", "(", "}", ")")

func (b *builder) entry(key, value string) { fmt.Fprintf(b, "%s = %s\n", key, value) }

// braced writes a text, unless it is empty. GDAL gives up at a line of 10,000 bytes, so a long text is
// broken at spaces.
func (b *builder) braced(key, value string) {
	const width = 2000
	if value = braces.Replace(text.OneLine(value)); value == "" {
		return
	}
	b.WriteString(key + " = {")
	for len(value) > width {
		end := strings.LastIndexByte(value[:width], ' ')
		for end > 0 && value[end+1] == ';' { // which would start a comment
			end = strings.LastIndexByte(value[:end], ' ')
		}
		if end <= 0 {
			break
		}
		b.WriteString(value[:end] + "\n")
		value = value[end:]
	}
	b.WriteString(value + "}\n")
}

func (b *builder) list(key string, items []string) {
	safe := lists.Map(items, func(item string) string { return strings.ReplaceAll(item, ",", ";") })
	b.braced(key, strings.Join(safe, ", "))
}
