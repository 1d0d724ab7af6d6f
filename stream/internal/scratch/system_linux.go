package scratch

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func tryLock(folder *os.File) bool {
	return unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB) == nil
}

func isOwn(stat fs.FileInfo) bool {
	system, ok := stat.Sys().(*syscall.Stat_t)
	return ok && int(system.Uid) == os.Getuid()
}

func freeBytes(folder string) int64 {
	var stat unix.Statfs_t
	if unix.Statfs(folder, &stat) != nil {
		return MaxBytes // writing will tell
	}
	return int64(min(float64(stat.Bavail)*float64(stat.Bsize), MaxBytes))
}
