package product

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

// Places, in bytes, in the little-endian header of a .hyspex file. After its fixed part come float64 values:
// each band's wavelength, each band's quantum efficiency, each element's response, and each element's dark level.
const (
	hyspexSizeAt    = 8
	hyspexBandsAt   = 1961
	hyspexSamplesAt = 1965
	hyspexFixedEnd  = 2181
)

// openHySpexDark opens the dark frame that a HySpex camera records in the header of its file, as one line.
func openHySpexDark(path string) (cube.Reader, error) {
	start, err := raw.Head(path, hyspexFixedEnd)
	if err != nil {
		return nil, err
	}
	info := &cube.Info{Kind: "HySpex", Storage: "dark frame", Files: []string{path}}
	layout, err := hyspexDarkLayout(info, start)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return raw.Open(path, info, layout)
}

func hyspexDarkLayout(info *cube.Info, start []byte) (l raw.Layout, err error) {
	if len(start) < hyspexFixedEnd || !bytes.HasPrefix(start, []byte("HYSPEX")) {
		return l, errors.New("it does not start as a .hyspex file does")
	}
	number := func(at int) int64 { return int64(binary.LittleEndian.Uint32(start[at:])) }
	if err := info.SetShape(number(hyspexSamplesAt), 1, number(hyspexBandsAt), stream.Float64); err != nil {
		return l, err
	}
	l = raw.Layout{Order: raw.Orders["bil"], Offset: hyspexFixedEnd + 2*8*int64(info.Bands) + info.Bytes()}
	if l.Offset+info.Bytes() > number(hyspexSizeAt) {
		return l, errors.New("its header is too short to hold a dark frame")
	}
	return l, nil
}
