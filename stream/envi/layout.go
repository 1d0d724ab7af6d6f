package envi

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// dataTypes is indexed by ENVI's "data type".
var dataTypes = []stream.SampleType{
	1: stream.Uint8, 2: stream.Int16, 3: stream.Int32, 4: stream.Float32, 5: stream.Float64,
	12: stream.Uint16, 13: stream.Uint32, 14: stream.Int64, 15: stream.Uint64,
}

// shape sets info's size and sample type.
func (h header) shape(info *cube.Info) error {
	if strings.Contains(strings.ToLower(h["file type"]), "spectral library") {
		return errors.New("this is an ENVI spectral library, a list of spectra, not an image")
	}
	var n [4]int64
	for i, key := range [...]string{"samples", "lines", "bands", "data type"} {
		if h.word(key) == "" {
			return fmt.Errorf("the header does not give %q", key)
		}
		var err error
		if n[i], err = h.integer(key); err != nil {
			return err
		}
	}
	switch code := n[3]; {
	case code == 6 || code == 9:
		return fmt.Errorf("data type %d is complex; only real values can be registered", code)
	case code >= int64(len(dataTypes)) || dataTypes[code] == 0:
		return fmt.Errorf("data type %d is not one of ENVI's", code)
	}
	return info.SetShape(n[0], n[1], n[2], dataTypes[n[3]])
}

// layout returns where the values are in the data file.
func (h header) layout(info *cube.Info) (l raw.Layout, err error) {
	info.Storage = strings.ToLower(h.word("interleave"))
	if info.Storage == "" {
		info.Storage = "bsq"
		if info.Bands > 1 {
			info.Warnf(`the header does not give "interleave"; bsq is assumed`)
		}
	}
	var known bool
	if l.Order, known = raw.Orders[info.Storage]; !known {
		return l, fmt.Errorf("interleave = %.40q is not bil, bip or bsq", info.Storage)
	}
	if h.word("byte order") == "" && info.Type.Size() > 1 {
		info.Warnf(`the header does not give "byte order"; little-endian is assumed`)
	}
	var problems [5]error
	l.BigEndian, problems[0] = h.flag("byte order")
	l.Gzip, problems[1] = h.flag("file compression")
	l.Offset, problems[2] = h.integer("header offset")
	for i, key := range [...]string{"minor frame offsets", "major frame offsets"} {
		before, after, err := h.frameOffsets(key)
		l.Offset += before
		l.Padding[i], problems[3+i] = before+after, err
	}
	return l, cmp.Or(problems[:]...)
}

func (h header) flag(key string) (bool, error) {
	n, err := h.integer(key)
	if err != nil || n > 1 {
		return false, fmt.Errorf("%s = %.40q is not 0 or 1", key, h.word(key))
	}
	return n == 1, nil
}

// frameOffsets returns the extra bytes on either side of each frame.
func (h header) frameOffsets(key string) (before, after int64, err error) {
	items := text.Split(h[key])
	if len(items) == 0 {
		return 0, 0, nil
	}
	if len(items) == 2 {
		first, err1 := strconv.ParseUint(items[0], 10, 40)
		second, err2 := strconv.ParseUint(items[1], 10, 40)
		if err1 == nil && err2 == nil {
			return int64(first), int64(second), nil
		}
	}
	return 0, 0, fmt.Errorf("%s = %.40q is not two counts of bytes", key, h[key])
}
