package wire

import (
	"fmt"
	"net"
	"strconv"
	"strings"
)

// ParseAddress splits an address into the two arguments of [net.Dial] and [net.Listen]. An address is
// HOST:PORT, or unix:PATH for a Unix socket, where a path with a slash in it needs no prefix.
func ParseAddress(text string) (network, address string, err error) {
	path, unix := strings.CutPrefix(text, "unix:")
	if unix && path != "" || !unix && strings.Contains(text, "/") && !strings.Contains(text, "://") {
		return "unix", path, nil
	}
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", "", fmt.Errorf("%q is no address: give HOST:PORT or unix:PATH", text)
	}
	return "tcp", text, nil
}
