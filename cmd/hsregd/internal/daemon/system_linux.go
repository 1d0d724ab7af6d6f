package daemon

import (
	"io/fs"
	"syscall"

	"golang.org/x/sys/unix"
)

// sparse reports whether a file takes less of the disk than its size.
func sparse(file fs.FileInfo) bool {
	const blockBytes = 512 // the unit of stat(2)
	stat, ok := file.Sys().(*syscall.Stat_t)
	return !ok || stat.Blocks*blockBytes < file.Size()
}

// freeBytes returns the room that an ordinary user has on a file system.
func freeBytes(dir string) (int64, error) {
	var s unix.Statfs_t
	err := unix.Statfs(dir, &s)
	return int64(s.Bavail * uint64(s.Bsize)), err
}
