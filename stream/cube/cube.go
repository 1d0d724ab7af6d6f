// Package cube is what all sources of lines have in common, whether a file in some format or the
// simulator: a description, and lines that are read one at a time.
//
// It is for users: its types are what package formats takes and gives.
package cube

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/internal/replace"
)

// Info describes a cube.
type Info struct {
	stream.Format
	Lines int
	// Map places the cube on the ground. It is nil for a cube without georeferencing.
	Map *Map
	// Detectors names each band's detector, or is nil.
	Detectors []string
	// Description says how the cube was made.
	Description string
	// Tags are hsregd's own entries in a header. A key is lower-case words; a value has no braces.
	Tags map[string]string
	// Keys are the header's other entries.
	Keys Keys
	// Classified says that the values are the numbers of classes, which must never be interpolated.
	Classified bool

	// The rest is set by readers, and ignored by writers.

	// Name is what to call the cube in a message: its file's base name, with any selector of bands.
	Name string
	// Kind names the file's format and Storage the arrangement of its values.
	Kind, Storage string
	// Files lists the files that the cube is read from. The last one holds the pixels.
	Files []string
	// Selection tells the cube's bands among those of its file.
	Selection Selection
	// Dark and White name the references that were delivered with raw counts, as package formats opens them.
	// They have the bands of the cube, or all those of its file.
	Dark, White string
	// Warnings tell the user what was doubtful in the file, and what was made of it.
	Warnings []string
	// Start is when a product was recorded, and LineRate its lines a second. Either may be zero.
	Start    time.Time
	LineRate float64
}

// Reader reads a cube without holding it in memory. It serves one goroutine at a time.
type Reader interface {
	Info() *Info
	// ReadLine fills dst, of Info().LineBytes() bytes, as [stream.Line.Pixels] is laid out. Any order of
	// lines works; rising order is the fast one. A line that the source lost gives ErrGap.
	ReadLine(dst []byte, line int) error
	Close() error
}

// ErrGap is ReadLine's answer for a line that was never recorded.
var ErrGap = errors.New("the line is missing")

// ReadIfThere reads a line, or reports that the source lost it.
func ReadIfThere(r Reader, dst []byte, line int) (there bool, err error) {
	err = r.ReadLine(dst, line)
	if errors.Is(err, ErrGap) {
		return false, nil
	}
	return err == nil, err
}

// ScanLines returns a function that reads the lines of two cubes, indexed by [stream.Detector], as a pass takes them: one that
// the source lost has no pixels. Each line lies at the start of the buffer, which is made if it is nil.
func ScanLines(cubes [2]Reader, buffer []byte) func(d stream.Detector, number int) (stream.Line, error) {
	if buffer == nil {
		buffer = make([]byte, max(cubes[0].Info().LineBytes(), cubes[1].Info().LineBytes()))
	}
	return func(d stream.Detector, number int) (stream.Line, error) {
		line := stream.Line{Detector: d, Number: number, Pixels: buffer[:cubes[d].Info().LineBytes()]}
		there, err := ReadIfThere(cubes[d], line.Pixels, number)
		if !there {
			line.Pixels = nil
		}
		return line, err
	}
}

// Backwards returns a reader of r's lines from the last to the first. Closing it closes r.
func Backwards(r Reader) Reader { return backwards{r} }

type backwards struct{ Reader }

func (b backwards) ReadLine(dst []byte, line int) error {
	return b.Reader.ReadLine(dst, b.Info().Lines-1-line)
}

// Writer writes a cube, which appears under its name only when it is whole. The description that it was
// made with is read again by Commit, so Tags may be added until then.
type Writer interface {
	// WriteLines appends one or more whole lines, each laid out as [stream.Line.Pixels].
	WriteLines(pixels []byte) error
	// Commit makes the cube durable and gives it its name. It fails if lines are missing.
	Commit() error
	// Close discards the cube, unless it has been committed.
	Close() error
}

// Options says what a writer may replace, how it stores pixels, and where its warnings go.
type Options struct {
	// Force allows an existing file to be replaced.
	Force bool
	// Inputs are files that are never replaced, by whatever name or link the output reaches them.
	Inputs []string
	// Warn, unless nil, is told what the format cannot record.
	Warn func(warning string)
	// Compression, if set, makes a GeoTIFF tiled and compressed. Other formats are written as without it.
	Compression Compression
	// Group, unless nil, holds the output back when its writer commits it, until the group is committed.
	Group *Group
}

// Group is outputs that belong together: its Commit gives all of them their names, or none, and its Close discards
// them unless it has. The zero value is ready for use.
type Group = replace.Group

// Warnf passes a warning on.
func (o Options) Warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

// Compression is a lossless codec for the GeoTIFF files that are written.
type Compression string

// The compressions. Every GeoTIFF reader knows Deflate; Zstandard is faster.
const (
	Uncompressed Compression = ""
	Deflate      Compression = "deflate"
	Zstandard    Compression = "zstd"
)

// UnmarshalText reads none, deflate or zstd.
func (c *Compression) UnmarshalText(name []byte) error {
	switch given := Compression(strings.ToLower(string(name))); given {
	case "none", Uncompressed:
		*c = Uncompressed
	case Deflate, Zstandard:
		*c = given
	default:
		return errors.New("use deflate, zstd or none")
	}
	return nil
}

// MarshalText is the inverse of UnmarshalText.
func (c Compression) MarshalText() ([]byte, error) { return []byte(c), nil }
