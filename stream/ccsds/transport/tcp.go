package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/hsregd/hsregd/stream/ccsds"
)

const (
	// redial is the time from one attempt to connect to the next, and dialTimeout the longest attempt.
	redial      = time.Second
	dialTimeout = 5 * time.Second
	// yieldAfter is how long a connection must have been silent for a waiting one to take its place.
	yieldAfter = 5 * time.Second
)

// connection splits a TCP stream into packets. It begins unconnected.
type connection struct {
	layout *ccsds.Layout
	// address is where it listens, or what it dials.
	address string
	conn    net.Conn
	scanner *ccsds.Scanner
	peer    string
	// quiet is how long Read has waited in vain.
	quiet time.Duration
}

func (c *connection) use(conn net.Conn) {
	_ = c.close()
	c.conn, c.peer, c.scanner = conn, conn.RemoteAddr().String(), c.layout.NewScanner(c)
}

// close hangs up, if there is a connection. It never fails.
func (c *connection) close() error {
	if c.conn != nil {
		_ = c.conn.Close() // nothing was written
	}
	*c = connection{layout: c.layout, address: c.address}
	return nil
}

func (c *connection) describe(s *Status) { s.Address, s.Peer = c.address, c.peer }

// Read waits for at most a tick.
func (c *connection) Read(b []byte) (int, error) {
	if err := c.conn.SetReadDeadline(time.Now().Add(tick)); err != nil {
		return 0, err
	}
	n, err := c.conn.Read(b)
	if c.quiet += tick; n > 0 {
		c.quiet = 0
	}
	return n, err
}

// packet returns the next one, if it comes in time. Any fault ends the connection: a stream that has lost
// its place has no marker to find it again by.
func (c *connection) packet() ([]byte, error) {
	packet, err := c.scanner.Next()
	if err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		return packet, nil
	}
	_ = c.close()
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return nil, fmt.Errorf("the connection was ended: %w", err)
}

// listener serves one connection at a time. Others wait in the system's backlog.
type listener struct {
	connection
	socket *net.TCPListener
}

func listen(address string, layout *ccsds.Layout) (*listener, error) {
	socket, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	return &listener{connection{layout: layout, address: socket.Addr().String()}, socket.(*net.TCPListener)}, nil
}

func (l *listener) next(ctx context.Context) ([]byte, error) {
	if l.conn == nil || l.quiet >= yieldAfter {
		_ = l.socket.SetDeadline(time.Now().Add(tick)) // it fails only on a closed socket, as Accept then does
		if conn, err := l.socket.Accept(); err == nil {
			l.use(conn)
		} else if !errors.Is(err, os.ErrDeadlineExceeded) {
			pause(ctx, tick)
			return nil, err
		}
	}
	if l.conn == nil {
		return nil, nil
	}
	return l.packet()
}

func (l *listener) close() error { return errors.Join(l.connection.close(), l.socket.Close()) }

// dialler keeps a connection to a server. TCP keep-alives, which Go turns on, find one that has died.
type dialler struct {
	connection
	tried time.Time
}

func (d *dialler) next(ctx context.Context) ([]byte, error) {
	if d.conn != nil {
		return d.packet()
	}
	if time.Since(d.tried) < redial {
		pause(ctx, tick)
		return nil, nil
	}
	d.tried = time.Now()
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", d.address)
	if err == nil {
		d.use(conn)
	} else if ctx.Err() == nil {
		return nil, err
	}
	return nil, nil
}
