package batch

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// isLocked reports whether another process has a file's lock, and otherwise takes it, where the file system has locks.
func isLocked(file *os.File) bool {
	return errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}

// The rights of Landlock. allRights are those of its second version, the first that lets a file move between folders.
const (
	leastLandlock = 2
	allRights     = unix.LANDLOCK_ACCESS_FS_REFER<<1 - 1
	readRights    = unix.LANDLOCK_ACCESS_FS_EXECUTE | unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_READ_DIR
	fileRights    = unix.LANDLOCK_ACCESS_FS_EXECUTE | unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_WRITE_FILE
)

// confinedKey is the environment variable in which restartConfined leaves the id of the process that it has confined.
const confinedKey = "HSREGD_CONFINED_PID"

// systemPaths are what GDAL's programs, name look-ups and TLS read.
var systemPaths = []string{"/bin", "/lib", "/lib64", "/usr", "/etc", "/etc/resolv.conf", "/sys", "/proc/self", "/proc/cpuinfo", "/proc/meminfo", "/dev/urandom"}

// Enforce has the kernel keep this process and its children to the roots, by Landlock. That holds where a check of paths
// cannot: for a link that is changed after the check, and for whatever GDAL opens. The process may still read the system's
// own files and those that are named, and gets a temporary folder of its own. In a binary that was built with cgo, the first
// call starts the program anew, so nothing may have been done yet that cannot be done twice.
func (r Roots) Enforce(readable ...string) error {
	if os.Getenv(confinedKey) == strconv.Itoa(os.Getpid()) {
		return os.Unsetenv(confinedKey)
	}
	version, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, 0, 0, unix.LANDLOCK_CREATE_RULESET_VERSION)
	if errno != 0 || version < leastLandlock {
		return errors.New("this kernel has no Landlock, or one from before Linux 5.19")
	}
	temporary, err := usePrivateTemp()
	if err != nil {
		return err
	}
	self, _ := os.Executable() // only restartConfined needs it, and fails without it
	rights := map[string]uint64{self: readRights}
	for _, path := range append(gdalPrefix(), systemPaths...) {
		rights[path] = readRights
	}
	for _, path := range readable {
		if path != "" {
			rights[path] = readRights
		}
	}
	for _, path := range append([]string{temporary, os.DevNull}, r...) {
		rights[path] = allRights
	}
	return restrict(rights, self)
}

// gdalPrefix returns the folder that GDAL is installed in, if it is.
func gdalPrefix() []string {
	program, err := exec.LookPath("gdalinfo")
	if err == nil {
		program, err = filepath.EvalSymlinks(program)
	}
	prefix := filepath.Dir(filepath.Dir(program))
	if err != nil || prefix == "/" {
		return nil
	}
	return []string{prefix}
}

// usePrivateTemp points TMPDIR at a folder of this user's workers, so that they need no right to the rest of it.
func usePrivateTemp() (string, error) {
	path := filepath.Join(os.TempDir(), fmt.Sprint("hsregd-worker-", os.Getuid()))
	_ = os.Mkdir(path, 0o700) // another worker may have made it
	var stat unix.Stat_t
	err := unix.Lstat(path, &stat)
	if err != nil || stat.Mode&unix.S_IFMT != unix.S_IFDIR || int(stat.Uid) != os.Getuid() {
		return "", fmt.Errorf("%s cannot be made a folder of this user's", path)
	}
	return path, os.Setenv("TMPDIR", path)
}

// restrict takes from every thread all rights to files but those given.
func restrict(rights map[string]uint64, self string) error {
	attributes := unix.LandlockRulesetAttr{Handled_access_fs: allRights}
	rules, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, uintptr(unsafe.Pointer(&attributes)), unsafe.Sizeof(attributes), 0)
	if errno != 0 {
		return errno
	}
	defer func() { _ = unix.Close(int(rules)) }() // nothing was written
	for path, allowed := range rights {
		err := allow(rules, path, allowed)
		if err != nil && !errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	_, _, errno = syscall.AllThreadsSyscall(unix.SYS_PRCTL, unix.PR_SET_NO_NEW_PRIVS, 1, 0)
	if errno == unix.ENOTSUP {
		return restartConfined(rules, self)
	}
	if errno == 0 {
		_, _, errno = syscall.AllThreadsSyscall(unix.SYS_LANDLOCK_RESTRICT_SELF, rules, 0, 0)
	}
	if errno != 0 {
		return errno
	}
	return nil
}

// restartConfined serves a binary with cgo, as a plain go install makes, where Go cannot make a system call on every thread.
// One thread takes the rules and executes the program again, so that all the new threads inherit them.
func restartConfined(rules uintptr, self string) error {
	failure := make(chan error)
	go func() {
		runtime.LockOSThread() // for good: if the exec fails, the confined thread ends with this goroutine
		_, _, errno := unix.Syscall6(unix.SYS_PRCTL, unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0, 0)
		if errno == 0 {
			_, _, errno = unix.Syscall(unix.SYS_LANDLOCK_RESTRICT_SELF, rules, 0, 0)
		}
		if errno != 0 {
			failure <- errno
			return
		}
		_ = os.Setenv(confinedKey, strconv.Itoa(os.Getpid())) // the key and the value are valid
		failure <- syscall.Exec(self, os.Args, os.Environ())
	}()
	return <-failure
}

// allow adds a rule for a file, or for all that lies in a folder.
func allow(rules uintptr, path string, rights uint64) error {
	file, err := os.OpenFile(path, unix.O_PATH, 0)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it only stood for its path
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if !info.IsDir() {
		rights &= fileRights
	}
	rule := unix.LandlockPathBeneathAttr{Allowed_access: rights, Parent_fd: int32(file.Fd())}
	_, _, errno := unix.Syscall(unix.SYS_LANDLOCK_ADD_RULE, rules, unix.LANDLOCK_RULE_PATH_BENEATH, uintptr(unsafe.Pointer(&rule)))
	if errno != 0 {
		return errno
	}
	return nil
}
