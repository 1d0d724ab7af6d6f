// Package product opens an instrument's data as it is delivered: a folder, an archive or a metadata file, in
// which it finds each detector's cube.
package product

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/archive"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/scratch"
)

// Cubes holds each detector's cube, by [stream.Detector]. One is nil for the capture of a single camera.
type Cubes [2]cube.Reader

// Close closes the cubes that there are.
func (c Cubes) Close() error { return compose.CloseAll(c[:]...) }

// Opener opens products.
type Opener struct {
	Context context.Context
	// File opens one of a product's rasters.
	File func(path string) (cube.Reader, error)
}

// Is reports whether a path is a product, or an archive. It opens no archive and reads no pixels.
func Is(path string) bool {
	found := contentsOf(path)
	return len(found.metadata) > 0 || len(found.archives) == 1 || found.orphan != "" || isCapture(found.headers)
}

// Offers is [Is] for a path that the user has named alone, so that any ENVI cubes or archives in a folder are
// worth a try.
func Offers(path string) bool {
	found := contentsOf(path)
	return len(found.metadata)+len(found.archives)+len(found.headers) > 0 || found.orphan != ""
}

func contentsOf(path string) contents {
	switch {
	case isFolder(path):
		return search(path)
	case raw.Size(path) < 0:
	case missionOf(mainMetadata(path)) != nil:
		return contents{metadata: []string{path}}
	case archive.Is(path):
		return contents{archives: []string{path}}
	}
	return contents{}
}

func isFolder(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && stat.IsDir()
}

// Open opens a product.
func (o *Opener) Open(path string) (Cubes, error) {
	cubes, err := o.open(mainMetadata(path), nil, 0)
	if err != nil {
		return Cubes{}, fmt.Errorf("%s: %w", path, err)
	}
	for d, r := range cubes {
		if r == nil {
			continue
		}
		info, detector := r.Info(), stream.Detector(d).String()
		info.Name = filepath.Base(path) + "#" + detector
		info.Detectors = slices.Repeat([]string{detector}, info.Bands)
	}
	return cubes, nil
}

// open opens a path that lies inside a number of archives, which share the budget.
func (o *Opener) open(path string, budget *archive.Budget, nesting int) (Cubes, error) {
	if !isFolder(path) {
		if open := missionOf(path); open != nil {
			return open(o, path)
		}
		return o.openArchive(path, budget, nesting)
	}
	found := search(path)
	switch {
	case len(found.metadata) == 1:
		return o.open(found.metadata[0], budget, nesting)
	case len(found.metadata) > 1:
		return Cubes{}, several("products", path, found.metadata)
	case len(found.archives) == 1 && !isCapture(found.headers):
		return o.open(found.archives[0], budget, nesting)
	case found.orphan != "":
		return Cubes{}, fmt.Errorf("the product lacks %s", found.orphan)
	case len(found.headers) > 0:
		return o.openCapture(path, found.headers)
	case len(found.archives) > 1:
		return Cubes{}, several("archives", path, found.archives)
	}
	return Cubes{}, errors.New("it holds no product: no metadata of EnMAP, PRISMA, Hyperion, Landsat or Sentinel-2, and no camera's capture")
}

func several(what, folder string, paths []string) error {
	first, _ := filepath.Rel(folder, paths[0]) // both were found below it
	second, _ := filepath.Rel(folder, paths[1])
	return fmt.Errorf("it holds %d %s, such as %q and %q: name one of them", len(paths), what, first, second)
}

// openArchive opens the product in an archive from a temporary folder, which goes when its cubes are closed.
func (o *Opener) openArchive(path string, budget *archive.Budget, nesting int) (Cubes, error) {
	const maxNesting = 2 // DLR delivers zip files inside a tar file
	if nesting == maxNesting {
		return Cubes{}, errors.New("it holds archives inside archives inside an archive: unpack it")
	}
	budget = cmp.Or(budget, archive.NewBudget(raw.Size(path)))
	folder, err := scratch.New()
	if err != nil {
		return Cubes{}, err
	}
	var cubes Cubes
	err = archive.Unpack(o.Context, path, folder.Path, budget)
	if err == nil {
		cubes, err = o.open(folder.Path, budget, nesting+1)
	}
	if err != nil {
		return Cubes{}, errors.Join(&unpackedError{err, folder.Path}, folder.Close())
	}
	var users atomic.Int32
	release := func() error {
		if users.Add(-1) != 0 {
			return nil
		}
		return folder.Close()
	}
	for d, r := range cubes {
		if r != nil {
			users.Add(1)
			r.Info().Files = []string{path}
			cubes[d] = compose.OnClose(r, release)
		}
	}
	return cubes, nil
}

// unpackedError names files as the archive does, without the temporary folder.
type unpackedError struct {
	cause  error
	folder string
}

func (e *unpackedError) Error() string {
	return strings.ReplaceAll(e.cause.Error(), e.folder+string(filepath.Separator), "")
}

func (e *unpackedError) Unwrap() error { return e.cause }

// both opens each detector's cube in turn, and closes the first if the second fails.
func both(open func(d stream.Detector) (cube.Reader, error)) (cubes Cubes, err error) {
	for _, d := range [...]stream.Detector{stream.VNIR, stream.SWIR} {
		r, err := open(d)
		if err != nil {
			return Cubes{}, errors.Join(err, cubes.Close())
		}
		cubes[d] = r
	}
	return cubes, nil
}

// part opens a raster that a product's metadata names, under that name or the first of some others.
func (o *Opener) part(folder string, names ...string) (cube.Reader, error) {
	if !filepath.IsLocal(names[0]) {
		return nil, fmt.Errorf("the metadata names %.200q, which is outside the product", names[0])
	}
	found := raw.Find(folder, names...)
	switch {
	case len(found) == 0:
		return nil, &missingError{fmt.Sprintf("the product lacks %.300q", names[0])}
	case raw.Size(found[0]) == 0:
		return nil, &missingError{fmt.Sprintf("the product's %q is empty", filepath.Base(found[0]))}
	}
	return o.File(found[0])
}

// missingError says that a part of a product is absent or empty.
type missingError struct{ message string }

func (e *missingError) Error() string { return e.message }
