package stream

import (
	"fmt"
	"math"
	"testing"
)

// The largest 64-bit integers round up as float64, to values that the types cannot hold.
func TestAppendKeepsTheExtremes(t *testing.T) {
	pixels := Int16.Append(Int64.Append(Uint64.Append(nil, math.MaxUint64), math.MaxInt64), -2)
	if got := fmt.Sprintf("%x", pixels); got != "ffffffffffffffff"+"ffffffffffffff7f"+"feff" {
		t.Errorf("stored %s", got)
	}
}
