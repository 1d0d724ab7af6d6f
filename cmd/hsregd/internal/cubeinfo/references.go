package cubeinfo

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/reference"
)

// Used records the references that one detector of a pass was corrected with.
type Used struct {
	Dark   string `json:"dark,omitempty"`
	White  string `json:"white,omitempty"`
	Flat   string `json:"flat,omitempty"`
	Faulty string `json:"faulty,omitempty"`
	Panel  string `json:"panel,omitempty"`
	// Checksum is the CRC-32 of what was made of them, which tells two takes of one name apart.
	Checksum string `json:"crc32"`
	reference.Summary
}

// ReadReferences reads a detector's references. Those that came with its cube stand in for any that are not
// named. Both results are nil if there are none.
func ReadReferences(files reference.Files, scene *cube.Info) (*stream.References, *Used, error) {
	files.Dark = cmp.Or(files.Dark, scene.Dark)
	if files.Flat == "" {
		files.White = cmp.Or(files.White, scene.White)
	}
	refs, summary, err := files.Read(scene)
	if refs == nil {
		return nil, nil, err
	}
	checksum := fmt.Sprintf("%08x", crc32.ChecksumIEEE(encode(refs)))
	return refs, &Used{files.Dark, files.White, files.Flat, files.Faulty, files.Panel, checksum, summary}, nil
}

func (u *Used) String() string {
	var words []string
	for _, file := range [][2]string{{"dark", u.Dark}, {"white", u.White}, {"flat", u.Flat}, {"faulty elements", u.Faulty}, {"panel", u.Panel}} {
		if file[1] != "" {
			words = append(words, file[0]+" "+filepath.Base(file[1]))
		}
	}
	if u.Exposure != 0 {
		words = append(words, fmt.Sprintf("%.4g times the exposure of white", u.Exposure))
	}
	if u.Saturation != 0 {
		words = append(words, fmt.Sprintf("saturation at %g", u.Saturation))
	}
	return fmt.Sprintf("%s; elements left out: %d given, %d dead, %d hot, %d saturated; crc32 %s",
		strings.Join(words, ", "), u.Given, u.Dead, u.Hot, u.Saturated, u.Checksum)
}

// Warn passes on what was doubtful in a cube's references. u may be nil.
func (u *Used) Warn(name string, warn func(string)) {
	for i := 0; u != nil && i < len(u.Warnings); i++ {
		warn(name + ": " + u.Warnings[i])
	}
}

// Tag records the references in a header, under the name of their detector. u may be nil.
func (u *Used) Tag(info *cube.Info, detector string) {
	if u != nil {
		info.SetTag(detector+" references", u.String())
	}
}

// encode returns the lines of a float32 cube: the faulty elements, and then dark and white if there are any.
func encode(refs *stream.References) []byte {
	var pixels []byte
	for _, faulty := range refs.Faulty {
		pixels = stream.Float32.Append(pixels, map[bool]float64{true: 1}[faulty])
	}
	for _, frame := range [][]float32{refs.Dark, refs.White} {
		for _, v := range frame {
			pixels = binary.LittleEndian.AppendUint32(pixels, math.Float32bits(v))
		}
	}
	return pixels
}

// SaveReferences keeps a detector's references durably, as a cube whose header names its lines.
func SaveReferences(path string, refs *stream.References, f *stream.Format) (err error) {
	lines := []string{"faulty"}
	if refs.Dark != nil {
		lines = append(lines, "dark")
	}
	if refs.White != nil {
		lines = append(lines, map[bool]string{false: "white", true: "flat"}[refs.Flat])
	}
	w, err := formats.Create(path, &cube.Info{
		Format: stream.Format{Samples: f.Samples, Bands: f.Bands, Type: stream.Float32}, Lines: len(lines),
		Description: "hsregd: the references of one detector of a pass",
		Tags: map[string]string{
			"lines": strings.Join(lines, ", "), "saturation": fmt.Sprint(refs.Saturation), "full scale": fmt.Sprint(refs.FullScale),
		},
	}, cube.Options{Force: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.Close()) }()
	if err := w.WriteLines(encode(refs)); err != nil {
		return err
	}
	return w.Commit()
}

// Load reads what SaveReferences kept, and checks that it is what was used.
func (u *Used) Load(path string) (refs *stream.References, err error) {
	r, err := formats.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	info := r.Info()
	refs = &stream.References{Flat: u.Flat != ""}
	var problems [2]error
	refs.Saturation, problems[0] = strconv.ParseFloat(info.Tags["saturation"], 64)
	refs.FullScale, problems[1] = strconv.ParseFloat(info.Tags["full scale"], 64)
	pixels := make([]byte, info.LineBytes())
	for line, name := range strings.Split(info.Tags["lines"], ", ") {
		if err := r.ReadLine(pixels, line); err != nil {
			return nil, err
		}
		values := make([]float32, info.Samples*info.Bands)
		for i := range values {
			values[i] = float32(info.Type.Value(pixels, i))
		}
		switch name {
		case "faulty":
			for _, v := range values {
				refs.Faulty = append(refs.Faulty, v != 0)
			}
		case "dark":
			refs.Dark = values
		default:
			refs.White = values
		}
	}
	if problems != [2]error{} || fmt.Sprintf("%08x", crc32.ChecksumIEEE(encode(refs))) != u.Checksum {
		return nil, fmt.Errorf("%s no longer holds the references that the pass was begun with", path)
	}
	return refs, nil
}

// Corrected returns a reader of the values that references make of a cube's counts. Closing it closes r.
func Corrected(r cube.Reader, refs *stream.References) cube.Reader {
	if refs == nil {
		return r
	}
	raw := r.Info()
	c := &corrected{Reader: r, info: *raw, decode: refs.Decoder(&raw.Format), counts: make([]byte, raw.LineBytes()), row: make([]float32, raw.Samples)}
	c.info.Format = refs.Corrected(raw.Format)
	return c
}

// CorrectCapture applies the references that came with each detector's cube, and names them. A cube that has
// none is returned as it is.
func CorrectCapture(cubes [2]cube.Reader) (_ [2]cube.Reader, applied [2]string, err error) {
	for d, c := range cubes {
		info := c.Info()
		if info.Dark+info.White == "" {
			continue
		}
		refs, used, err := ReadReferences(reference.Files{}, info)
		if err != nil {
			return cubes, applied, err
		}
		cubes[d], applied[d] = Corrected(c, refs), used.String()
		cubes[d].Info().Keys = info.Keys.Corrected()
		cubes[d].Info().Warnings = slices.Concat(info.Warnings, used.Warnings)
	}
	return cubes, applied, nil
}

type corrected struct {
	cube.Reader
	info   cube.Info
	decode func(dst []float32, pixels []byte, band int)
	counts []byte
	row    []float32
}

func (c *corrected) Info() *cube.Info { return &c.info }

func (c *corrected) ReadLine(dst []byte, line int) error {
	if err := c.Reader.ReadLine(c.counts, line); err != nil {
		return err
	}
	for band := range c.info.Bands {
		c.decode(c.row, c.counts, band)
		if _, err := binary.Encode(dst[4*band*len(c.row):], binary.LittleEndian, c.row); err != nil {
			return err
		}
	}
	return nil
}
