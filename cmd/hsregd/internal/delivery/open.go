package delivery

import (
	"context"
	"errors"
	"fmt"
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
		cubes, err = d.open(ctx, split)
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

func (d *Delivery) open(ctx context.Context, split formats.Split) (cubes Cubes, err error) {
	files := d.Paths
	if d.Folder && formats.IsProduct(d.Paths[0]) {
		return both(formats.OpenProduct(ctx, d.Paths[0]))
	} else if d.Folder {
		files = filesIn(d.Paths[0])
	}
	all := mainFiles(files)
	swir, vnir := named(all, stream.SWIR), named(all, stream.VNIR)
	switch {
	case len(swir) == 1 && len(vnir) == 1:
		cubes[stream.SWIR], err = formats.OpenContext(ctx, swir[0])
		if err == nil {
			cubes[stream.VNIR], err = formats.OpenContext(ctx, vnir[0])
		}
		return cubes, err
	case len(all) == 1 && len(swir)+len(vnir) == 1:
		return cubes, fmt.Errorf("%s is there, but not the other detector's cube", all[0])
	case len(all) == 1 && formats.IsProduct(all[0]):
		return both(formats.OpenProduct(ctx, all[0]))
	case len(all) == 1:
		return both(formats.OpenSplitContext(ctx, all[0], split))
	case d.Folder:
		return both(formats.OpenProduct(ctx, d.Paths[0]))
	}
	return cubes, fmt.Errorf("%s and the files beside it are neither one cube, nor a swir and a vnir cube, nor a product", d.Paths[0])
}

// MayBePass is false for files of which none could be a cube or a product, such as notes beside the passes.
func (d *Delivery) MayBePass() bool {
	return d.Folder || slices.ContainsFunc(d.Paths, func(path string) bool { return extensions().MatchString(path) })
}

func both(swir, vnir cube.Reader, err error) (Cubes, error) {
	return Cubes{stream.SWIR: swir, stream.VNIR: vnir}, err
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

// mainExtensions are those by which a cube or a product is opened, the best first.
var mainExtensions = []string{".tif", ".tiff", ".hdr", ".lbl", ".he5", ".zip", ".tar", ".tgz", ".qub", ".npy", ".img", ".gz", ".zst"}

// mainFiles returns, for each stem among some files, the file by which it is opened.
func mainFiles(files []string) (main []string) {
	seen := map[string]bool{}
	for _, extension := range mainExtensions {
		for _, path := range files {
			if strings.EqualFold(filepath.Ext(path), extension) && !seen[stem(path)] {
				seen[stem(path)] = true
				main = append(main, path)
			}
		}
	}
	return main
}

// named returns the files that are called after a detector, or else those whose names end in it.
func named(files []string, d stream.Detector) []string {
	var ending []string
	for _, path := range files {
		match := detectorName().FindStringSubmatch(stem(path))
		if match != nil && strings.EqualFold(match[2], d.String()) {
			ending = append(ending, path)
		}
	}
	exact := slices.DeleteFunc(slices.Clone(ending), func(path string) bool { return !strings.EqualFold(stem(path), d.String()) })
	if len(exact) > 0 {
		return exact
	}
	return ending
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
