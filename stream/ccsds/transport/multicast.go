package transport

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
)

// multicast is an IPv4 group, which an address names as GROUP:PORT or GROUP%INTERFACE:PORT.
type multicast struct {
	group netip.AddrPort
	// device is the network interface, or empty for the one that the routing table gives.
	device string
}

func parseMulticast(address string) (m multicast, ok bool) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return m, false
	}
	host, m.device, _ = strings.Cut(host, "%")
	m.group, err = netip.ParseAddrPort(net.JoinHostPort(host, port))
	return m, err == nil && m.group.Addr().Is4() && m.group.Addr().IsMulticast()
}

func (m multicast) String() string {
	if m.device == "" {
		return m.group.String()
	}
	return fmt.Sprintf("%s%%%s:%d", m.group.Addr(), m.device, m.group.Port())
}

// Multicast reports whether the endpoint is an IPv4 multicast group, and which network interface it names.
func (e Endpoint) Multicast() (device string, ok bool) {
	m, ok := parseMulticast(e.Address)
	return m.device, ok && e.Kind == UDP
}

// bindUDP returns a socket that takes the datagrams for an address, and that address with the port it got.
func bindUDP(address string) (*net.UDPConn, string, error) {
	m, ok := parseMulticast(address)
	if !ok {
		conn, err := net.ListenPacket("udp", address)
		if err != nil {
			return nil, "", err
		}
		return conn.(*net.UDPConn), conn.LocalAddr().String(), nil
	}
	conn, err := m.join()
	if err != nil {
		return nil, "", fmt.Errorf("joining the group %s: %w", m, err)
	}
	m.group = conn.LocalAddr().(*net.UDPAddr).AddrPort()
	return conn, m.String(), nil
}
