package stream

import (
	"math"
	"os"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// mapMemory returns a block in huge pages where the system has them. They save most page faults, and a disk takes them
// in far fewer pieces. Linux aligns a block to them only if its size is a whole number of them.
func mapMemory(size int) ([]byte, error) {
	mapped := size
	if size >= hugePage/2 && size < math.MaxInt-hugePage {
		mapped = (size + hugePage - 1) / hugePage * hugePage
	}
	block, err := unix.Mmap(-1, 0, mapped, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	_ = unix.Madvise(block, unix.MADV_HUGEPAGE) // only a hint
	return block[:size], nil
}

func unmapMemory(block []byte) { _ = unix.Munmap(block[:cap(block)]) } // fails only for a block that was never mapped

// touchMemory has the system provide the pages of a block now, from the last to the first. It changes none of its bytes.
func touchMemory(block []byte) {
	for at := (len(block) - 1) / hugePage * hugePage; at >= 0 && len(block) > 0; at -= hugePage {
		_ = unix.Madvise(block[at:min(at+hugePage, len(block))], unix.MADV_POPULATE_WRITE) // only a saving
	}
}

// forgetMemory gives the system back the pages of a block from an offset on. They stay usable, without their content.
func forgetMemory(block []byte, from int) {
	page := os.Getpagesize()
	from = (from + page - 1) / page * page
	if from < len(block) {
		_ = unix.Madvise(block[from:], unix.MADV_DONTNEED) // only a saving
	}
}

// openDirect opens a file for writes that bypass the page cache. It returns nil where there are none.
func openDirect(path string) *os.File {
	f, _ := os.OpenFile(path, os.O_WRONLY|unix.O_DIRECT, 0)
	return f
}

// writeDirect writes two runs of whole, aligned pages one after the other, and reports whether it could.
func writeDirect(f *os.File, head, body []byte, offset int64) bool {
	n, err := unix.Pwritev(int(f.Fd()), [][]byte{head, body}, offset)
	return err == nil && n == len(head)+len(body)
}

// SyncData makes what was written to a file durable, without its times if the system allows.
func SyncData(f *os.File) error {
	for {
		switch err := unix.Fdatasync(int(f.Fd())); err {
		case nil:
			return nil
		case unix.EINTR:
		default:
			return &os.PathError{Op: "sync", Path: f.Name(), Err: err}
		}
	}
}
