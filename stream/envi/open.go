// Package envi reads and writes ENVI cubes: a text header beside a file of plain values.
//
// It is a building block: users open and create files through package formats.
package envi

import (
	"bytes"
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Open opens a cube by its header. The data file is looked for beside it, unless data names it.
func Open(header, data string) (cube.Reader, error) {
	h, info, err := load(header)
	if err != nil {
		return nil, err
	}
	r, err := h.open(info, header, data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", header, err)
	}
	return r, nil
}

func load(path string) (header, *cube.Info, error) {
	content, err := raw.Head(path, maxHeader+1)
	if err != nil {
		return nil, nil, err
	}
	h, unclosed, err := parseHeader(content)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	info := &cube.Info{Kind: "ENVI"}
	for _, key := range unclosed {
		info.Warnf("a brace in %.40q never closes", key)
	}
	return h, info, nil
}

func (h header) open(info *cube.Info, path, data string) (cube.Reader, error) {
	if err := h.shape(info); err != nil {
		return nil, err
	}
	layout, err := h.layout(info)
	if err != nil {
		return nil, err
	}
	_, end, err := layout.Measure(info)
	if err != nil {
		return nil, err
	}
	if data == "" {
		if data, err = findData(info, path, end); err != nil {
			return nil, err
		}
	}
	start, err := raw.Head(data, raw.StartBytes)
	if err != nil {
		return nil, err
	}
	size := raw.Size(data)
	if bytes.HasPrefix(start, []byte{0x1f, 0x8b, 8}) && (size < end || raw.Ext(data) == ".gz") {
		layout.Gzip = true
	}
	if err := h.checkPlain(path, data, start, layout, end); err != nil {
		return nil, err
	}
	if err := h.describe(info); err != nil {
		return nil, err
	}
	if layout.BigEndian {
		info.Storage += ", big-endian"
	}
	if layout.Gzip {
		info.Storage += ", gzip"
	} else if size-end-layout.Padding[0]-layout.Padding[1] >= max(int64(info.LineBytes()), 1024) {
		info.Warnf("the header accounts for %d bytes of the %d in the data file", end, size)
	}
	info.Files = []string{path, data}
	var system cube.System
	if info.Map != nil {
		system = info.Map.System
	}
	if err := sidecar.Apply(info, data, system, sidecar.OwnFirst); err != nil {
		return nil, err
	}
	sidecar.WavelengthsFromNames(info)
	return raw.Open(data, info, layout)
}

// Annotate fills in what a cube's own file left unsaid from a header beside it.
func Annotate(info *cube.Info, header string) error {
	h, extra, err := load(header)
	if err != nil {
		return err
	}
	extra.Bands, extra.Type = info.Bands, info.Type
	if err := h.describe(extra); err != nil {
		return fmt.Errorf("%s: %w", header, err)
	}
	sidecar.Merge(info, extra, sidecar.OwnFirst)
	info.Files = slices.Insert(info.Files, 0, header)
	return nil
}

// dataExtensions are those of data files, the likeliest first.
var dataExtensions = []string{".img", "", ".dat", ".raw", ".bil", ".bip", ".bsq", ".bin", ".cube", ".envi", ".hyspex"}

// foreignType matches the file types of headers that only add to a file in a format of its own.
var foreignType = text.Pattern(`(?i)tiff|hdf|cdf|jpeg|jp2|png|nitf|erdas|fits|grib`)

// findData returns the data file of a header. Among several it prefers one of the expected size.
func findData(info *cube.Info, header string, size int64) (string, error) {
	stem := raw.Stem(filepath.Base(header))
	var extensions []string
	for _, ext := range dataExtensions {
		extensions = append(extensions, ext, ext+".gz")
	}
	found := raw.Beside(header, extensions...)
	if len(found) == 0 {
		found = slices.DeleteFunc(raw.List(filepath.Dir(header)), func(path string) bool {
			return raw.Stem(filepath.Base(path)) != stem || raw.Size(path) != size
		})
	}
	found = slices.DeleteFunc(found, func(path string) bool { return path == filepath.Clean(header) })
	if exact := slices.DeleteFunc(slices.Clone(found), func(path string) bool { return raw.Size(path) != size }); len(exact) > 0 {
		found = exact
	}
	if len(found) == 0 {
		return "", fmt.Errorf("no data file beside the header: expected %d bytes in %q, or under that name with .img, .dat, .raw or the like", size, stem)
	}
	if len(found) > 1 {
		info.Warnf("both %q and %q could be the data file; the first is read", found[0], found[1])
	}
	return found[0], nil
}

// FindHeader returns the header beside a data file, or "" if there is none.
func FindHeader(data string) string {
	name := filepath.Base(data)
	names := []string{name + ".hdr", raw.Stem(name) + ".hdr"}
	if raw.Ext(name) == ".gz" {
		names = append(names, raw.Stem(raw.Stem(name))+".hdr")
	}
	return cmp.Or(raw.Find(filepath.Dir(data), names...)...)
}

// checkPlain refuses a data file that is not the plain values which a header describes. A file of just
// their size is, however it starts. Any other is not if it has a format of its own, unless the header's
// offset leads past its start, or if the header fits another file exactly.
func (h header) checkPlain(path, data string, start []byte, layout raw.Layout, end int64) error {
	format := raw.FormatOf(start)
	size := raw.Size(data)
	switch {
	case foreignType().MatchString(h["file type"]) && format != "":
		return &raw.NotPlainError{Path: data, Format: format, Annotated: true}
	case format != "" && layout.Offset == 0 && size != end:
		return &raw.NotPlainError{Path: data, Format: format}
	case format == "" && (size == end || layout.Gzip):
		return nil
	}
	own, err := findData(new(cube.Info), path, end)
	if err == nil && own != filepath.Clean(data) && raw.Size(own) == end && !slices.Contains(dataExtensions, raw.Ext(data)) {
		return &raw.NotPlainError{Path: data, Format: format, Other: own}
	}
	return nil
}

// DescribesTIFF reports whether a header only adds to a TIFF file, as those that ENVI saves beside one do.
func DescribesTIFF(header string) bool {
	h, _, err := load(header)
	return err == nil && strings.Contains(strings.ToLower(h["file type"]), "tiff")
}
