package transport

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// join returns a socket that takes the group's datagrams from one interface, and no others. The net
// package would bind to every address, and so take whatever is sent to the port.
func (m multicast) join() (*net.UDPConn, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), m.String())
	defer func() { _ = file.Close() }() // the connection has a copy
	request, err := m.request(fd)
	if err != nil {
		return nil, err
	}
	err = cmp.Or(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), // other programs may take the group too
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: request.Multiaddr, Port: int(m.group.Port())}),
		unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, request),
	)
	if err != nil {
		return nil, err
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

// aim makes a sender's socket use the interface. It is a [net.Dialer]'s Control.
func (m multicast) aim(_, _ string, socket syscall.RawConn) (err error) {
	controlErr := socket.Control(func(fd uintptr) {
		var request *unix.IPMreqn
		if request, err = m.request(int(fd)); err == nil {
			err = unix.SetsockoptIPMreqn(int(fd), unix.IPPROTO_IP, unix.IP_MULTICAST_IF, request)
		}
	})
	return errors.Join(controlErr, err)
}

// request names the group and the interface to the kernel. It finds the interface by an ioctl, since the
// service's sandbox allows no netlink socket.
func (m multicast) request(fd int) (*unix.IPMreqn, error) {
	request := &unix.IPMreqn{Multiaddr: m.group.Addr().As4()}
	if m.device == "" {
		return request, nil
	}
	device, err := unix.NewIfreq(m.device)
	if err == nil {
		err = unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, device)
	}
	if err != nil {
		return nil, fmt.Errorf("the network interface %q: %w", m.device, err)
	}
	request.Ifindex = int32(device.Uint32())
	return request, nil
}
