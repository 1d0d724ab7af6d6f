// Package tiff reads TIFF, GeoTIFF and BigTIFF files with any number of bands, and writes GeoTIFF cubes.
// Band metadata is kept where GDAL keeps it.
//
// It is a building block: users open and create files through package formats.
package tiff

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Open opens a TIFF file. Pages of one band each, if all alike, are read as the bands of one cube. Pixels
// that a mask or an alpha band hides are no-data. A file that needs another codec or type than this
// package has gives an error that matches [errors.ErrUnsupported].
func Open(path string) (cube.Reader, error) {
	src, size, err := raw.OpenFile(path)
	if err != nil {
		return nil, err
	}
	r, err := newReader(src, size)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), src.Close())
	}
	r.Closers, r.path = raw.Closers{src}, path
	r.info.Files = []string{path}
	return r.finish()
}

func newReader(src io.ReaderAt, size int64) (*reader, error) {
	f, d, next, err := readFirst(src, size)
	if err != nil {
		return nil, err
	}
	return f.image(d, next)
}

// image returns a reader of a directory's image, and of the pages from the position next on.
func (f *file) image(d directory, next int64) (r *reader, err error) {
	r = &reader{file: f, info: &cube.Info{Kind: variants[f.word].name}}
	if r.layout, err = d.layout(); err != nil {
		return nil, err
	}
	if r.blocks, err = f.planes(d, &r.layout); err != nil {
		return nil, err
	}
	if err := r.addPages(next); err != nil {
		return nil, err
	}
	if err := r.info.SetShape(int64(r.samples), int64(r.lines), int64(len(r.blocks)*r.depth), r.sampleType); err != nil {
		return nil, err
	}
	if err := r.plan(); err != nil {
		return nil, err
	}
	r.info.Storage, r.last = r.storage(), d.lastBand()
	if err := r.describe(d); err != nil {
		return nil, err
	}
	blank := r.info.NoData
	if v, ok := text.ParseNumber(d[tagGDALNoData].text()); ok && math.IsNaN(v) && r.sampleType >= stream.Float32 {
		blank = v
	}
	r.blank = r.sampleType.Append(nil, blank)
	return r, nil
}

// addPages follows the chain of directories, passing over overviews and keeping the first mask.
func (r *reader) addPages(at int64) error {
	for seen := map[int64]bool{}; at != 0; {
		if seen[at] || len(seen) > 4*cube.MaxBands {
			return errors.New("the chain of pages never ends")
		}
		seen[at] = true
		d, next, err := r.file.directory(at)
		if err != nil {
			return fmt.Errorf("page %d: %w", len(seen)+1, err)
		}
		at = next
		kind := d.first(tagSubfileType, 0) & (subfileOverview | subfileMask)
		if kind == subfileMask && r.mask == nil {
			r.mask = d
		}
		if kind != 0 {
			continue
		}
		if l, err := d.layout(); err != nil || l != r.layout || l.planes*l.depth > 1 {
			r.blocks = r.blocks[:r.planes]
			r.info.Warnf("the file has several pages that are not the bands of one cube; only the first is read")
			return nil
		}
		page, err := r.file.planes(d, &r.layout)
		if err != nil {
			return fmt.Errorf("page %d: %w", len(seen)+1, err)
		}
		r.blocks = append(r.blocks, page...)
	}
	return nil
}

// The bits of a directory's subfile type.
const (
	subfileOverview = 1
	subfileMask     = 4
)

// lastBand tells whether the directory labels its last band as alpha. The labels are for the bands after
// those of the colours, so a list of another length says nothing of any band.
func (d directory) lastBand() compose.LastBand {
	const associated, unassociated = 1, 2
	const rgb, cmyk = 2, 5
	colours := max(map[int64]int64{rgb: 3, cmyk: 4}[d.first(tagPhotometric, 1)], 1)
	extra := d[tagExtraSamples]
	complete := extra.len() > 0 && colours+int64(extra.len()) == d.first(tagSamplesPerPixel, 1)
	if complete && slices.Contains([]int64{associated, unassociated}, extra.at(extra.len()-1)) {
		return compose.IsLabelled
	}
	return compose.IsImage
}

// finish completes the description, from the files beside the image too if it has a path, and returns the
// image as its alpha band and its mask leave it. A failure closes it.
func (r *reader) finish() (cube.Reader, error) {
	// A band with a wavelength is no alpha band, whatever its label.
	if r.items["wavelength"][r.info.Bands-1] != "" {
		r.last = compose.IsImage
	}
	image, err := compose.Visible(r, r.last, func(visible *cube.Info) error {
		r.items.Describe(visible)
		if r.path == "" {
			return nil
		}
		return sidecar.Apply(visible, r.path, r.system, sidecar.AuxFirst)
	})
	if err != nil || r.mask == nil {
		return image, err
	}
	mask, err := r.file.image(r.mask, 0)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: the mask: %w", r.path, err), image.Close())
	}
	mask.path = r.path
	return compose.Mask(image, mask, compose.IsZero)
}
