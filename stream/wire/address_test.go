package wire

import (
	"net"
	"strings"
	"testing"
)

func FuzzParseAddress(f *testing.F) {
	for _, seed := range []string{"127.0.0.1:7070", "[::1]:0", ":65536", "unix:feed", "unix:", "run/feed", "tcp://localhost:1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		network, address, err := ParseAddress(text)
		if err != nil {
			return
		}
		_, port, _ := net.SplitHostPort(address)
		switch {
		case network == "tcp" && address == text && port != "" && strings.Trim(port, "0123456789") == "":
		case network == "unix" && address != "" && (text == address || text == "unix:"+address):
		default:
			t.Errorf("%q reads as %s %q", text, network, address)
		}
	})
}
