package photo

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/jpeg"
	"image/png"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/stream/internal/cubetest"
	"github.com/hsregd/hsregd/stream/internal/entry"
)

const exif, xmp = "II*\x00 and its tags", `<rdf:Description drone-dji:BandName="NIR"/>`

// tagged returns a JPEG and a PNG file with EXIF and XMP.
func tagged(t testing.TB) [][]byte {
	var asJPEG, asPNG bytes.Buffer
	picture := image.NewGray(image.Rect(0, 0, 8, 8))
	cubetest.Must(t, jpeg.Encode(&asJPEG, picture, nil))
	cubetest.Must(t, png.Encode(&asPNG, picture))
	segment := func(content string) []byte { return append([]byte{0xff, 0xe1, 0, byte(len(content) + 2)}, content...) }
	chunk := func(content string) []byte {
		return binary.BigEndian.AppendUint32(append([]byte{0, 0, 0, byte(len(content) - 4)}, content...), crc32.ChecksumIEEE([]byte(content)))
	}
	const afterHeader = 33
	return [][]byte{
		slices.Insert(asJPEG.Bytes(), 2, slices.Concat(segment(exifName+exif), segment(xmpName+xmp))...),
		slices.Insert(asPNG.Bytes(), afterHeader, slices.Concat(chunk("eXIf"+exif), chunk("iTXtXML:com.adobe.xmp\x00\x00\x00\x00\x00"+xmp))...),
	}
}

func TestTagsAreKeptAndNameTheLens(t *testing.T) {
	for _, content := range tagged(t) {
		r, err := Open(cubetest.File(t, t.TempDir(), "frame", content))
		cubetest.Must(t, err)
		info := r.Info()
		if string(entry.Decode(info.Keys[entry.EXIF])) != exif || string(entry.Decode(info.Keys[entry.XMP])) != xmp || info.BandNames[0] != "NIR" {
			t.Errorf("%s has the entries %v and the bands %q", info.Kind, info.Keys, info.BandNames)
		}
		cubetest.Must(t, cubetest.Drain(r, nil))
	}
}

func FuzzTags(f *testing.F) {
	for _, content := range tagged(f) {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		jpegEXIF, jpegXMP := jpegTags(bytes.NewReader(content))
		pngEXIF, pngXMP := pngTags(bytes.NewReader(content))
		for _, found := range [][]byte{jpegEXIF, jpegXMP, pngEXIF, pngXMP} {
			if !bytes.Contains(content, found) {
				t.Errorf("%q is not in the file", found)
			}
		}
	})
}
