package formats

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/gdal"
	"github.com/hsregd/hsregd/stream/internal/npy"
	"github.com/hsregd/hsregd/stream/internal/product"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/pds3"
	"github.com/hsregd/hsregd/stream/photo"
	"github.com/hsregd/hsregd/stream/tiff"
)

var (
	tiffExtensions  = []string{".tif", ".tiff", ".gtif", ".btf"}
	photoExtensions = []string{".png", ".jpg", ".jpeg"}
)

// file opens one raster, without any dark frames at its end.
func (o opener) file(path string) (cube.Reader, error) {
	r, err := o.wholeFile(path)
	if err != nil {
		return nil, err
	}
	return product.WithOwnDark(r, path), nil
}

// wholeFile opens one raster, with its mask and with its coordinate system in every form that can be had.
func (o opener) wholeFile(path string) (cube.Reader, error) {
	r, err := o.byContent(path)
	if err != nil {
		return nil, err
	}
	info := r.Info()
	info.Name = filepath.Base(path)
	pixels := info.Files[len(info.Files)-1]
	if info.Map != nil {
		gdal.CompleteSystem(o.ctx, &info.Map.System, pixels)
	}
	masks := raw.Find(filepath.Dir(pixels), filepath.Base(pixels)+".msk")
	// GDAL has applied the mask of a file that it opened, and lists it.
	if len(masks) == 0 || slices.ContainsFunc(info.Files, func(file string) bool { return raw.Ext(file) == ".msk" }) {
		return r, nil
	}
	mask, err := tiff.Open(masks[0])
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	masked, err := compose.Mask(r, mask, compose.IsZero)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", masks[0], err)
	}
	return masked, nil
}

// byContent opens a header or a label, or a file that one beside it describes, or else a file in a format
// of its own.
func (o opener) byContent(path string) (cube.Reader, error) {
	if stat, err := os.Stat(path); err == nil && stat.IsDir() {
		return o.throughGDAL(path, "is a folder that holds no product, and not a plain file", false)
	}
	start, err := raw.Head(path, raw.StartBytes)
	if err != nil {
		return nil, err
	}
	ext, header := raw.Ext(path), envi.FindHeader(path)
	switch {
	case envi.IsHeader(start) || ext == ".hdr":
		return o.withHeader(path, "")
	case pds3.IsLabel(start) || ext == ".lbl" && raw.Container(start) == "":
		return o.plain(pds3.Open(path, ""))
	case header != "" && !slices.Contains(tiffExtensions, ext) && !slices.Contains(photoExtensions, ext):
		return o.withHeader(header, path)
	case header != "" && envi.DescribesTIFF(header):
		return o.annotated(path, header)
	}
	return o.selfDescribed(path, "")
}

// plain passes on a cube whose format leaves no choice of variable or interleave, unless one was made.
func (o opener) plain(r cube.Reader, err error) (cube.Reader, error) {
	if err == nil && o.choice != (gdal.Choice{}) {
		return nil, errors.Join(gdal.ErrNoArrays, r.Close())
	}
	return r, err
}

// withHeader opens the data of an ENVI header, which is looked for if it is empty.
func (o opener) withHeader(header, data string) (cube.Reader, error) {
	if data == "" && envi.DescribesTIFF(header) {
		found := raw.Beside(header, "", ".tif", ".tiff")
		if len(found) == 0 {
			return nil, fmt.Errorf("%s describes a TIFF file, and none lies beside it", header)
		}
		return o.annotated(found[0], header)
	}
	r, err := envi.Open(header, data)
	notPlain, foreign := errors.AsType[*raw.NotPlainError](err)
	switch {
	case foreign && notPlain.Annotated:
		return o.annotated(notPlain.Path, header)
	case foreign && data != "":
		return o.selfDescribed(data, notPlain.Other)
	case errors.Is(err, errors.ErrUnsupported):
		if found := raw.Beside(header, ".bil", ".bip", ".bsq", ".flt"); data == "" && len(found) > 0 {
			data = found[0]
		}
		if data != "" {
			return o.throughGDAL(data, "has an ESRI header, not an ENVI one", true)
		}
	case err != nil && data != "" && formatOf(data) != "" && raw.Size(data) > 0:
		return o.selfDescribed(data, "") // the header is not this file's concern
	}
	return o.plain(r, err)
}

func formatOf(path string) string {
	start, _ := raw.Head(path, raw.StartBytes) // a file that cannot be read has no format
	return raw.FormatOf(start)
}

func (o opener) annotated(path, header string) (cube.Reader, error) {
	r, err := o.selfDescribed(path, "")
	if err != nil {
		return nil, err
	}
	if err := envi.Annotate(r.Info(), header); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// selfDescribed opens a file that no ENVI header describes. other is the file that the header beside it
// does describe, if there is one.
func (o opener) selfDescribed(path, other string) (cube.Reader, error) {
	start, err := raw.Head(path, raw.StartBytes)
	if err != nil {
		return nil, err
	}
	format, ext := raw.Container(start), raw.Ext(path)
	switch {
	case len(start) == 0:
		return nil, fmt.Errorf("%s is empty", path)
	case tiff.IsTIFF(start):
		r, err := tiff.Open(path)
		if cause, ok := errors.AsType[raw.Unsupported](err); ok {
			return o.throughGDAL(path, "is "+string(cause), true)
		}
		return o.plain(r, err)
	case photo.IsPhoto(start):
		return o.plain(photo.Open(path))
	case format == raw.NumPy && o.choice.Variable == "":
		return npy.Open(path, o.choice.Interleave)
	case format == raw.MATLAB:
		return nil, fmt.Errorf("%s is a MATLAB file, which is not read: save the array as ENVI, with multibandwrite and a header, or as .npy", path)
	case format != "":
		return o.throughGDAL(path, "is in "+format+" format", true)
	case slices.Contains(tiffExtensions, ext) || slices.Contains(photoExtensions, ext):
		return nil, fmt.Errorf("%s does not start as a TIFF, PNG or JPEG file does", path)
	}
	for _, label := range raw.Beside(path, ".xml", ".lbl") {
		if format := formatOf(label); label != filepath.Clean(path) && (format == "PDS4" || format == "ISIS 3") {
			return o.throughGDAL(label, "is in "+format+" format", true)
		}
	}
	if label := pds3.FindLabel(path); label != "" {
		return o.plain(pds3.Open(label, path))
	}
	if other != "" {
		return o.throughGDAL(path, "is in no format that hsregd knows, and the header beside it describes "+other, false)
	}
	return o.throughGDAL(path, "is in no format that hsregd knows, and no ENVI header (.hdr) or PDS3 label (.lbl) lies beside it", false)
}

// throughGDAL opens what no reader of our own does. what says what the file is, and known that it is
// something that GDAL should read.
func (o opener) throughGDAL(path, what string, known bool) (cube.Reader, error) {
	r, err := gdal.Open(o.ctx, path, o.choice)
	switch {
	case err == nil:
		return r, nil
	case errors.Is(err, gdal.ErrMissing) && !known:
		return nil, fmt.Errorf("%s %s; if it is a raster in another format, %w", path, what, err)
	case errors.Is(err, gdal.ErrUnknown) && !known:
		return nil, fmt.Errorf("%s %s", path, what)
	}
	return nil, fmt.Errorf("%s %s: %w", path, what, err)
}
