package daemon

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"

	"github.com/coreos/go-systemd/v22/activation"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/wire"
)

// listen opens the feed's and the API's sockets, except those that systemd has handed over.
func (d *Daemon) listen() error {
	s := d.settings.Load()
	inherited, err := activation.ListenersWithNames()
	if err != nil {
		return err
	}
	for name, sockets := range inherited {
		if name == "http" {
			d.apis = append(d.apis, sockets...)
		} else {
			d.feeds = append(d.feeds, sockets...)
		}
	}
	if len(d.feeds) == 0 {
		err = s.listen(&d.feeds, s.Feed...)
	}
	if len(d.apis) == 0 && err == nil {
		err = s.listen(&d.apis, s.HTTP)
	}
	return cmp.Or(err, d.guarded(s))
}

// listen adds a socket for each address to a list, whose owner closes them.
func (s *settings) listen(sockets *[]net.Listener, addresses ...string) error {
	return lists.Each(addresses, func(address string) error {
		if err := s.mayListen(address); err != nil {
			return err
		}
		socket, err := listenAt(address)
		if err != nil {
			return err
		}
		*sockets = append(*sockets, socket)
		return admitGroup(socket)
	})
}

// listenAt opens a socket. It replaces a Unix socket that a killed daemon has left behind.
func listenAt(text string) (net.Listener, error) {
	network, address, err := wire.ParseAddress(text)
	if err != nil {
		return nil, err
	}
	socket, err := net.Listen(network, address)
	if network != "unix" || !errors.Is(err, syscall.EADDRINUSE) {
		return socket, err
	}
	if info, _ := os.Lstat(address); info == nil || info.Mode().Type() != fs.ModeSocket {
		return nil, fmt.Errorf("%s exists, and is not a socket", address)
	}
	if conn, refused := net.Dial(network, address); refused == nil {
		return nil, errors.Join(err, conn.Close())
	} else if !errors.Is(refused, syscall.ECONNREFUSED) || os.Remove(address) != nil {
		return nil, err
	}
	return net.Listen(network, address)
}

// admitGroup opens a Unix socket to its group if the umask lets that group read and shuts out all others,
// as the service's does. Connecting takes the right to write, which that umask must deny for the cubes.
func admitGroup(socket net.Listener) error {
	const groupRead, groupWrite, others = 0o040, 0o020, 0o007
	path := socket.Addr().String()
	if socket.Addr().Network() != "unix" || strings.HasPrefix(path, "@") { // an abstract socket has no file
		return nil
	}
	info, err := os.Stat(path)
	if err != nil || info.Mode()&(groupRead|others) != groupRead {
		return err
	}
	return os.Chmod(path, info.Mode().Perm()|groupWrite)
}

// guarded reports whether settings protect the sockets that are open.
func (d *Daemon) guarded(s *settings) error {
	return lists.Each(lists.Map(d.sockets(), addressOf), s.mayListen)
}

// addressOf returns a socket's address in the form that a client is given.
func addressOf(socket net.Listener) string {
	if a := socket.Addr(); a.Network() == "unix" {
		return "unix:" + a.String()
	}
	return socket.Addr().String()
}

// secure wraps a TCP connection in TLS, if that is configured.
func (s *settings) secure(conn net.Conn) net.Conn {
	if s.credentials.TLS == nil || conn.LocalAddr().Network() == "unix" {
		return conn
	}
	return tls.Server(conn, s.credentials.TLS)
}
