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
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

// maxCursorBytes bounds the memory for the blocks that one line crosses.
const maxCursorBytes = 1 << 30

// Open opens a TIFF file. Pages of one band each, if all alike, are read as the bands of one cube.
func Open(path string) (cube.Reader, error) {
	src, size, err := raw.OpenFile(path)
	if err != nil {
		return nil, err
	}
	r, err := newReader(src, size)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), src.Close())
	}
	r.Closer, r.path, r.info.Files = src, path, []string{path}
	return r, nil
}

func newReader(src io.ReaderAt, size int64) (*reader, error) {
	f, at, err := readHeader(src, size)
	if err != nil {
		return nil, err
	}
	d, next, err := f.directory(at)
	if err != nil {
		return nil, err
	}
	r := &reader{file: f, info: &cube.Info{Kind: "TIFF"}}
	if f.word == 8 {
		r.info.Kind = "BigTIFF"
	}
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
	cursors := int64(len(r.blocks)) * int64(r.across())
	held := cursors * (min(r.usedBytes(0), decoderBytes) + 128)
	// Tiles may be far wider than the image, and their rows are inflated whole.
	total := min(float64(cursors)*float64(r.rowBytes())*float64(r.lines), 1<<62)
	if err := raw.CheckInflation(size, int64(total), max(held, int64(r.rowBytes()), int64(r.info.LineBytes()))); err != nil {
		return nil, err
	}
	if held > maxCursorBytes {
		return nil, unsupported("a line that crosses %d tiles", cursors)
	}
	r.info.Storage = r.storage()
	if err := d.describe(r.info); err != nil {
		return nil, err
	}
	blank := r.info.NoData
	if r.sampleType >= stream.Float32 && strings.Contains(strings.ToLower(d[tagGDALNoData].text()), "nan") {
		blank = math.NaN()
	}
	r.blank = r.sampleType.Append(nil, blank)
	return r, nil
}

// addPages follows the chain of directories, passing over overviews and masks.
func (r *reader) addPages(at int64) error {
	const overviewOrMask = 1 | 4
	for seen := map[int64]bool{}; at != 0; {
		if seen[at] || len(seen) > 4*cube.MaxBands {
			return errors.New("the chain of pages never ends")
		}
		seen[at] = true
		d, next, err := r.file.directory(at)
		if err != nil {
			return fmt.Errorf("page %d: %w", len(seen)+1, err)
		}
		if at = next; d.first(tagSubfileType, 0)&overviewOrMask != 0 {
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
