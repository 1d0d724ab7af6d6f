package tiff

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
)

// The tags that point to directories of their own, in EXIF 2.3, and that of XMP.
const (
	tagEXIF             = 34665
	tagGPS              = 34853
	tagInteroperability = 40965
	tagXMP              = 700
)

// frameTags are those of an image's own directory that tell of the camera, and not of how the pixels are stored: its
// make and model, the time, the artist and the copyright.
var frameTags = []uint16{271, 272, 306, 315, 33432}

// camera returns a builder with a frame's EXIF tags: those of an image's directory, and those that it points to.
func (f *file) camera(d directory) (*builder, error) {
	b := newBuilder()
	for _, tag := range frameTags {
		if d[tag].len() > 0 {
			b.tags[tag] = d[tag].littleEndian()
		}
	}
	for _, pointer := range [...]uint16{tagEXIF, tagGPS} {
		if d.first(pointer, 0) == 0 {
			continue
		}
		own, _, err := f.directory(d.first(pointer, 0))
		if err != nil {
			return newBuilder(), fmt.Errorf("EXIF and GPS cannot be read, and are left out: %w", err)
		}
		maps.DeleteFunc(own, func(tag uint16, v values) bool { return tag == tagInteroperability || v.len() == 0 })
		for tag, v := range own {
			own[tag] = v.littleEndian()
		}
		b.own[pointer] = own
	}
	return b, nil
}

func (v values) littleEndian() values {
	if v.order == binary.BigEndian {
		size := v.size
		if v.kind == typeRational || v.kind == typeSignedRational {
			size /= 2 // a numerator and a denominator
		}
		v.data, v.order = slices.Clone(v.data), binary.LittleEndian
		raw.Swap(v.data, size)
	}
	return v
}

// describeCamera keeps a frame's tags with its description. A file counts as a camera's if it has EXIF, GPS or XMP.
func (r *reader) describeCamera(d directory) {
	b, err := r.file.camera(d)
	if err != nil {
		r.info.Warnf("%v", err)
	}
	var exif []byte
	if len(b.own) > 0 {
		exif = append(b.header(classicHeaderBytes), b.directory(classicHeaderBytes)...)
	}
	sidecar.SetCamera(r.info, exif, d[tagXMP].data)
}

// classicHeaderBytes is the size of the header of a file that is no BigTIFF.
const classicHeaderBytes = 8

// cameraOf returns a builder with the tags that a cube's description keeps.
func cameraOf(info *cube.Info) (*builder, error) {
	if info.Keys[entry.EXIF] == "" {
		return newBuilder(), nil
	}
	exif := entry.Decode(info.Keys[entry.EXIF])
	f, d, _, err := readFirst(bytes.NewReader(exif), int64(len(exif)))
	if err != nil {
		return newBuilder(), fmt.Errorf("EXIF cannot be read, and is left out: %w", err)
	}
	return f.camera(d)
}
