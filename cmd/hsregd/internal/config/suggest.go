package config

import (
	"bytes"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hsregd/hsregd/internal/lists"
)

// keys returns the type of each key that a struct has in the file.
func keys(t reflect.Type) map[string]reflect.Type {
	found := map[string]reflect.Type{}
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("toml"), ","); name != "" && name != "-" {
			found[name] = f.Type
		}
	}
	return found
}

// find returns the type of a dotted key. For one that does not exist, it returns instead advice on the
// first part that does not, to be appended to the complaint.
func find(key []string) (t reflect.Type, advice string) {
	top := reflect.TypeFor[Config]()
	t = top
	for _, part := range key {
		for t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if t.Kind() == reflect.Map {
			t = t.Elem()
			continue
		} else if t.Kind() != reflect.Struct {
			return nil, ""
		}
		known := keys(t)
		if t = known[part]; t == nil && keys(top)[part] != nil {
			return nil, "; it belongs at the top of the file, before any [section]"
		} else if t == nil {
			return nil, nearest(part, slices.Sorted(maps.Keys(known)))
		}
	}
	return t, ""
}

func nearest(word string, known []string) string {
	word = strings.ToLower(word[:min(len(word), 64)])
	best, least := "", len(word)/3+2
	for _, name := range known {
		d := distance(word, name)
		if len(word) > 3 && strings.Contains(name, word) || len(name) > 3 && strings.Contains(word, name) {
			d = min(d, 2)
		}
		if d < least {
			best, least = name, d
		}
	}
	if best == "" {
		return "; the keys here are " + strings.Join(known, ", ")
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// distance counts the insertions, deletions and changes that turn a into b (Levenshtein 1966).
func distance(a, b string) int {
	row := lists.Indices(len(b) + 1)
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// nameCharacter words the problem of a character beyond ASCII at a line and column, counted from 1 and in
// bytes, which the decoder would name by its first byte. It returns "" if there is no such character there.
func nameCharacter(text []byte, line, column int) string {
	lines := bytes.Split(text, []byte("\n"))
	if line < 1 || line > len(lines) || column < 1 || column > len(lines[line-1]) {
		return ""
	}
	switch r, size := utf8.DecodeRune(lines[line-1][column-1:]); {
	case size < 2:
		return ""
	case r == '\u00a0':
		return "there is a no-break space, U+00A0: type a plain space in its place"
	case unicode.IsSpace(r) || !unicode.IsGraphic(r):
		return fmt.Sprintf("there is an invisible character, %U: delete it, or type a plain space in its place", r)
	default:
		return fmt.Sprintf("the character %#U cannot stand here", r)
	}
}
