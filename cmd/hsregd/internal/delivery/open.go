package delivery

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// Cubes is indexed by [stream.Detector].
type Cubes [2]cube.Reader

// Close closes the cubes, which were only read.
func (c Cubes) Close() {
	for _, r := range c {
		if r != nil {
			_ = r.Close()
		}
	}
}

// Open opens both detectors of a product, of a swir and a vnir cube, or of one cube that holds both and is
// divided at split. It fails if a file is missing, ends early or lies outside the roots.
func (d *Delivery) Open(ctx context.Context, split formats.Split, roots confine.Roots) (cubes Cubes, err error) {
	err = roots.Read(ctx, d.Paths, func(ctx context.Context) (err error) {
		cubes[stream.SWIR], cubes[stream.VNIR], err = d.open(ctx, split)
		for _, r := range cubes {
			if err == nil {
				err = roots.Check(r.Info().Files...) // those that a header, a label or a product has named
			}
			if err == nil {
				err = checkWhole(r)
			}
		}
		return err
	})
	if err != nil {
		cubes.Close()
		return Cubes{}, err
	}
	return cubes, nil
}

// OpenNamed opens both detectors of what a user has named alone. A folder is opened as if it lay in a batch, unless it is
// itself a cube to be split.
func OpenNamed(ctx context.Context, name string, split formats.Split) (swir, vnir cube.Reader, err error) {
	if info, err := os.Stat(name); err != nil || !info.IsDir() || split != (formats.Split{}) {
		return formats.OpenSplitContext(ctx, name, split)
	}
	return (&Delivery{Paths: []string{name}, Folder: true}).open(ctx, split)
}

func (d *Delivery) open(ctx context.Context, split formats.Split) (swir, vnir cube.Reader, err error) {
	files := d.Paths
	if d.Folder && formats.IsProduct(d.Paths[0]) {
		return formats.OpenProduct(ctx, d.Paths[0])
	} else if d.Folder {
		files = filesIn(d.Paths[0])
	}
	all := mainFiles(files)
	swirs, vnirs := named(all, stream.SWIR), named(all, stream.VNIR)
	all = prefer(all, isCommon)
	switch {
	case len(swirs) == 1 && len(vnirs) == 1:
		return d.openPair(ctx, swirs[0], vnirs[0], len(all) > 2)
	case len(all) == 1 && detectorName().MatchString(stem(all[0])):
		return nil, nil, fmt.Errorf("%s is there, but not the other detector's cube", all[0])
	case len(all) == 1 && formats.IsProduct(all[0]):
		return formats.OpenProduct(ctx, all[0])
	case len(all) == 1:
		return formats.OpenSplitContext(ctx, all[0], split)
	case d.Folder:
		return formats.OpenSplitContext(ctx, d.Paths[0], formats.Split{})
	}
	return nil, nil, fmt.Errorf("%s and the files beside it are neither one cube, nor a swir and a vnir cube, nor a product", d.Paths[0])
}

// openPair opens two cubes that are named after their detectors. A folder of ENVI cubes is first tried as a camera's capture,
// which finds the references and the time that go with them.
func (d *Delivery) openPair(ctx context.Context, swirFile, vnirFile string, othersBeside bool) (swir, vnir cube.Reader, err error) {
	var noCapture error
	if d.Folder && extension(swirFile) == ".hdr" && extension(vnirFile) == ".hdr" {
		swir, vnir, noCapture = formats.OpenProduct(ctx, d.Paths[0])
		if noCapture == nil {
			return swir, vnir, nil
		}
	}
	swir, err = formats.OpenContext(ctx, swirFile)
	if err != nil {
		return nil, nil, err
	}
	vnir, err = formats.OpenContext(ctx, vnirFile)
	if err != nil {
		return nil, nil, errors.Join(err, swir.Close())
	}
	if noCapture != nil && othersBeside {
		swir.Info().Warnf("no references are taken from the cubes beside it: %v", noCapture)
	}
	return swir, vnir, nil
}

// MayBePass is false for files of which none could be a cube or a product, such as notes and pictures beside the passes.
func (d *Delivery) MayBePass() bool {
	return d.Folder || slices.ContainsFunc(d.Paths, extensions().MatchString) || len(mainFiles(d.Paths)) > 1
}

func filesIn(folder string) (files []string) {
	inside, _ := List(folder) // opening it as a product reports a folder that cannot be read
	for _, d := range inside {
		if !d.Folder {
			files = append(files, d.Paths...)
		}
	}
	return files
}

// A cube or a product is opened by a file with one of these extensions, the best first. The rare ones are as often those of
// masks and quicklooks.
var (
	commonExtensions = []string{".tif", ".tiff", ".hdr", ".lbl", ".he5", ".zip", ".tar", ".tgz", ".qub", ".npy", ".img", ".gz", ".zst"}
	rareExtensions   = []string{".vrt", ".cub", ".nc", ".h5", ".hdf", ".jp2"}
)

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func isCommon(path string) bool { return slices.Contains(commonExtensions, extension(path)) }

// mainFiles returns, for each stem among some files, the file by which it is opened.
func mainFiles(files []string) (main []string) {
	seen := map[string]bool{}
	take := func(wanted func(path string) bool) {
		for _, path := range files {
			if wanted(path) && !seen[stem(path)] {
				seen[stem(path)] = true
				main = append(main, path)
			}
		}
	}
	for _, best := range slices.Concat(commonExtensions, rareExtensions) {
		take(func(path string) bool { return extension(path) == best })
	}
	take(func(path string) bool {
		return !extensions().MatchString(path) && detectorName().MatchString(stem(path))
	})
	return main
}

// named returns the files that are called after a detector, or else those whose names end in it.
func named(files []string, d stream.Detector) []string {
	ending := slices.DeleteFunc(slices.Clone(files), func(path string) bool {
		match := detectorName().FindStringSubmatch(stem(path))
		return match == nil || !strings.EqualFold(match[2], d.String())
	})
	return prefer(prefer(ending, isCommon), func(path string) bool { return strings.EqualFold(stem(path), d.String()) })
}

// prefer returns the files that are better, or all if none is.
func prefer(files []string, better func(path string) bool) []string {
	if !slices.ContainsFunc(files, better) {
		return files
	}
	return slices.DeleteFunc(slices.Clone(files), func(path string) bool { return !better(path) })
}

// checkWhole reads a cube's last line, since some formats open without it.
func checkWhole(r cube.Reader) error {
	info := r.Info()
	if info.Tags["complete"] == "false" {
		return fmt.Errorf("%s says that it is not complete", info.Name)
	}
	err := r.ReadLine(make([]byte, info.LineBytes()), info.Lines-1)
	if errors.Is(err, cube.ErrGap) {
		return nil
	}
	return err
}
