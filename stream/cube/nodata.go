package cube

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// ParseNoData sets the no-data value from a file's text, unless that is empty or says there is none. The
// text may give the same value once for each band.
func (c *Info) ParseNoData(word string) error {
	word = strings.ToLower(strings.TrimSpace(word))
	if slices.Contains([]string{"", "none", "null", "na", "n/a", "undefined"}, word) {
		return nil
	}
	v, ok := text.ParseNumber(word)
	// For whole numbers, "0,255" is a list of two and no fraction.
	if ok && strings.Contains(word, ",") && c.Type < stream.Float32 && v != math.Trunc(v) {
		ok = false
	}
	if items := text.Split(word); len(items) > 1 && (!ok || len(items) == c.Bands) && len(slices.Compact(items)) == 1 {
		v, ok = text.ParseNumber(items[0])
	}
	if !ok {
		return fmt.Errorf("the no-data value %.40q is not a number; write one, with a point for decimals and no other mark", word)
	}
	c.SetNoData(v)
	return nil
}

// SetNoData sets the no-data value from a header's decimal form of it, so that it equals the stored value.
func (c *Info) SetNoData(v float64) {
	if math.IsNaN(v) {
		return // NaN is always missing
	}
	if c.Type == stream.Float32 {
		if meansLargestFloat32(math.Abs(v)) {
			v = math.Copysign(math.MaxFloat32, v)
		}
		v = float64(float32(v))
	}
	c.NoData, c.HasNoData = v, true
}

// meansLargestFloat32 reports whether v is that number, which headers print with as few as six digits.
// With eight digits or more, v may name a neighbour of it exactly, as the null value of ISIS does.
func meansLargestFloat32(v float64) bool {
	sevenDigits, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', 6, 64), 64)
	return math.Abs(v/math.MaxFloat32-1) < 2e-6 && (v == sevenDigits || v > math.MaxFloat32)
}

// Unmask makes a reader give the values that its files store, also where a mask or an alpha band hides
// them. Otherwise such pixels are read as no-data.
func Unmask(r Reader) {
	if masked, ok := r.(interface{ Unmask() }); ok {
		masked.Unmask()
	}
}
