// Package text reads and writes the text of headers and labels.
package text

import (
	"bytes"
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/hsregd/hsregd/internal/lists"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	wide "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var tidier = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\u00a0", " ", "\u2212", "-", "\x1a", "")

// Decode returns text as UTF-8 with plain line feeds. It takes UTF-8, UTF-16 and UTF-32, with a byte-order
// mark or starting in ASCII, and reads anything else as Windows-1252, which includes Latin-1's letters.
func Decode(data []byte) string {
	if from := encodingOf(data); from != nil {
		if decoded, err := from.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	return tidier.Replace(string(data))
}

func encodingOf(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	zero := func(i int) bool { return len(data) > i && data[i] == 0 }
	switch {
	case zero(2) && zero(3) && (zero(1) || starts("\xff\xfe")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case zero(0) && zero(1):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe") || zero(1):
		return wide.UTF16(wide.LittleEndian, wide.IgnoreBOM)
	case starts("\xfe\xff") || zero(0):
		return wide.UTF16(wide.BigEndian, wide.IgnoreBOM)
	case starts("\xef\xbb\xbf") || utf8.Valid(data):
		return nil
	}
	return charmap.Windows1252
}

// Pattern returns a regular expression that is compiled when first used, and not at every start.
func Pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// OneLine returns s with each run of spaces and control characters made one space.
func OneLine(s string) string {
	return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

// Number returns the shortest decimal that reads back as v, with an exponent only where v is extreme.
func Number(v float64) string {
	if size := math.Abs(v); v == 0 || size > 1e-6 && size < 1e15 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Numbers returns each value as Number does.
func Numbers(values []float64) []string {
	return lists.Map(values, Number)
}

// Split returns the items of a list of numbers, between commas, semicolons or spaces.
func Split(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,;"'{}[]`, r) })
}

var wkt2 = Pattern(`^[A-Z]+CRS\[`)

// IsWKT2 reports whether a coordinate system is in the second version of well-known text, which neither ENVI nor GDAL
// reads from an ENVI header.
func IsWKT2(wkt string) bool { return wkt2().MatchString(wkt) }

var digits = Pattern(`\d+`)

// CompareNatural orders names as people count: B2 comes before B10.
func CompareNatural(a, b string) int {
	const width = 20 // the digits of any 64-bit number
	pad := func(number string) string { return strings.Repeat("0", max(width-len(number), 0)) + number }
	return cmp.Or(
		strings.Compare(digits().ReplaceAllStringFunc(a, pad), digits().ReplaceAllStringFunc(b, pad)),
		strings.Compare(a, b),
	)
}
