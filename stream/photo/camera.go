package photo

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
)

// The names with which a JPEG file's APP1 segments start.
const (
	exifName = "Exif\x00\x00"
	xmpName  = "http://ns.adobe.com/xap/1.0/\x00"
)

// tags returns the photograph's EXIF and XMP. Either may be nil.
func (r *reader) tags() (exif, xmp []byte) {
	if r.info.Kind == "JPEG" {
		return jpegTags(io.NewSectionReader(r.src, 0, r.src.Size()))
	}
	return pngTags(r.src)
}

// jpegTags returns the EXIF and the XMP among the segments before a JPEG file's pixels. Each segment is a marker of two
// bytes, its length with those two bytes of length, and its content (ITU-T T.81, B.1.1.4).
func jpegTags(src io.Reader) (exif, xmp []byte) {
	const app1, startOfScan = 0xe1, 0xda
	in := bufio.NewReader(src)
	_, err := in.Discard(2) // the marker that starts the image
	head, room := make([]byte, 4), make([]byte, 1<<16)
	for err == nil {
		_, err = io.ReadFull(in, head)
		length := int(binary.BigEndian.Uint16(head[2:])) - 2
		if err != nil || head[0] != 0xff || head[1] == startOfScan || length < 0 {
			break
		}
		content := room[:length]
		if _, err = io.ReadFull(in, content); err != nil || head[1] != app1 {
			continue
		}
		if rest, ok := bytes.CutPrefix(content, []byte(exifName)); ok {
			exif = bytes.Clone(rest)
		}
		if rest, ok := bytes.CutPrefix(content, []byte(xmpName)); ok {
			xmp = bytes.Clone(rest)
		}
	}
	return exif, xmp
}

// pngTags returns the EXIF and the uncompressed XMP among a PNG file's chunks. Each chunk is its length, its type, its
// content and a checksum.
func pngTags(src io.ReaderAt) (exif, xmp []byte) {
	const signatureBytes, frameBytes, mostBytes = 8, 12, 1 << 20
	const xmpKeyword = "XML:com.adobe.xmp\x00\x00\x00\x00\x00"
	head := make([]byte, 8)
	for at := int64(signatureBytes); ; {
		if _, err := src.ReadAt(head, at); err != nil || string(head[4:]) == "IEND" {
			return exif, xmp
		}
		kind, length := string(head[4:]), int64(binary.BigEndian.Uint32(head))
		if kind == "eXIf" || kind == "iTXt" {
			content, _ := io.ReadAll(io.NewSectionReader(src, at+8, min(length, mostBytes))) // decoding reports a short file
			if rest, ok := bytes.CutPrefix(content, []byte(xmpKeyword)); ok {
				xmp = rest
			} else if kind == "eXIf" {
				exif = content
			}
		}
		at += frameBytes + length
	}
}
