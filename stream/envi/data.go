package envi

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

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
	if found := raw.Find(filepath.Dir(data), names...); len(found) > 0 {
		return found[0]
	}
	return ""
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
