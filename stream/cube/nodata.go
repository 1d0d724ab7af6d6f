package cube

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream"
)

// ParseNoData sets the no-data value from a file's text, unless that is empty or says there is none.
func (c *Info) ParseNoData(word string) error {
	switch word = strings.ToLower(strings.TrimSpace(word)); word {
	case "", "none", "-nan":
		return nil
	}
	v, err := strconv.ParseFloat(word, 64)
	if err != nil {
		return fmt.Errorf("the no-data value %.40q is not a number", word)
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
		// Headers print the largest float32 with as few as six digits.
		if math.Abs(math.Abs(v)/math.MaxFloat32-1) < 2e-6 {
			v = math.Copysign(math.MaxFloat32, v)
		}
		v = float64(float32(v))
	}
	c.NoData, c.HasNoData = v, true
}
