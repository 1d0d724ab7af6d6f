// Package envi reads and writes ENVI cubes: a text header beside a file of plain values.
//
// It is a building block: users open and create files through package formats.
package envi

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
)

// Open opens a cube by its header. The data file is looked for beside it, unless data names it.
func Open(header, data string) (cube.Reader, error) {
	h, info, err := load(header)
	if err != nil {
		return nil, err
	}
	r, err := h.open(info, header, data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", header, err)
	}
	return r, nil
}

func load(path string) (header, *cube.Info, error) {
	content, err := raw.Head(path, maxHeader+1)
	if err != nil {
		return nil, nil, err
	}
	h, unclosed, err := parseHeader(content)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	info := &cube.Info{Kind: "ENVI"}
	for _, key := range unclosed {
		info.Warnf("a brace in %.40q never closes", key)
	}
	return h, info, nil
}

func (h header) open(info *cube.Info, path, data string) (cube.Reader, error) {
	if err := h.shape(info); err != nil {
		return nil, err
	}
	layout, err := h.layout(info)
	if err != nil {
		return nil, err
	}
	_, end, err := layout.Measure(info)
	if err != nil {
		return nil, err
	}
	if data == "" {
		if data, err = findData(info, path, end); err != nil {
			return nil, err
		}
	}
	start, err := raw.Head(data, raw.StartBytes)
	if err != nil {
		return nil, err
	}
	size := raw.Size(data)
	if bytes.HasPrefix(start, []byte{0x1f, 0x8b, 8}) && (size < end || raw.Ext(data) == ".gz") {
		layout.Gzip = true
	}
	if err := h.checkPlain(path, data, start, layout, end); err != nil {
		return nil, err
	}
	if err := h.describe(info); err != nil {
		return nil, err
	}
	if layout.BigEndian {
		info.Storage += ", big-endian"
	}
	if layout.Gzip {
		info.Storage += ", gzip"
	} else if size-end-layout.Padding[0]-layout.Padding[1] >= max(int64(info.LineBytes()), 1024) {
		info.Warnf("the header accounts for %d bytes of the %d in the data file", end, size)
	}
	info.Files = []string{path, data}
	var system cube.System
	if info.Map != nil {
		system = info.Map.System
	}
	if err := sidecar.Apply(info, data, system, sidecar.OwnFirst); err != nil {
		return nil, err
	}
	sidecar.WavelengthsFromNames(info)
	return raw.Open(data, info, layout)
}

// Annotate fills in what a cube's own file left unsaid from a header beside it.
func Annotate(info *cube.Info, header string) error {
	h, extra, err := load(header)
	if err != nil {
		return err
	}
	extra.Bands, extra.Type = info.Bands, info.Type
	if err := h.describe(extra); err != nil {
		return fmt.Errorf("%s: %w", header, err)
	}
	sidecar.Merge(info, extra, sidecar.OwnFirst)
	info.Files = slices.Insert(info.Files, 0, header)
	return nil
}
