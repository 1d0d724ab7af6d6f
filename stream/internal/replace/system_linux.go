package replace

import (
	"errors"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// openNameless returns a new file in a folder that link can name, or nil if the system cannot make one.
func openNameless(folder string) *os.File {
	fd, err := unix.Open(folder, unix.O_RDWR|unix.O_TMPFILE|unix.O_CLOEXEC, 0o666)
	if err != nil {
		return nil
	}
	file := os.NewFile(uintptr(fd), folder)
	if _, err := os.Stat(procName(file)); err != nil {
		_ = file.Close() // nothing was written
		return nil
	}
	return file
}

func procName(file *os.File) string { return "/proc/self/fd/" + strconv.Itoa(int(file.Fd())) }

func link(file *os.File, path string) error {
	return unix.Linkat(unix.AT_FDCWD, procName(file), unix.AT_FDCWD, path, unix.AT_SYMLINK_FOLLOW)
}

func startFlush(file *os.File, at, n int64) {
	_ = unix.SyncFileRange(int(file.Fd()), at, n, unix.SYNC_FILE_RANGE_WRITE) // a hint: Sync reports failures
}

// lock marks a file as that of a living process, until it is closed. A file system without locks counts as giving it.
func lock(file *os.File) error {
	if errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		return errBusy
	}
	return nil
}
