// Package compose makes one cube out of others: by masking, by stacking bands, or by joining lines.
package compose

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/sample"
)

// masked reads the pixels that something hides as no-data.
type masked struct {
	// The first of the view's parts is the source.
	view
	// find fills hidden for the line in stored. It has a row for each band, or one for all.
	find   func(line int) error
	hidden []bool
	stored []byte
	noData []byte
}

// newMasked gives the cube a no-data value as a merged one gets it, unless it has one or can hold NaN.
func newMasked(r cube.Reader, info cube.Info, rows int) *masked {
	own := math.NaN()
	if info.HasNoData {
		own = info.NoData
	}
	codec := sample.NewCodec(sample.Type(info.Type), info.Samples, own, nil)
	t, fill := sample.Common(codec, codec)
	if t.Integer() {
		info.Type, info.NoData, info.HasNoData = stream.SampleType(t), fill, true
	}
	m := &masked{hidden: make([]bool, rows*info.Samples), noData: info.Type.Append(nil, fill)}
	m.view = view{parts: []cube.Reader{r}, info: &info, read: m.readMasked}
	return m
}

// IsZero hides pixels as GDAL's masks do.
func IsZero(flag float64) bool { return flag == 0 }

// Mask hides the pixels for whose value in a mask hides is true. The mask has one band, or one for each of
// r's. Closing the result closes both, and so does a failure.
func Mask(r, mask cube.Reader, hides func(flag float64) bool) (cube.Reader, error) {
	own, flags := r.Info(), mask.Info()
	if flags.Samples != own.Samples || flags.Lines != own.Lines || flags.Bands != 1 && flags.Bands != own.Bands {
		err := fmt.Errorf("a mask of %d x %d x %d does not fit an image of %d x %d x %d",
			flags.Samples, flags.Lines, flags.Bands, own.Samples, own.Lines, own.Bands)
		return nil, errors.Join(err, r.Close(), mask.Close())
	}
	cube.Unmask(mask)
	m := newMasked(r, *own, flags.Bands)
	m.parts = append(m.parts, mask)
	m.info.Storage += ", with a mask"
	added := slices.DeleteFunc(slices.Clone(flags.Files), func(path string) bool { return slices.Contains(own.Files, path) })
	m.info.Files = append(added, own.Files...)
	row := make([]byte, flags.LineBytes())
	m.find = func(line int) error {
		if err := mask.ReadLine(row, line); err != nil {
			return err
		}
		for i := range m.hidden {
			m.hidden[i] = hides(flags.Type.Value(row, i))
		}
		return nil
	}
	return m, nil
}

// LastBand is what a file says of its last band.
type LastBand int

// The band is part of the image, or is only labelled as alpha, or is surely a mask.
const (
	IsImage LastBand = iota
	IsLabelled
	IsMask
)

// Visible returns a file's image. If its last band is a mask, that is left out, and hides the pixels where it is zero.
// describe completes the description of the bands that remain. Closing the result closes r, and so does a failure.
func Visible(r cube.Reader, last LastBand, describe func(*cube.Info) error) (_ cube.Reader, err error) {
	visible, masked := r.Info(), last == IsMask
	if last == IsLabelled {
		masked, err = endsInMask(r)
	}
	if masked {
		visible = new(*visible)
		visible.Bands--
		visible.Storage += ", with a mask"
	}
	if err := cmp.Or(err, describe(visible)); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	if masked {
		r = hideZeros(r, visible, visible.Bands, visible.Bands+1)
	}
	return r, nil
}

// endsInMask checks the last band of a cube whose file labels it as alpha. GDAL labels the fourth of four
// 8-bit bands so by default, even if it is near infrared. A band that is mostly neither clear nor opaque is
// therefore no mask, and the cube gets a warning.
func endsInMask(r cube.Reader) (bool, error) {
	const probes = 8 // lines
	info := r.Info()
	pixels := make([]byte, info.LineBytes())
	counts := map[float64]int{}
	for i := range probes {
		if err := r.ReadLine(pixels, int(int64(2*i+1)*int64(info.Lines)/(2*probes))); err != nil {
			return false, err
		}
		for x := range info.Samples {
			counts[info.Type.Value(pixels, (info.Bands-1)*info.Samples+x)]++
		}
	}
	opaque := max(slices.Max(slices.Collect(maps.Keys(counts))), 0)
	visible := probes*info.Samples - counts[0]
	if 2*counts[opaque] < visible {
		info.Warnf("band %d is labelled as alpha but looks like an image, and is read as one", info.Bands)
		return false, nil
	}
	return true, nil
}

// ZeroFill hides the pixels that are zero in every band. A zero in some bands only is a measurement.
func ZeroFill(r cube.Reader) cube.Reader { return hideZeros(r, r.Info(), 0, r.Info().Bands) }

// hideZeros gives the bands that visible describes, without the pixels that are zero in all of r's bands [from, to).
func hideZeros(r cube.Reader, visible *cube.Info, from, to int) *masked {
	m := newMasked(r, *visible, 1)
	m.find = func(int) error {
		for x := range m.hidden {
			band := from
			for band < to && visible.Type.Value(m.stored, band*visible.Samples+x) == 0 {
				band++
			}
			m.hidden[x] = band == to
		}
		return nil
	}
	return m
}

func (m *masked) readMasked(dst []byte, line int) error {
	own := m.parts[0].Info()
	if m.stored == nil {
		m.stored = make([]byte, own.LineBytes())
	}
	if err := m.parts[0].ReadLine(m.stored, line); err != nil {
		return err
	}
	convert(dst, m.info.Type, m.stored[:m.info.Bands*own.Samples*own.Type.Size()], own.Type)
	if m.unmasked {
		return nil
	}
	if err := m.find(line); err != nil {
		return err
	}
	// A single row of flags serves each band in turn.
	for rows := range slices.Chunk(dst, len(m.hidden)*len(m.noData)) {
		for i, hidden := range m.hidden {
			if hidden {
				copy(rows[i*len(m.noData):], m.noData)
			}
		}
	}
	return nil
}

// convert copies values into a type that holds them.
func convert(dst []byte, to stream.SampleType, src []byte, from stream.SampleType) {
	if to == from {
		copy(dst, src)
		return
	}
	dst = dst[:0]
	for i := range len(src) / from.Size() {
		dst = to.Append(dst, from.Value(src, i))
	}
}
