package register

import (
	"reflect"

	"golang.org/x/sys/unix"

	"github.com/hsregd/hsregd/stream"
)

// preferHugePages asks for huge pages for Go's heap, as far as size bytes around an object on it. A short
// run otherwise spends a quarter of its time on first touching the estimator's planes. It is only a hint:
// the kernel passes over whatever is not mapped.
func preferHugePages(object *stream.Pipeline, size int64) {
	const hugePage = 2 << 20
	anchor, reach := reflect.ValueOf(object).Pointer(), uintptr(min(size, 1<<29))
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, (anchor-min(anchor, reach))&^(hugePage-1), 2*reach+hugePage, unix.MADV_HUGEPAGE)
}
