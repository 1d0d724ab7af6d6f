package entry

import (
	"slices"
	"strings"
	"testing"
)

func TestPolynomialsOfACutImageMoveWithIt(t *testing.T) {
	p := ParsePolynomials("500, 400" + strings.Repeat(", 1", 88) + ", 100, 30, 1")
	if len(p) != PolynomialNumbers || p[lineOffset] != 400 || p[sampleOffset] != 370 {
		t.Errorf("got %v", p)
	}
}

// FuzzEntries checks that whatever is read from an entry is written so that it reads the same.
func FuzzEntries(f *testing.F) {
	f.Add("1, 1, 50, 10, 7, 1, 50, 16", "3, 4")
	f.Add(strings.Repeat("1.5, ", 92)+"1", "ROW_NUM_07")
	f.Add("3, 1, 1", "")
	f.Fuzz(func(t *testing.T, value, other string) {
		if p := ParsePolynomials(value); p != nil && slices.Max(p) < 1e300 && slices.Min(p) > -1e300 && !slices.Equal(ParsePolynomials(p.String()), p) {
			t.Errorf("the polynomials %v change", p)
		}
		if p, err := NamedPolynomials(map[string]string{other: value}); p != nil {
			t.Errorf("one value gives the polynomials %v (%v)", p, err)
		}
		control, stored := ParseControl(map[string]string{Points: value, PointHeights: other}), map[string]string{}
		control.Store(func(key, value string) { stored[key] = value })
		if again := ParseControl(stored); len(again.Points) != len(control.Points) {
			t.Errorf("the points %v become %v", control, again)
		}
		if colours := ColoursOf(numbers(value), 9); colours != "" && ColoursOf(Shown(strings.Split(colours, ", ")), 9) != colours {
			t.Errorf("the colours %q change", colours)
		}
		if string(Decode(Encode([]byte(value)))) != value {
			t.Errorf("%q changes", value)
		}
	})
}
