package daemon

import "golang.org/x/sys/unix"

// freeBytes returns the room that an ordinary user has on a file system.
func freeBytes(dir string) (int64, error) {
	var s unix.Statfs_t
	err := unix.Statfs(dir, &s)
	return int64(s.Bavail * uint64(s.Bsize)), err
}
