package config

import (
	"bytes"
	"fmt"
	"unicode"
	"unicode/utf8"
)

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
