// Package npy reads NumPy's .npy files: a short header, and then the values of one array.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// maxHeader is the size of the largest header, in bytes. NumPy itself reads no more than 10,000.
const maxHeader = 64 << 10

// sampleTypes are NumPy's kinds and sizes. A boolean is a byte.
var sampleTypes = map[string]stream.SampleType{
	"b1": stream.Uint8, "u1": stream.Uint8, "u2": stream.Uint16, "u4": stream.Uint32, "u8": stream.Uint64,
	"i1": stream.Int8, "i2": stream.Int16, "i4": stream.Int32, "i8": stream.Int64, "f4": stream.Float32, "f8": stream.Float64,
}

// The entries of the header, which is a Python dictionary.
var (
	typeEntry  = text.Pattern(`['"]descr['"]\s*:\s*['"]([<>|=]?)(\w+)`)
	orderEntry = text.Pattern(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = text.Pattern(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// Open opens an array of two axes as an image, or one of three as a cube. The interleave says which axis is
// which; if it is empty, it is guessed, with a warning.
func Open(path, interleave string) (cube.Reader, error) {
	describe := func(info *cube.Info, start []byte) (raw.Layout, error) { return parse(info, start, interleave) }
	return raw.OpenDescribed(path, maxHeader, &cube.Info{Kind: raw.NumPy}, describe)
}

func parse(info *cube.Info, start []byte, interleave string) (l raw.Layout, err error) {
	header, end, err := cutHeader(start)
	if err != nil {
		return l, err
	}
	kind, order, shape := typeEntry().FindStringSubmatch(header), orderEntry().FindStringSubmatch(header), shapeEntry().FindStringSubmatch(header)
	if kind == nil || order == nil || shape == nil {
		return l, errors.New("the NumPy header does not describe an array of plain numbers")
	}
	sampleType, known := sampleTypes[kind[2]]
	if !known {
		return l, fmt.Errorf("NumPy's type %.20q cannot be read: save the array as integers, float32 or float64", kind[2])
	}
	sizes, err := parseShape(shape[1])
	if err != nil {
		return l, err
	}
	switch {
	case len(sizes) == 2:
		sizes, interleave = append(sizes, 1), "bip"
	case interleave == "":
		var warning string
		interleave, warning = raw.GuessInterleave([3]int64(sizes))
		info.Warnf("%s", warning)
	}
	l = raw.Layout{Offset: end, Order: raw.Orders[interleave], BigEndian: kind[1] == ">"}
	counts := raw.Counts(l.Order, [3]int64(sizes))
	info.Storage = interleave
	if order[1] == "True" {
		slices.Reverse(l.Order[:])
		info.Storage += ", in Fortran order"
	}
	return l, info.SetShape(counts[raw.Sample], counts[raw.Line], counts[raw.Band], sampleType)
}

// cutHeader returns the header's text, and the position after it. Before it come six bytes of magic, two of
// version, and its length: in two bytes for version 1, and in four since.
func cutHeader(start []byte) (header string, end int64, err error) {
	if len(start) < 12 {
		return "", 0, errors.New("the NumPy header is cut short")
	}
	from, length := int64(12), int64(binary.LittleEndian.Uint32(start[8:]))
	if start[6] == 1 {
		from, length = 10, int64(binary.LittleEndian.Uint16(start[8:]))
	}
	if from+length > int64(len(start)) {
		return "", 0, fmt.Errorf("the NumPy header is cut short, or longer than %d bytes", maxHeader)
	}
	return string(start[from : from+length]), from + length, nil
}

func parseShape(tuple string) (sizes []int64, err error) {
	for _, item := range text.Split(tuple) {
		size, err := strconv.ParseInt(strings.TrimSuffix(item, "L"), 10, 64) // Python 2 marks long integers
		if err != nil {
			return nil, fmt.Errorf("the shape %.40q is not a list of sizes", tuple)
		}
		sizes = append(sizes, size)
	}
	if len(sizes) != 2 && len(sizes) != 3 {
		return nil, fmt.Errorf("the array has %d axes; an image has 2 and a cube 3", len(sizes))
	}
	return sizes, nil
}
