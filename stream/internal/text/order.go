package text

import (
	"cmp"
	"strings"
)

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
