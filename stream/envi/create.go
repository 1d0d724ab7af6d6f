package envi

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/staged"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// WriteHeader replaces the header of a little-endian BIL cube in one durable step, so that the header of
// a growing cube is always whole.
func WriteHeader(path string, info *cube.Info) error {
	content, err := Header(info)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	files, err := staged.Create(cube.Options{Force: true}, path)
	if err != nil {
		return err
	}
	_, _ = files.Files[0].Write(content) // Commit reports a failure
	return files.Commit()
}

// outputNames returns the files of a cube that is named by either, or by their common stem.
func outputNames(path string) (header, data string) {
	isData := func(path string) bool { return raw.Ext(path) != "" && slices.Contains(dataExtensions, raw.Ext(path)) }
	switch stem := raw.Stem(path); {
	case raw.Ext(path) == ".hdr" && isData(stem):
		return path, stem
	case raw.Ext(path) == ".hdr":
		return path, stem + ".img"
	case isData(path):
		return stem + ".hdr", path
	}
	return path + ".hdr", path + ".img"
}

type writer struct {
	*staged.Set
	info  *cube.Info
	count staged.Count
}

// Create starts a little-endian BIL cube: NAME.hdr beside NAME.img. ENVI has no int8, so that is written
// as int16.
func Create(path string, info *cube.Info, options cube.Options) (cube.Writer, error) {
	w := &writer{info: info}
	err := info.Check()
	if err == nil {
		_, err = w.header()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	header, data := outputNames(path)
	if w.Set, err = staged.Create(options, data, header); err != nil {
		return nil, err
	}
	for _, loss := range losses(info) {
		options.Warnf("%s %s", path, loss)
	}
	if info.Map != nil && turnedOblong(info.Map) {
		options.Warnf("%s: %s", path, turnedOblongWarning)
	}
	if options.Compression != cube.Uncompressed {
		options.Warnf("%s is not compressed: only GeoTIFF (.tif) is", path)
	}
	w.Supersede(sidecar.Companions(data))
	w.count = staged.Count{Path: path, Lines: info.Lines, LineBytes: info.LineBytes()}
	return w, nil
}

// losses says what other programs will not find in a cube's header.
func losses(info *cube.Info) (lost []string) {
	if m := info.Map; m != nil && m.System.Known() && len(m.System.ENVIName) == 0 {
		if _, wkt := nameOf(&m.System); wkt == "" || text.IsWKT2(wkt) {
			lost = append(lost, fmt.Sprintf("keeps the map grid, but other tools will not recognise %.80q in it; write a .tif to keep that too", &m.System))
		}
	}
	if c := entry.ParseControl(info.Keys); len(c.Points) > 0 && c.System != entry.Degrees && c.System != "unknown" {
		lost = append(lost, fmt.Sprintf("keeps the control points, but other tools will not find their system, %.80q; write a .tif to keep that too", c.System))
	}
	if info.Keys[entry.EXIF]+info.Keys[entry.XMP] != "" {
		lost = append(lost, "keeps the camera's EXIF, GPS and XMP where other tools will not find them; write a .tif for photogrammetry")
	}
	return append(lost, sidecar.LostColours(info)...)
}

func (w *writer) header() ([]byte, error) {
	stored := *w.info
	if stored.Type == stream.Int8 {
		stored.Type = stream.Int16
	}
	return Header(&stored)
}

func (w *writer) WriteLines(pixels []byte) (err error) {
	if err := w.count.Add(len(pixels)); err != nil {
		return err
	}
	data := w.Files[0]
	if w.info.Type != stream.Int8 {
		_, err = data.Write(pixels)
		return err
	}
	for _, v := range pixels {
		_, err = data.Write(append(data.AvailableBuffer(), v, byte(int8(v)>>7))) // an error stays
	}
	return err
}

func (w *writer) Commit() error {
	header, err := w.header()
	if err := cmp.Or(w.count.Whole(), err); err != nil {
		return err
	}
	_, _ = w.Files[1].Write(header) // Commit reports a failure
	return w.Set.Commit()
}
