package raw

import (
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func TestTransposedCubesAreReadInBlocks(t *testing.T) {
	// The longer cube has runs that are read one by one.
	for _, lines := range []int{11, shortRun/2 + 3} {
		for _, order := range [][3]Axis{{Line, Band, Sample}, {Line, Sample, Band}, {Band, Line, Sample}} {
			info := cubetest.Shape(3, lines, 2, stream.Int16)
			counts, at := [3]int{Sample: 3, Band: 2, Line: lines}, [3]int{}
			stored := []byte("header")
			for at[order[2]] = range counts[order[2]] {
				for at[order[1]] = range counts[order[1]] {
					for at[order[0]] = range counts[order[0]] {
						stored = info.Type.Append(stored, cubetest.Value(info.Type, at[Sample], at[Line], at[Band]))
					}
				}
			}
			opened, err := Open(cubetest.File(t, t.TempDir(), "x", stored), info, Layout{Offset: 6, Order: order})
			cubetest.Must(t, err)
			r := opened.(*reader)
			r.planTransposed((lines/3 + 1) * info.LineBytes())
			cubetest.Expect(t, r, info)
		}
	}
}
