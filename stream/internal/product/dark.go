package product

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

// autodarkKey gives the line at which Specim's airborne cameras close their shutter and go on recording.
const autodarkKey = "autodarkstartline"

// autodarkStart returns the first of the dark lines at a cube's end, or 0 if it has none.
func autodarkStart(info *cube.Info) int {
	start, err := strconv.Atoi(info.Keys[autodarkKey])
	if err != nil || start < 0 || start >= info.Lines || isResult(info) {
		return 0
	}
	return start
}

// WithOwnDark returns a cube without the dark frames at its end, and names as its dark reference the one that was
// recorded for it alone: those frames, or the one that Specim's IQ takes for a white reference. path opens the cube.
func WithOwnDark(r cube.Reader, path string) cube.Reader {
	if name, ok := strings.CutPrefix(filepath.Base(path), "WHITEREF_"); ok {
		if found := raw.Find(filepath.Dir(path), "WHITEDARKREF_"+name); found != nil {
			r.Info().Dark = found[0]
		}
	}
	start := autodarkStart(r.Info())
	if start == 0 {
		return r
	}
	r = compose.Lines(r, 0, start)
	r.Info().Dark = path + "#dark"
	delete(r.Info().Keys, autodarkKey)
	return r
}

// OpenDark opens the dark frames that a capture's own file holds. open opens all the lines of a file.
func OpenDark(path string, open func(path string) (cube.Reader, error)) (cube.Reader, error) {
	if raw.Ext(path) == ".hyspex" {
		return openHySpexDark(path)
	}
	r, err := open(path)
	if err != nil {
		return nil, err
	}
	start, end := autodarkStart(r.Info()), r.Info().Lines
	if start == 0 {
		return nil, errors.Join(fmt.Errorf("%s: only a .hyspex file, or a cube with an %s, has dark frames in it", path, autodarkKey), r.Close())
	}
	// The shutter may still be closing in the first.
	return compose.Lines(r, min(start+1, end-1), end), nil
}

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
	return raw.OpenDescribed(path, hyspexFixedEnd, &cube.Info{Kind: "HySpex", Storage: "dark frame"}, hyspexDarkLayout)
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
