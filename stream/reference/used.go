package reference

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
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
	Summary
}

// Use is [Files.Read], but the references that came with the scene's cube stand in for any that are not named, and it
// records what it has used. Both results are nil if there are none.
func (f Files) Use(scene *cube.Info) (*stream.References, *Used, error) {
	f.Dark = cmp.Or(f.Dark, scene.Dark)
	if f.Flat == "" {
		f.White = cmp.Or(f.White, scene.White)
	}
	refs, summary, err := f.Read(scene)
	if refs == nil {
		return nil, nil, err
	}
	checksum := fmt.Sprintf("%08x", crc32.ChecksumIEEE(encode(refs)))
	return refs, &Used{f.Dark, f.White, f.Flat, f.Faulty, f.Panel, checksum, summary}, nil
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
	pixels, _ = binary.Append(pixels, binary.LittleEndian, slices.Concat(refs.Dark, refs.White)) // it fails only for a type of no fixed size
	return pixels
}

// Save keeps a detector's references durably, as a cube whose header names its lines.
func Save(path string, refs *stream.References, f *stream.Format) error {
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
	// After a failed write, Commit fails too.
	return cmp.Or(w.WriteLines(encode(refs)), w.Commit(), w.Close())
}

// Load reads what Save kept, and checks that it is what was used.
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
		values := lists.Make(info.Samples*info.Bands, func(i int) float32 { return float32(info.Type.Value(pixels, i)) })
		switch name {
		case "faulty":
			refs.Faulty = lists.Map(values, func(v float32) bool { return v != 0 })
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
