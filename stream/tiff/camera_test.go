package tiff

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
	"github.com/hsregd/hsregd/stream/internal/entry"
)

// bigEndianEXIF is laid out by hand: a maker, a focal length of 55/10, and a latitude of 7 degrees and 30 minutes north.
func bigEndianEXIF() []byte {
	out := []byte("MM\x00*\x00\x00\x00\x08")
	directory := func(entries ...[4]uint32) {
		out = binary.BigEndian.AppendUint16(out, uint16(len(entries)))
		for _, e := range entries {
			out, _ = binary.Append(out, binary.BigEndian, []uint32{e[0]<<16 | e[1], e[2], e[3]})
		}
		out = append(out, 0, 0, 0, 0)
	}
	directory([4]uint32{271, typeASCII, 4, 'C'<<24 | 'a'<<16 | 'm'<<8}, [4]uint32{tagEXIF, typeLong, 1, 50}, [4]uint32{tagGPS, typeLong, 1, 68})
	directory([4]uint32{37386, typeRational, 1, 98})
	directory([4]uint32{1, typeASCII, 2, 'N' << 24}, [4]uint32{2, typeRational, 3, 106})
	out, _ = binary.Append(out, binary.BigEndian, []uint32{55, 10, 7, 1, 30, 1, 0, 1})
	return out
}

func frame() *cube.Info {
	info := cubetest.Shape(5, 3, 1, stream.Uint16)
	const xmp = `<x:xmpmeta xmlns:x="adobe:ns:meta/"><Camera:BandName>Red edge</Camera:BandName></x:xmpmeta>`
	info.Keys = cube.Keys{entry.EXIF: entry.Encode(bigEndianEXIF()), entry.XMP: entry.Encode([]byte(xmp))}
	return info
}

func TestACamerasTagsAreKept(t *testing.T) {
	for _, classicBytes := range []int64{math.MaxUint32, 0} {
		r, err := fromMemory(written(t, frame(), classicBytes))
		cubetest.Must(t, err)
		if got := r.Info(); len(got.BandNames) != 1 || got.BandNames[0] != "Red edge" || got.Warnings != nil {
			t.Errorf("the bands are %q, and the warnings %q", got.BandNames, got.Warnings)
		}
		cubetest.Need(t, "gdalinfo", "--version")
		again := cubetest.File(t, t.TempDir(), "again.tif", written(t, r.Info(), math.MaxUint32))
		said := string(cubetest.Run(t, "gdalinfo", "-mdd", "EXIF", "-mdd", "xml:XMP", again))
		for _, want := range []string{"EXIF_FocalLength=(5.5)", "EXIF_GPSLatitude=(7) (30) (0)", "EXIF_GPSLatitudeRef=N", "<Camera:BandName>Red edge"} {
			if !strings.Contains(said, want) {
				t.Errorf("GDAL does not find %s in\n%s", want, said)
			}
		}
	}
}

// FuzzCamera checks that whatever EXIF is accepted makes a file that we read without a warning.
func FuzzCamera(f *testing.F) {
	f.Add(bigEndianEXIF())
	f.Fuzz(func(t *testing.T, exif []byte) {
		info := frame()
		info.Keys[entry.EXIF] = entry.Encode(exif)
		b := build(info, 4, nil)
		r, err := fromMemory(append(b.header(8), b.directory(8)...))
		if err != nil || r.Info().Warnings != nil && len(exif) < entry.MaxCameraBytes/4 {
			t.Errorf("%v, %v", err, r)
		}
	})
}
