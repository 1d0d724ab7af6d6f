package text

import (
	"math"
	"strconv"
	"strings"
)

var (
	// Microsoft's C library prints 1.#INF, 1.#QNAN, -1.#IND and -nan(ind).
	infinity   = Pattern(`^[-+]?(1[.,]#inf\d*(e[-+]\d+)?|∞)$`)
	notANumber = Pattern(`^[-+]?(1[.,]#(ind|qnan|snan)\d*(e[-+]\d+)?|[qs]?nan(\(\w*\))?)$`)
	// Fortran and IDL mark the exponent of a double with D, and C ends a float in F.
	typedNumber  = Pattern(`^([-+]?[\d.]+)(?:[de]([-+]?\d+))?[df]?$`)
	decimalComma = Pattern(`^[-+]?\d+,\d+(e[-+]?\d+)?$`)
	// thousands matches a number whose comma could as well group its digits.
	thousands = Pattern(`^[-+]?[1-9]\d{0,2},\d{3}$`)
)

// ParseNumber reads a number as people and programs spell it, infinities and NaN included. A comma is a
// decimal point, unless it could separate thousands: "1,500" is no number.
func ParseNumber(word string) (v float64, ok bool) {
	v, err := strconv.ParseFloat(word, 64)
	if err == nil {
		return v, true
	}
	word = strings.ToLower(strings.TrimSpace(word))
	switch {
	case notANumber().MatchString(word):
		return math.NaN(), true
	case infinity().MatchString(word) && word[0] == '-':
		return math.Inf(-1), true
	case infinity().MatchString(word):
		return math.Inf(1), true
	case decimalComma().MatchString(word) && !thousands().MatchString(word):
		word = strings.Replace(word, ",", ".", 1)
	case typedNumber().MatchString(word):
		word = typedNumber().ReplaceAllString(word, "${1}e$2")
		word = strings.TrimSuffix(word, "e")
	}
	v, err = strconv.ParseFloat(word, 64)
	return v, err == nil
}

// Floats reads items that are all finite numbers. Otherwise it returns nil.
func Floats(items []string) []float64 {
	var values []float64
	for _, item := range items {
		v, ok := ParseNumber(item)
		if !ok || math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
		values = append(values, v)
	}
	return values
}

// SplitCounted is Split for a list that should have n items. Where that count shows its commas to be
// decimal points, as in "450,5; 550,5", they become points.
func SplitCounted(list string, n int) []string {
	items := Split(list)
	if len(items) <= n {
		return items
	}
	pointed := Split(innerComma().ReplaceAllString(list, "$1.$2"))
	if len(pointed) == n && Floats(pointed) != nil && n > 1 {
		return pointed
	}
	return items
}

var innerComma = Pattern(`(\d),(\d)`)
