package heaptest

import "testing"

var kept []byte

func TestWhatEveryCallTakesIsCounted(t *testing.T) {
	if got, want := Least(func() { kept = make([]byte, 4096) }), (Use{1, 4096}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestWhatAnotherGoroutineTakesNowAndThenIsNot(t *testing.T) {
	wake, done := make(chan bool), make(chan bool)
	defer close(wake)
	go func() {
		for range wake {
			kept = make([]byte, 4096)
			done <- true
		}
	}()
	calls := 0
	got := Least(func() {
		if calls++; calls <= 2 {
			wake <- true
			<-done
		}
	})
	if got != (Use{}) {
		t.Errorf("got %+v after %d calls", got, calls)
	}
}
