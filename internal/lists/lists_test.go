package lists

import (
	"slices"
	"strconv"
	"testing"
)

func TestMapKeepsOrderAndIsNeverNil(t *testing.T) {
	if got := Map([]int{3, 1, 2}, strconv.Itoa); !slices.Equal(got, []string{"3", "1", "2"}) {
		t.Errorf("got %q", got)
	}
	if Map(nil, strconv.Itoa) == nil {
		t.Error("an empty list is nil")
	}
}

func TestFirstIsZeroWhenNothingFits(t *testing.T) {
	even := func(n int) bool { return n%2 == 0 }
	if some, none := First([]int{1, 4, 6}, even), First([]int{1, 3}, even); some != 4 || none != 0 {
		t.Errorf("got %d and %d, want 4 and 0", some, none)
	}
}

func TestWhereIsNilWhenNothingIsChosen(t *testing.T) {
	odd := func(i int) bool { return i%2 == 1 }
	if some, none := Where(5, odd), Where(1, odd); !slices.Equal(some, []int{1, 3}) || none != nil {
		t.Errorf("got %v and %#v, want [1 3] and nil", some, none)
	}
}

func TestTryMapAndEachStopAtTheFirstFailure(t *testing.T) {
	var seen []string
	parse := func(text string) (int, error) {
		seen = append(seen, text)
		return strconv.Atoi(text)
	}
	if got, err := TryMap([]string{"3", "1"}, parse); err != nil || !slices.Equal(got, []int{3, 1}) {
		t.Errorf("got %v, %v", got, err)
	}
	got, mapErr := TryMap([]string{"2", "x", "4"}, parse)
	eachErr := Each([]string{"5", "y", "6"}, func(text string) error { _, err := parse(text); return err })
	if got != nil || mapErr == nil || eachErr == nil || !slices.Equal(seen, []string{"3", "1", "2", "x", "5", "y"}) {
		t.Errorf("got %v, %v and %v, after %q", got, mapErr, eachErr, seen)
	}
}

func TestPartitionKeepsOrder(t *testing.T) {
	odd, even := Partition(Indices(5), func(i int) bool { return i%2 == 1 })
	if !slices.Equal(odd, []int{1, 3}) || !slices.Equal(even, []int{0, 2, 4}) {
		t.Errorf("got %v and %v", odd, even)
	}
}
