package raw

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/hsregd/hsregd/internal/lists"
)

// The names of the formats that get a treatment of their own.
const (
	HDF5   = "HDF5 or netCDF-4"
	NumPy  = "NumPy"
	MATLAB = "MATLAB"
)

// StartBytes is how much of a file tells its format.
const StartBytes = 4096

const hdf5Magic = "\x89HDF\r\n"

// signature is bytes that tell a format, and that format's name.
type signature struct{ magic, name string }

// nameBy names the format of the first signature that is found in a file's start, or returns "".
func nameBy(signatures []signature, start []byte, found func(start, magic []byte) bool) string {
	return lists.First(signatures, func(s signature) bool { return found(start, []byte(s.magic)) }).name
}

var containers = []signature{
	{"MATLAB ", MATLAB}, {"\x93NUMPY", NumPy}, {hdf5Magic, HDF5}, {"\x0e\x03\x13\x01", "HDF4"},
	{"CDF\x01", "netCDF"}, {"CDF\x02", "netCDF"}, {"CDF\x05", "netCDF"},
	{"\x00\x00\x00\x0cjP", "JPEG 2000"}, {"\xff\x4f\xff\x51", "JPEG 2000"},
	{"SIMPLE  =", "FITS"}, {"EHFA_", "ERDAS"}, {"LBLSIZE", "VICAR"}, {"NITF0", "NITF"}, {"PCIDSK ", "PCIDSK"},
	{"SQLite format 3", "GeoPackage"}, {"PK\x03\x04", "zip"}, {"NRRD000", "NRRD"},
	{"GRIB", "GRIB"}, {"GIF87a", "GIF"}, {"GIF89a", "GIF"}, {"RIFF", "RIFF"},
}

// marks tell a format that is text, wherever they stand near its start.
var marks = []signature{
	{"= IsisCube", "ISIS 3"}, {"<VRTDataset", "VRT"}, {"pds.nasa.gov/pds4", "PDS4"},
}

// Container names the format of a file with a structure of its own, which is not plain values and none of
// TIFF, PNG, JPEG and PDS3, from its start. For any other file it returns "".
func Container(start []byte) string {
	if name := nameBy(containers, start, bytes.HasPrefix); name != "" {
		return name
	}
	// HDF5 may follow a block of the user's, whose size is a power of two.
	for at := 512; at < len(start); at *= 2 {
		if bytes.HasPrefix(start[at:], []byte(hdf5Magic)) {
			return HDF5
		}
	}
	return nameBy(marks, start, bytes.Contains)
}

// FormatOf is Container with TIFF, PNG, JPEG and PDS3 too.
func FormatOf(start []byte) string {
	images := []signature{
		{"II*\x00", "TIFF"}, {"MM\x00*", "TIFF"}, {"II+\x00", "TIFF"}, {"MM\x00+", "TIFF"},
		{"\x89PNG\r\n", "PNG"}, {"\xff\xd8\xff\xe0", "JPEG"}, {"\xff\xd8\xff\xe1", "JPEG"}, {"PDS_VERSION_ID", "PDS3"},
	}
	return cmp.Or(nameBy(images, start, bytes.HasPrefix), Container(start))
}

// NotPlainError says that a file beside a header is not the plain values that the header describes.
type NotPlainError struct {
	// Format names the file's own format, if that is known.
	Path, Format string
	// Annotated says that the header knows of that format, and only adds to the file.
	Annotated bool
	// Other is the file that the header does describe, if one was found.
	Other string
}

func (e *NotPlainError) Error() string {
	if e.Format == "" {
		return "the header describes " + e.Other + ", and not " + e.Path
	}
	return e.Path + " is in " + e.Format + " format, and not the plain values that the header describes"
}

// Unsupported is the error of a sound file that only GDAL reads. It matches [errors.ErrUnsupported].
type Unsupported string

func (u Unsupported) Error() string { return string(u) }

// Is serves [errors.Is].
func (Unsupported) Is(target error) bool { return target == errors.ErrUnsupported }
