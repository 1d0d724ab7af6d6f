// Package formats opens and creates cubes in every file format that hsregd knows.
//
// It is for users: programs read and write cubes with it.
package formats

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/pds3"
	"github.com/hsregd/hsregd/stream/photo"
	"github.com/hsregd/hsregd/stream/tiff"
)

// Open opens an ENVI, PDS3, TIFF, PNG or JPEG file, telling which from its content. Either the header or
// the data file may be named.
//
// The name may end in selectors of bands: "#bands=1-70,80" counts from 1, "#nm=400-1000" goes by
// wavelength, and "#vnir" and "#swir" by detector. The bands keep the file's order.
func Open(name string) (r cube.Reader, err error) {
	if rest, selector, ok := cutSelector(name); ok {
		r, err = openPart(rest, selector)
	} else {
		r, err = openFile(name)
	}
	if err != nil {
		return nil, err
	}
	r.Info().Name = filepath.Base(name)
	return r, nil
}

func openPart(name, selector string) (cube.Reader, error) {
	r, err := Open(name)
	if err != nil {
		return nil, err
	}
	bands, err := selectBands(r.Info(), selector)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s#%s: %w", name, selector, err), r.Close())
	}
	return cube.Select(r, bands), nil
}

var (
	tiffExtensions  = []string{".tif", ".tiff", ".gtif", ".btf"}
	photoExtensions = []string{".png", ".jpg", ".jpeg"}
)

func openFile(path string) (cube.Reader, error) {
	start, err := raw.Head(path, 4096)
	if err != nil {
		return nil, err
	}
	ext := raw.Ext(path)
	switch {
	case envi.IsHeader(start) || ext == ".hdr":
		return openHeader(path)
	case pds3.IsLabel(start) || ext == ".lbl":
		return pds3.Open(path, "")
	}
	// Plain values may start like a picture by chance, so a header beside them has the last word.
	header := envi.FindHeader(path)
	switch {
	case tiff.IsTIFF(start) && header != "" && envi.DescribesTIFF(header):
		return openAnnotated(path, header)
	case tiff.IsTIFF(start) && (header == "" || slices.Contains(tiffExtensions, ext)):
		return tiff.Open(path)
	case photo.IsPhoto(start) && (header == "" || slices.Contains(photoExtensions, ext)):
		return photo.Open(path)
	case slices.Contains(tiffExtensions, ext) || slices.Contains(photoExtensions, ext):
		return nil, fmt.Errorf("%s does not start as a TIFF, PNG or JPEG file does", path)
	case header != "":
		return envi.Open(header, path)
	}
	if label := pds3.FindLabel(path); label != "" {
		return pds3.Open(label, path)
	}
	return nil, fmt.Errorf("%s %s", path, unreadable(start))
}

func openHeader(header string) (cube.Reader, error) {
	if !envi.DescribesTIFF(header) {
		return envi.Open(header, "")
	}
	found := raw.Beside(header, "", ".tif", ".tiff")
	if len(found) == 0 {
		return nil, fmt.Errorf("%s describes a TIFF file, and none lies beside it", header)
	}
	return openAnnotated(found[0], header)
}

func openAnnotated(path, header string) (cube.Reader, error) {
	r, err := tiff.Open(path)
	if err != nil {
		return nil, err
	}
	if err := envi.Annotate(r.Info(), header); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// unreadable says what a file is that is in none of the formats.
func unreadable(start []byte) string {
	for _, other := range [...]struct{ magic, name string }{
		{"\x89HDF", "an HDF5 or netCDF-4"}, {"\x0e\x03\x13\x01", "an HDF4"}, {"CDF\x01", "a netCDF"}, {"CDF\x02", "a netCDF"},
		{"\x00\x00\x00\x0cjP", "a JPEG 2000"}, {"SIMPLE  =", "a FITS"}, {"Object = IsisCube", "an ISIS 3"}, {"EHFA_", "an ERDAS"},
	} {
		if bytes.HasPrefix(start, []byte(other.magic)) {
			return "is " + other.name + " file; convert it with gdal_translate -of ENVI"
		}
	}
	if len(start) == 0 {
		return "is empty"
	}
	return "is not a TIFF, PNG, JPEG or PDS3 file, and no ENVI header (.hdr) or PDS3 label (.lbl) lies beside it"
}

// ErrName is Create's answer to a name that promises another format.
var ErrName = errors.New("name it NAME.hdr for ENVI, or NAME.tif for GeoTIFF")

// Create starts a cube: GeoTIFF if the name ends in .tif or .tiff, and otherwise ENVI. It warns if
// the format cannot name the cube's coordinate system.
func Create(path string, info *cube.Info, options cube.Options) (cube.Writer, error) {
	// ENVI would take such a name as a stem, and write beside it.
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is a folder, pipe or device: name a file, such as NAME.hdr", path)
	}
	switch ext := raw.Ext(path); {
	case slices.Contains(tiffExtensions, ext):
		return tiff.Create(path, info, options)
	case path == "" || path[len(path)-1] == '/' || slices.Contains(photoExtensions, ext) || slices.Contains(foreignExtensions, ext):
		return nil, fmt.Errorf("cannot write %q: %w", path, ErrName)
	}
	return envi.Create(path, info, options)
}

// foreignExtensions promise something other than a plain BIL file.
var foreignExtensions = []string{
	".", ".bsq", ".bip", ".gz", ".lbl", ".qub", ".cub", ".csv", ".mha", ".mhd", ".nii", ".nrrd", ".h5", ".nc", ".jp2", ".npy", ".mat", ".json",
}
