//go:build !linux

package transport

import (
	"errors"
	"net"
	"syscall"
)

var errNoMulticast = errors.New("multicast is supported only on Linux")

func (multicast) join() (*net.UDPConn, error) { return nil, errNoMulticast }

func (multicast) aim(_, _ string, _ syscall.RawConn) error { return errNoMulticast }
