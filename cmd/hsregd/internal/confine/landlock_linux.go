package confine

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The rights of Landlock. allRights are those of its second version, the first that lets a file move between folders.
const (
	leastLandlock = 2
	allRights     = unix.LANDLOCK_ACCESS_FS_REFER<<1 - 1
	readRights    = unix.LANDLOCK_ACCESS_FS_EXECUTE | unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_READ_DIR
	fileRights    = unix.LANDLOCK_ACCESS_FS_EXECUTE | unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_WRITE_FILE
)

// confinedKey is the environment variable in which a process that starts itself anew, confined, leaves its id.
const confinedKey = "HSREGD_CONFINED_PID"

var (
	// programPaths are what GDAL's programs read.
	programPaths = []string{"/bin", "/lib", "/lib64", "/usr", "/etc/ld.so.cache", "/sys", "/proc/cpuinfo", "/proc/meminfo", "/dev/urandom"}
	// clientPaths are what name look-ups and TLS read. They may hold secrets, so what reads a delivery goes without.
	clientPaths = []string{"/etc", "/etc/resolv.conf", "/proc/self"}
)

// Available says why the kernel cannot enforce any roots, if it cannot.
func Available() error {
	version, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, 0, 0, unix.LANDLOCK_CREATE_RULESET_VERSION)
	if errno != 0 || version < leastLandlock {
		return errors.New("this kernel has no Landlock, or one from before Linux 5.19")
	}
	return nil
}

// Enforce has the kernel keep this process and its children to the roots, by Landlock. The process may still read the
// system's own files and those that are named, and gets a temporary folder of its own. In a binary that was built with
// cgo, the first call starts the program anew, so nothing may have been done yet that cannot be done twice.
func (r Roots) Enforce(readable ...string) error {
	if os.Getenv(confinedKey) == strconv.Itoa(os.Getpid()) {
		return os.Unsetenv(confinedKey)
	}
	if err := cmp.Or(Available(), UsePrivateTemp()); err != nil {
		return err
	}
	self, _ := os.Executable() // only a restart needs it, and fails without it
	readable = slices.Concat(clientPaths, readable, []string{self})
	err := restrict(syscall.AllThreadsSyscall, readable, r)
	if !errors.Is(err, unix.ENOTSUP) {
		return err
	}
	// With cgo, as a plain go install has it, Go cannot make a system call on every thread. One thread takes the rules and
	// executes the program again, so that all the new threads inherit them.
	return onOwnThread(func() error {
		if err := restrict(syscall.Syscall, readable, r); err != nil {
			return err
		}
		_ = os.Setenv(confinedKey, strconv.Itoa(os.Getpid())) // the key and the value are valid
		return syscall.Exec(self, os.Args, os.Environ())
	})
}

// enforceOnThread lets the calling thread, and the programs that it starts, only read the roots. That cannot be undone.
func (r Roots) enforceOnThread() error {
	_ = os.Mkdir(os.TempDir(), 0o700) // in case a cleaner has taken a daemon's private one
	return restrict(syscall.Syscall, r, nil)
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

// UsePrivateTemp points TMPDIR at a folder of this user's, so that what is confined needs no right to the rest of it.
func UsePrivateTemp() error {
	path := filepath.Join(os.TempDir(), fmt.Sprint("hsregd-worker-", os.Getuid()))
	_ = os.Mkdir(path, 0o700) // another worker may have made it
	var stat unix.Stat_t
	err := unix.Lstat(path, &stat)
	if err != nil || stat.Mode&unix.S_IFMT != unix.S_IFDIR || int(stat.Uid) != os.Getuid() {
		return fmt.Errorf("%s cannot be made a folder of this user's", path)
	}
	return os.Setenv("TMPDIR", path)
}

// restrict takes all rights to files but those given, and those that programs need, from the threads on which call acts.
func restrict(call func(trap, a1, a2, a3 uintptr) (r1, r2 uintptr, err syscall.Errno), readable, writable []string) error {
	rights := map[string]uint64{}
	for _, path := range slices.Concat(gdalPrefix(), programPaths, readable) {
		rights[path] = readRights
	}
	for _, path := range append([]string{os.TempDir(), os.DevNull}, writable...) {
		rights[path] = allRights
	}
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
	_, _, errno = call(unix.SYS_PRCTL, unix.PR_SET_NO_NEW_PRIVS, 1, 0)
	if errno == 0 {
		_, _, errno = call(unix.SYS_LANDLOCK_RESTRICT_SELF, rules, 0, 0)
	}
	if errno != 0 {
		return errno
	}
	return nil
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
