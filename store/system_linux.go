package store

import (
	"errors"
	"os"
	"syscall"

	bolt "go.etcd.io/bbolt"
)

// release takes the file's pages out of the process's resident set, which would otherwise grow with all
// that is ever read or appended to. They stay in the page cache.
func release(tx *bolt.Tx) {
	// The advice is only that: nothing is lost if it is refused.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), syscall.MADV_DONTNEED)
}

// unlock gives up bbolt's lock, which a mapping of the file would keep even after it is closed.
func unlock(file *os.File) error { return syscall.Flock(int(file.Fd()), syscall.LOCK_UN) }

// inheritOwner gives a file that root has made to its directory's owner, such as the service's user.
func inheritOwner(file *os.File, dir string) error {
	var stat syscall.Stat_t
	if os.Geteuid() != 0 || syscall.Stat(dir, &stat) != nil || stat.Uid == 0 {
		return nil
	}
	return file.Chown(int(stat.Uid), int(stat.Gid))
}

// lock takes the lock that a writer has, on a file that bbolt may be unable to open.
func lock(file *os.File) error {
	err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return locked(file.Name())
	}
	return err
}
