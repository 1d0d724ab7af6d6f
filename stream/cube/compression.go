package cube

import (
	"errors"
	"strings"
)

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
