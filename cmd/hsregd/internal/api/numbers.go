package api

import (
	"bytes"
	"regexp"
)

var (
	stringOrNumber = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[-+.\deE]+`)
	wholeWithPoint = regexp.MustCompile(`^-?\d+(\.0+)$`)
)

// WholeNumbers returns JSON in which 96.0 has become 96, since many programs write every number with a point
// and Go reads none of those into an integer. Every other byte keeps its place.
func WholeNumbers(document []byte) []byte {
	return stringOrNumber.ReplaceAllFunc(document, func(token []byte) []byte {
		match := wholeWithPoint.FindSubmatch(token)
		if match == nil {
			return token
		}
		fraction := len(match[1])
		return append(bytes.Clone(token[:len(token)-fraction]), bytes.Repeat([]byte{' '}, fraction)...)
	})
}
