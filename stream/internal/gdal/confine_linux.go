package gdal

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// socketCalls are the system calls that make a socket, by architecture. GDAL may be built for another one
// than hsregd, as where a 32-bit binary runs on a 64-bit system.
var socketCalls = []struct{ architecture, number uint32 }{
	{unix.AUDIT_ARCH_X86_64, 41}, {unix.AUDIT_ARCH_AARCH64, 198}, {unix.AUDIT_ARCH_ARM, 281},
	{unix.AUDIT_ARCH_I386, 359}, {unix.AUDIT_ARCH_I386, 102}, {unix.AUDIT_ARCH_RISCV64, 198},
	{unix.AUDIT_ARCH_PPC64LE, 326}, {unix.AUDIT_ARCH_PPC64LE, 102}, {unix.AUDIT_ARCH_S390X, 359}, {unix.AUDIT_ARCH_S390X, 102},
}

// runConfined runs a program that cannot make a socket or a file over a size, and that dies with this process.
func runConfined(cmd *exec.Cmd, maxFileBytes int64, confine func() error) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGKILL) }
	done := make(chan error)
	go func() {
		// A child inherits the filter of the thread that starts it. The thread is never unlocked, so it runs
		// nothing else, and ends with this goroutine. It must outlive the child, which is killed when it ends.
		runtime.LockOSThread()
		done <- runOnThread(cmd, uint64(maxFileBytes), confine)
	}()
	return <-done
}

func runOnThread(cmd *exec.Cmd, maxFileBytes uint64, confine func() error) error {
	if confine != nil {
		if err := confine(); err != nil {
			return err
		}
	}
	if err := refuseSockets(); err != nil {
		return fmt.Errorf("it cannot be kept from the network, since this system has no seccomp filters: %w", err)
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	// This fails only for a program that has ended, or whose limit is lower already.
	_ = unix.Prlimit(cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: maxFileBytes, Max: maxFileBytes}, nil)
	_ = unix.Prlimit(cmd.Process.Pid, unix.RLIMIT_CORE, &unix.Rlimit{}, nil)
	return cmd.Wait()
}

// refuseSockets gives the calling thread a seccomp filter under which making a socket fails.
func refuseSockets() error {
	const (
		load        = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		jumpIfEqual = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		answer      = unix.BPF_RET | unix.BPF_K
		// The places of the two in the kernel's seccomp_data.
		numberAt, architectureAt = 0, 4
	)
	var filter []unix.SockFilter
	for _, call := range socketCalls {
		filter = append(filter,
			unix.SockFilter{Code: load, K: architectureAt},
			unix.SockFilter{Code: jumpIfEqual, K: call.architecture, Jf: 3},
			unix.SockFilter{Code: load, K: numberAt},
			unix.SockFilter{Code: jumpIfEqual, K: call.number, Jf: 1},
			unix.SockFilter{Code: answer, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EACCES)},
		)
	}
	filter = append(filter, unix.SockFilter{Code: answer, K: unix.SECCOMP_RET_ALLOW})
	program := &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
	if _, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(program))); errno != 0 {
		return errors.Join(err, errno)
	}
	return nil
}
