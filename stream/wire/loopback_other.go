//go:build !linux

package wire

import "syscall"

func suitLoopback(_, _ string, _ syscall.RawConn) error { return nil }
