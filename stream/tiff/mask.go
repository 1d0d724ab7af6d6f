package tiff

import (
	"errors"
	"fmt"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
)

// The bits of a directory's subfile type.
const (
	subfileOverview = 1
	subfileMask     = 4
)

// labelsAlpha reports whether the directory labels its last band as alpha. The labels are for the bands after
// those of the colours, so a list of another length says nothing of any band.
func (d directory) labelsAlpha() bool {
	const associated, unassociated = 1, 2
	const rgb, cmyk = 2, 5
	colours := max(map[int64]int64{rgb: 3, cmyk: 4}[d.first(tagPhotometric, 1)], 1)
	extra := d[tagExtraSamples]
	if extra.len() == 0 || colours+int64(extra.len()) != d.first(tagSamplesPerPixel, 1) {
		return false
	}
	last := extra.at(extra.len() - 1)
	return last == associated || last == unassociated
}

// finish completes the description, from the files beside the image too if it has a path, and returns the
// image as its alpha band and its mask leave it. A failure closes it.
func (r *reader) finish() (image cube.Reader, err error) {
	alpha := false
	// A band with a wavelength is no alpha band, whatever its label.
	if r.labelsAlpha && r.items["wavelength"][r.info.Bands-1] == "" {
		alpha, err = compose.EndsInMask(r)
	}
	visible := *r.info
	if alpha {
		visible.Bands--
	}
	r.items.Describe(&visible)
	if err == nil && r.path != "" {
		err = sidecar.Apply(&visible, r.path, r.system, sidecar.AuxFirst)
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	if alpha {
		image = compose.Alpha(r, &visible)
	} else {
		image, r.info = r, &visible
	}
	if r.mask == nil {
		return image, nil
	}
	mask, err := r.file.image(r.mask, 0)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: the mask: %w", r.path, err), image.Close())
	}
	mask.path = r.path
	return compose.Mask(image, mask, compose.IsZero)
}
