// Package formats opens and creates cubes in every file format that hsregd knows.
//
// It is for users: programs read and write cubes with it.
package formats

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
	"github.com/hsregd/hsregd/stream/internal/gdal"
	"github.com/hsregd/hsregd/stream/internal/product"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/staged"
	"github.com/hsregd/hsregd/stream/tiff"
)

// Open opens a cube, telling its format from the content: ENVI, PDS3, TIFF, PNG, JPEG or NumPy, and with
// GDAL's programs on the path whatever they read. Either the header or the data file may be named. So may a
// product (see [IsProduct]), or a list or pattern of files that are the bands of one cube.
//
// The name may end in selectors of bands: "#bands=1-70,80" counts from 1, "#nm=400-1000" goes by
// wavelength, and "#vnir" and "#swir" by detector. The bands keep the file's order. In a file of arrays,
// "#variable=NAME" chooses one, and "#interleave=bsq" says how it holds a cube.
func Open(name string) (cube.Reader, error) { return OpenContext(context.Background(), name) }

// OpenContext is [Open] with a context, whose end stops the unpacking of an archive and any run of GDAL.
// GDAL converts a file when its first line is read, so the context must last as long as the reader.
func OpenContext(ctx context.Context, name string) (cube.Reader, error) {
	path, selectors := cutSelectors(name)
	o := opener{ctx: ctx}
	selectors, err := o.choose(selectors)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r, selectors, err := o.open(path, selectors)
	if err != nil {
		return nil, err
	}
	for _, selector := range selectors {
		bands, err := selectBands(r.Info(), selector)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", name, err), r.Close())
		}
		r = cube.Select(r, bands)
	}
	r.Info().Name = filepath.Base(path) + name[len(path):]
	return r, nil
}

// WithConfinement returns a context under which each of GDAL's programs is started from a new thread, after confine has
// been called there. On Linux the program inherits whatever rights that thread is left with. Elsewhere it has no effect.
func WithConfinement(ctx context.Context, confine func() error) context.Context {
	return context.WithValue(ctx, gdal.Confinement{}, confine)
}

// opener opens the files that one name stands for.
type opener struct {
	ctx    context.Context
	choice gdal.Choice
}

// choose takes the selectors that say how to read a file of arrays, and returns the others.
func (o *opener) choose(selectors []string) (others []string, err error) {
	for _, selector := range selectors {
		kind, value, _ := strings.Cut(selector, "=")
		switch strings.ToLower(kind) {
		case "variable":
			o.choice.Variable = value
		case "interleave":
			o.choice.Interleave = strings.ToLower(value)
			if _, known := raw.Orders[o.choice.Interleave]; !known {
				return nil, errors.New("#interleave is bsq, bil or bip")
			}
		default:
			others = append(others, selector)
		}
	}
	return others, nil
}

// open opens what a path stands for, and returns the selectors that are still to be applied.
func (o opener) open(path string, selectors []string) (r cube.Reader, rest []string, err error) {
	first := ""
	if len(selectors) > 0 {
		first = selectors[0]
	}
	switch {
	case first == "dark":
		r, err = product.OpenDark(path, o.wholeFile)
		return r, selectors[1:], err
	case o.choice == gdal.Choice{} && product.Offers(path):
		r, err = o.productCube(path, first)
		return r, selectors, err
	case !exists(path):
		paths, listed, err := expand(path)
		if err != nil {
			return nil, nil, err
		}
		if listed {
			r, err = o.list(paths)
			return r, selectors, err
		}
	}
	r, err = o.file(path)
	return r, selectors, err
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

// File is an output that is no cube, such as a table. Like a cube, it appears only when it is committed.
type File struct{ set *staged.Set }

// CreateFile starts a file.
func CreateFile(path string, options cube.Options) (*File, error) {
	set, err := staged.Create(options, path)
	if err != nil {
		return nil, err
	}
	return &File{set}, nil
}

func (f *File) Write(content []byte) (int, error) { return f.set.Files[0].Write(content) }

// Commit makes the file durable and gives it its name.
func (f *File) Commit() error { return f.set.Commit() }

// Close discards the file, unless it has been committed.
func (f *File) Close() error { return f.set.Close() }
