package envi

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// maxHeader is the size of the largest header, in bytes.
const maxHeader = 8 << 20

// header holds each value, without its outer braces, under its key in lower case.
type header map[string]string

// layoutKeys say where the pixels are. A header that gives one twice must agree with itself.
var layoutKeys = []string{"samples", "lines", "bands", "data type", "interleave", "byte order", "header offset"}

var (
	magic    = text.Pattern(`^(?:\s*[;#].*\n)*\s*(?i:ENVI)\b`)
	esriKey  = text.Pattern(`(?im)^\s*(nrows|ncols)\s+\d+`)
	shapeKey = text.Pattern(`(?im)^\s*(samples|lines|bands)\s*=\s*\d+`)
	// groupedByPoint matches what is a thousand times more in much of Europe than elsewhere.
	groupedByPoint = text.Pattern(`^[1-9]\d{0,2}\.000$`)
	listStart      = text.Pattern(`^[\w ]+=\s*\{`)
)

// IsHeader reports whether the start of a file is that of an ENVI header.
func IsHeader(start []byte) bool { return magic().MatchString(text.Decode(start)) }

// parseHeader splits a header into its entries. It also returns the keys whose braces never close.
func parseHeader(data []byte) (h header, unclosed []string, err error) {
	if len(data) > maxHeader {
		return nil, nil, fmt.Errorf("the header is larger than %d bytes", maxHeader)
	}
	content := text.Decode(data)
	switch {
	case magic().MatchString(content) || shapeKey().MatchString(content):
	case strings.TrimSpace(content) == "":
		return nil, nil, errors.New("the header is empty")
	case esriKey().MatchString(content):
		return nil, nil, raw.Unsupported("this is an ESRI BIL header, not an ENVI one")
	default:
		return nil, nil, errors.New(`not an ENVI header: it does not start with "ENVI"`)
	}
	var lines []string
	for line := range strings.SplitSeq(content, "\n") {
		if line = strings.Trim(line, " \t\x00"); line != "" && line[0] != ';' {
			lines = append(lines, line)
		}
	}
	h = header{}
	for ; len(lines) > 0; lines = lines[1:] {
		key, value, ok := cutEntry(lines[0])
		if !ok {
			continue
		}
		if value == "" && len(lines) > 1 && lines[1][0] == '{' {
			lines = lines[1:]
			value = lines[0]
		}
		if strings.HasPrefix(value, "{") {
			lines[0] = value
			n, closed := bracedLines(lines)
			if !closed {
				if unclosed = append(unclosed, key); len(unclosed) > 16 {
					return nil, nil, fmt.Errorf("the braces of %.40q and many other entries never close", unclosed[0])
				}
			}
			value, lines = strings.Join(lines[:n], "\n")[1:], lines[n-1:]
			if end := strings.LastIndexByte(value, '}'); end >= 0 {
				value = value[:end]
			}
		}
		value = strings.TrimSpace(value)
		if old, twice := h[key]; twice && slices.Contains(layoutKeys, key) && !strings.EqualFold(old, value) {
			return nil, nil, fmt.Errorf("%q is given twice, as %.40q and %.40q", key, old, value)
		}
		h[key] = value
	}
	return h, unclosed, nil
}

func cutEntry(line string) (key, value string, ok bool) {
	key, value, ok = strings.Cut(line, "=")
	key = strings.ReplaceAll(strings.Trim(key, "{}"), "_", " ")
	return strings.ToLower(text.OneLine(key)), strings.TrimSpace(value), ok
}

// bracedLines returns how many lines a braced value takes. One whose braces never balance ends at the
// first closing brace, or before the first line that is plainly another entry.
func bracedLines(lines []string) (n int, closed bool) {
	depth := 0
	for i, line := range lines {
		if depth += strings.Count(line, "{") - strings.Count(line, "}"); depth <= 0 {
			return i + 1, true
		}
	}
	for i, line := range lines {
		if key, _, ok := cutEntry(line); i > 0 && ok && (listStart().MatchString(line) || slices.Contains(knownKeys, key)) {
			return i, false
		}
		if strings.HasSuffix(line, "}") {
			return i + 1, false
		}
	}
	return len(lines), false
}

// knownKeys are the entries without braces that the reader uses.
var knownKeys = append([]string{
	"file type", "file compression", "wavelength units", "data ignore value", "reflectance scale factor",
}, layoutKeys...)

// word returns a single value, without quotes, stray punctuation or a comment after it.
func (h header) word(key string) string {
	value, _, _ := strings.Cut(h[key], ";")
	return strings.Trim(value, " \t\n\"'{},")
}

// integer returns a whole number that is not negative. An absent one is zero.
func (h header) integer(key string) (int64, error) {
	word := h.word(key)
	if word == "" {
		return 0, nil
	}
	if n, err := strconv.ParseInt(word, 10, 64); err == nil && n >= 0 {
		return n, nil
	}
	const exact = 1 << 53 // float64 holds every whole number below it
	v, ok := text.ParseNumber(word)
	if !ok || v < 0 || v >= exact || v != math.Trunc(v) || groupedByPoint().MatchString(word) {
		return 0, fmt.Errorf("%s = %.40q is not a usable whole number", key, word)
	}
	return int64(v), nil
}

// items returns the texts between a list's commas. A quoted item may hold commas.
func (h header) items(key string) []string {
	var items []string
	for rest := h[key]; rest != ""; {
		rest = strings.TrimSpace(rest)
		var item string
		if quoted, after, ok := cutQuoted(rest); ok {
			item, rest = quoted, after
		} else {
			item, rest, _ = strings.Cut(rest, ",")
		}
		items = append(items, text.OneLine(item))
	}
	return items
}

// cutQuoted splits off an item that is wholly in quotes.
func cutQuoted(list string) (item, rest string, ok bool) {
	if list == "" || list[0] != '"' && list[0] != '\'' {
		return "", "", false
	}
	item, rest, closed := strings.Cut(list[1:], list[:1])
	rest, comma := strings.CutPrefix(strings.TrimSpace(rest), ",")
	return item, rest, closed && (comma || rest == "")
}
