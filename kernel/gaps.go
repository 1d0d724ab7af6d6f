package kernel

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

// thinGap is the widest run of missing pixels, or lines, that is bridged rather than left out. A dead
// column or a lost line would otherwise cost all the pixels whose filters touch it.
const thinGap = 2

// BridgeSamples fills thin gaps in a row from their two sides.
func BridgeSamples(row []float32) {
	const chunk = 64
	if !vec.IsNaN(vec.Dot(row, row)) {
		return
	}
	for x := 0; x < len(row); x++ {
		if rest := row[x:min(x+chunk, len(row))]; x%chunk == 0 && !vec.IsNaN(vec.Dot(rest, rest)) {
			x += chunk - 1
			continue
		}
		start := x
		for x < len(row) && vec.IsNaN(row[x]) {
			x++
		}
		if x-start <= thinGap && start > 0 && x < len(row) {
			for i := start; i < x; i++ {
				row[i] = row[start-1] + (row[x]-row[start-1])*float32(i-start+1)/float32(x-start+1)
			}
		}
	}
}

// BridgeRows fills thin runs of rows that are not present from the rows on their two sides.
func (s *Stack) BridgeRows(present []bool) {
	last := -1
	for y := range s.H {
		if !present[y] {
			continue
		}
		for gap := last + 1; last >= 0 && y-last-1 <= thinGap && gap < y; gap++ {
			t := float32(gap-last) / float32(y-last)
			vec.Linear(s.Row(gap), 1-t, s.Row(last), t, s.Row(y), 0)
		}
		last = y
	}
}

// MaskFill turns fill values that no header declared into NaN, and reports whether there were any. They
// are the same in every band, which no real spectrum is. With few bands, as in a grey photograph, the value
// must also be one that is used for fill. bands has a row for each band, stride apart.
func MaskFill(bands []float32, stride, samples int) (found bool) {
	few := len(bands) < 5*stride
	first, middle, last := bands[:samples], bands[len(bands)/stride/2*stride:][:samples], bands[len(bands)-stride:][:samples]
	for x, v := range first {
		if v != last[x] || v != middle[x] || few && v != 0 && v > -9999 && v < 1e30 {
			continue
		}
		i := x
		for i < len(bands) && bands[i] == v {
			i += stride
		}
		if i >= len(bands) {
			for i = x; i < len(bands); i += stride {
				bands[i] = float32(math.NaN())
			}
			found = true
		}
	}
	return found
}
