package transport

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/staged"
)

// Sender is the sending end of a link. Nothing comes back on it: space packets have no acknowledgement.
type Sender struct {
	out                  io.Writer
	flush, commit, close func() error
}

// Connect returns the other end of an endpoint: it dials one that listens, and waits for one that dials.
// For a [Folder] it makes a file of the given name, which appears when it is whole. When ctx ends, so does
// the connection.
func (e Endpoint) Connect(ctx context.Context, file string) (*Sender, error) {
	var conn net.Conn
	var err error
	switch e.Kind {
	case Listen:
		conn, err = (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", e.Address)
	case Dial:
		conn, err = await(ctx, e.Address)
	case UDP:
		conn, err = dialUDP(ctx, e.Address)
	case Folder:
		return create(filepath.Join(e.Address, file))
	default:
		err = e.unknown()
	}
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() }) // the write that this ends reports it
	hangUp := func() error {
		if !stop() {
			return nil
		}
		return conn.Close()
	}
	if e.Kind == UDP {
		return &Sender{out: conn, flush: func() error { return nil }, commit: hangUp, close: hangUp}, nil
	}
	return buffered(conn, hangUp, hangUp), nil
}

func dialUDP(ctx context.Context, address string) (net.Conn, error) {
	if m, ok := parseMulticast(address); ok {
		return (&net.Dialer{Control: m.aim}).DialContext(ctx, "udp4", m.group.String())
	}
	return new(net.Dialer).DialContext(ctx, "udp", address)
}

// await listens until one connection comes.
func await(ctx context.Context, address string) (net.Conn, error) {
	socket, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = socket.Close() }) // it has served its purpose
	return socket.Accept()
}

func create(path string) (*Sender, error) {
	if _, err := os.Lstat(path); err == nil {
		return nil, &os.PathError{Op: "create", Path: path, Err: os.ErrExist}
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	set, err := staged.Create(cube.Options{}, path)
	if err != nil {
		return nil, err
	}
	return buffered(set.Files[0], set.Commit, set.Close), nil
}

func buffered(w io.Writer, commit, abandon func() error) *Sender {
	out := bufio.NewWriterSize(w, 256<<10)
	return &Sender{out: out, flush: out.Flush, commit: commit, close: abandon}
}

// Send sends a packet, or holds it until Flush. Over UDP each packet is a datagram.
func (s *Sender) Send(packet []byte) error {
	_, err := s.out.Write(packet)
	return err
}

// Flush sends the packets that are held.
func (s *Sender) Flush() error { return s.flush() }

// Commit ends the stream, or gives the file its name.
func (s *Sender) Commit() error {
	if err := s.Flush(); err != nil {
		return errors.Join(err, s.close())
	}
	return s.commit()
}

// Close gives up, and leaves no file. After Commit it does nothing.
func (s *Sender) Close() error { return s.close() }
