package wire

import (
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// suitLoopback gives a connection within this machine the plainest congestion control. There is no network to spare,
// and one that paces its packets, as BBR does, spends a tenth of a fast feed's processor time on timers.
func suitLoopback(_, address string, socket syscall.RawConn) error {
	peer, _ := netip.ParseAddrPort(address) // that of a Unix socket is none
	if !peer.Addr().IsLoopback() {
		return nil
	}
	return socket.Control(func(fd uintptr) {
		_ = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, "reno") // only a saving
	})
}
