package pds3

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream/internal/text"
)

const (
	// maxLabel is the size of the largest label, in bytes.
	maxLabel = 1 << 20
	maxDepth = 64
)

var magic = text.Pattern(`^(?:\s|/\*.*)*(?i:PDS_VERSION_ID|ODL_VERSION_ID|CCSD3Z|NJPL1I)`)

// IsLabel reports whether the start of a file is that of a PDS3 label.
func IsLabel(start []byte) bool { return magic().MatchString(text.Decode(start)) }

// object is the label itself, or an OBJECT in it. The entries of a GROUP count as its object's.
type object struct {
	name    string
	entries map[string]value
	parent  *object
	// size is the label's length in bytes. It is zero in an object, and where the end was not found.
	size int64
}

// value is one item or a list of them, with nested lists flattened, and the last unit among them.
type value struct {
	items []string
	unit  string
}

// readLabel parses the label at the start of a file. It tries a few lines that say END as the label's last,
// so that the pixels after an attached label are not decoded as text.
func readLabel(data []byte) ([]*object, error) {
	size, tries := 0, 0
	for line := range bytes.Lines(data) {
		if size += len(line); !bytes.EqualFold(bytes.TrimSpace(line), []byte("END")) {
			continue
		}
		if objects, err := parseLabel(data[:size]); err == nil {
			objects[0].size = int64(size - len(line) + len(bytes.TrimRight(line, " \t\r\n")))
			return objects, nil
		}
		if tries++; tries == 4 {
			break
		}
	}
	return parseLabel(data)
}

// parseLabel returns the label and then all its objects, in order. Names are in upper case.
func parseLabel(data []byte) ([]*object, error) {
	s := scanner{rest: text.Decode(data)}
	current := &object{entries: map[string]value{}}
	objects, depth := []*object{current}, 0
	for s.skipBlank(); s.rest != ""; s.skipBlank() {
		key := strings.ToUpper(strings.TrimSpace(s.until("=\n\x00 \t")))
		if key == "END" {
			return objects, nil
		}
		var v value
		if s.skipBlank(); strings.HasPrefix(s.rest, "=") {
			s.rest = s.rest[1:]
			var err error
			if v, err = s.value(); err != nil {
				return nil, fmt.Errorf("%.40q: %w", key, err)
			}
		}
		switch key {
		case "OBJECT", "BEGIN_OBJECT":
			if depth++; depth > maxDepth {
				return nil, fmt.Errorf("objects are nested more than %d deep", maxDepth)
			}
			current = &object{name: strings.ToUpper(v.first()), entries: map[string]value{}, parent: current}
			objects = append(objects, current)
		case "END_OBJECT":
			if current.parent != nil {
				current, depth = current.parent, depth-1
			}
		default:
			if v.items != nil {
				current.entries[key] = v
			}
		}
	}
	if depth > 0 {
		return nil, fmt.Errorf("the label stops inside %.40q: it is cut short, or longer than %d bytes", current.name, maxLabel)
	}
	return objects, nil
}

type scanner struct{ rest string }

// skipBlank passes over spaces and comments. A comment that is not closed ends with its line.
func (s *scanner) skipBlank() {
	for {
		if s.rest = strings.TrimLeft(s.rest, " \t\n\f\v\x00"); !strings.HasPrefix(s.rest, "/*") {
			return
		}
		for s.rest = s.rest[2:]; s.rest != "" && s.rest[0] != '\n'; s.rest = s.rest[1:] {
			if after, closed := strings.CutPrefix(s.rest, "*/"); closed {
				s.rest = after
				break
			}
		}
	}
}

// until takes the text up to one of some characters, or a comment.
func (s *scanner) until(stops string) string {
	n := 0
	for n < len(s.rest) && strings.IndexByte(stops, s.rest[n]) < 0 && !strings.HasPrefix(s.rest[n:], "/*") {
		n++
	}
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	return taken
}

func (s *scanner) value() (v value, err error) {
	for depth := 0; ; {
		if s.skipBlank(); s.rest == "" {
			return v, errors.New("the label stops inside a value")
		}
		switch c := s.rest[0]; {
		case c == '(' || c == '{':
			s.rest, depth = s.rest[1:], depth+1
		case depth > 0 && (c == ')' || c == '}'):
			s.rest, depth = s.rest[1:], depth-1
		case depth > 0 && c == ',':
			s.rest = s.rest[1:]
		case c == '"' || c == '\'':
			item, rest, closed := strings.Cut(s.rest[1:], s.rest[:1])
			if !closed {
				return v, errors.New("a quote never closes")
			}
			v.items, s.rest = append(v.items, text.OneLine(item)), rest
		default:
			s.bare(&v, depth > 0)
		}
		if depth == 0 {
			return v, nil
		}
	}
}

// bare adds an item without quotes. ISIS breaks a long one with a hyphen at the end of the line.
func (s *scanner) bare(v *value, inList bool) {
	stops := "\n"
	if inList {
		stops = "\n,)}"
	}
	var joined strings.Builder
	for {
		part := s.until(stops)
		if len(part) < 2 || !strings.HasSuffix(part, "-") || !strings.HasPrefix(s.rest, "\n") {
			joined.WriteString(part)
			break
		}
		joined.WriteString(part[:len(part)-1])
		s.skipBlank()
	}
	item, unit, hasUnit := strings.Cut(joined.String(), "<")
	if hasUnit {
		v.unit = strings.ToUpper(strings.Trim(unit, "> \t"))
	}
	if item = text.OneLine(item); item != "" {
		v.items = append(v.items, item)
	}
}

func (v value) first() string {
	if len(v.items) == 0 {
		return ""
	}
	return v.items[0]
}

// word returns an entry's first item in upper case.
func (o *object) word(key string) string { return strings.ToUpper(o.entries[key].first()) }

// inherited returns the entry of the object, or of the nearest one around it that has it.
func (o *object) inherited(key string) value {
	for ; o != nil; o = o.parent {
		if v, ok := o.entries[key]; ok {
			return v
		}
	}
	return value{}
}

// counts reads the whole numbers of an object, and keeps the first error.
type counts struct {
	*object
	err error
}

// required marks an entry that has no default.
const required = -1

func (c *counts) get(key string, absent int64) int64 {
	v, ok := c.entries[key]
	if !ok && absent != required {
		return absent
	}
	return c.parse(key, v.first())
}

func (c *counts) parse(key, item string) int64 {
	n, err := strconv.ParseUint(strings.TrimPrefix(item, "+"), 10, 31)
	switch {
	case err == nil:
		return int64(n)
	case c.err != nil:
	case item == "":
		c.err = fmt.Errorf("the label does not give %s", key)
	default:
		c.err = fmt.Errorf("%s = %.40q is not a usable whole number", key, item)
	}
	return 0
}

// triple returns an entry with a number for each axis.
func (c *counts) triple(key string) (n [3]int64) {
	items := c.entries[key].items
	if len(items) != 3 && c.err == nil {
		c.err = fmt.Errorf("%s has %d items, not 3", key, len(items))
	}
	for i, item := range items[:min(3, len(items))] {
		n[i] = c.parse(key, item)
	}
	return n
}
