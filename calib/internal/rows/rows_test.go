package rows_test

import (
	"runtime"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/rows"
	"github.com/hsregd/hsregd/internal/heaptest"
	"github.com/hsregd/hsregd/kernel"
)

const scratchValues = 5

// tally counts the visits to each row that had the scratch to themselves.
type tally struct{ visits [200]int }

func (t *tally) visit(y int, scratch []float32) {
	scratch[scratchValues-1] = float32(y)
	runtime.Gosched()
	if scratch[scratchValues-1] == float32(y) {
		t.visits[y]++
	}
}

func TestEachRowIsDoneOnceWithScratchOfItsOwn(t *testing.T) {
	for _, workers := range []int{1, 3} {
		team := kernel.NewTeam(workers)
		defer team.Close()
		runner := rows.NewRunner[*tally](scratchValues, team)
		for count := range 150 {
			image := new(tally)
			runner.Run(count, image, (*tally).visit)
			for y, visits := range image.visits {
				if visits != min(max(count-y, 0), 1) {
					t.Fatalf("%d workers did row %d of %d %d times", workers, y, count, visits)
				}
			}
		}
	}
}

func TestRunAllocatesNothing(t *testing.T) {
	runner, image := rows.NewRunner[*tally](scratchValues, kernel.NewTeam(1)), new(tally)
	if n := heaptest.Least(func() { runner.Run(100, image, (*tally).visit) }).Objects; n != 0 {
		t.Errorf("%d allocations", n)
	}
}
