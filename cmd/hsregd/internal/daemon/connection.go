package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

const (
	// farewell is how long a peer gets to read the daemon's last words.
	farewell = 2 * time.Second
	// writeTimeout is how long a peer may leave the daemon's words unread.
	writeTimeout = 30 * time.Second
)

// accept serves a feed socket until it is closed.
func (d *Daemon) accept(socket net.Listener) {
	for {
		conn, err := socket.Accept()
		if err != nil && d.ctx.Err() != nil {
			return
		} else if err != nil {
			d.log.Warn().Err(err).Msg("a connection cannot be accepted")
			time.Sleep(time.Second)
			continue
		}
		s := d.settings.Load()
		count := int(d.connections.Add(1))
		d.work.Go(func() {
			defer d.connections.Add(-1)
			if count > 2*s.MaxConnections { // too many even to be told so
				_ = conn.Close()
				return
			}
			c := connection{d: d, raw: conn, conn: s.secure(conn), link: d.addLink("msgp", peerOf(conn))}
			c.wire = wire.NewReceiver(c.conn)
			c.close(c.serve(s, count > s.MaxConnections))
		})
	}
}

func peerOf(conn net.Conn) string {
	if local := conn.LocalAddr(); local.Network() == "unix" {
		return "unix:" + local.String()
	}
	return conn.RemoteAddr().String()
}

// connection is a link that speaks the daemon's own protocol. Setting a deadline fails only on a closed
// connection, which its next use reports.
type connection struct {
	d         *Daemon
	raw, conn net.Conn
	wire      *wire.Receiver
	link      *link
}

// serve talks to a sender until its pass is done, or returns why not.
func (c *connection) serve(s *settings, surplus bool) error {
	d := c.d
	_ = c.conn.SetDeadline(time.Now().Add(d.harness.greeting))
	if surplus {
		return wire.Refusef(wire.Busy, "the daemon has its %d connections already", s.MaxConnections)
	}
	stop := context.AfterFunc(d.ctx, c.interrupt)
	hello, err := c.wire.Hello()
	switch {
	case !stop():
		return errStopping
	case errors.Is(err, os.ErrDeadlineExceeded):
		return wire.Refusef(wire.Timeout, "no hello came within %s", d.harness.greeting)
	case err != nil:
		return err
	case !s.admits(hello.Token):
		return wire.Refusef(wire.Unauthorized, "the token is missing or wrong")
	}
	mode := stream.Separate
	if hello.Only == "" {
		mode = stream.Shared
	}
	f, err := d.attach(d.ctx, c.link, hello, mode)
	if err != nil {
		return err
	}
	defer f.Close()
	welcome := f.status(false)
	welcome.Memory, welcome.Warning = f.memory, f.warning
	_ = c.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	if warning, err := c.wire.Welcome(welcome); err != nil {
		return err
	} else if warning != "" {
		f.log.Warn().Str("peer", c.link.peer).Msg(warning)
	}
	return c.acknowledge(f, s.IdleTimeout.Duration)
}

// interrupt wakes whoever reads the connection.
func (c *connection) interrupt() { _ = c.conn.SetReadDeadline(time.Now()) }

// acknowledge reports what is durable, while another goroutine receives.
func (c *connection) acknowledge(f *feed, idle time.Duration) error {
	received, gone := make(chan error, 1), make(chan struct{})
	go func() {
		defer close(gone)
		received <- c.receive(f, idle)
		f.stop()
	}()
	defer func() {
		f.cancel(nil)
		c.interrupt()
		<-gone
	}()
	heartbeat := time.NewTicker(wire.Heartbeat)
	defer heartbeat.Stop()
	for cancelled := f.ctx.Done(); ; {
		select {
		case <-f.changed:
		case <-heartbeat.C:
		case <-cancelled:
			if cancelled = nil; c.d.ctx.Err() == nil {
				return context.Cause(f.ctx)
			}
			c.interrupt() // a daemon that stops still acknowledges the work in hand
		case err := <-received:
			if err == nil && f.pass == nil {
				return c.ack(f, true)
			} else if err != nil && (c.d.ctx.Err() == nil || f.pass == nil) {
				return err
			}
			continue
		case <-f.over:
			if f.err == nil && f.overtaken() {
				return wire.Refusef(wire.Busy, "another connection has completed pass %s: connect again to have it compared", f.id)
			}
			return errors.Join(f.err, c.ack(f, f.err == nil))
		}
		if err := c.ack(f, false); err != nil {
			return err
		}
	}
}

func (c *connection) ack(f *feed, done bool) error {
	_ = c.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	status := f.status(done)
	if done {
		f.sumUp(&status)
	}
	return c.wire.Ack(status)
}

// receive gives frames to the pass until the sender has ended its detectors.
func (c *connection) receive(f *feed, idle time.Duration) error {
	for !f.complete() {
		if _ = c.conn.SetReadDeadline(time.Now().Add(idle)); f.ctx.Err() != nil {
			return context.Cause(f.ctx)
		}
		item, err := c.wire.Next()
		switch {
		case err == nil:
			err = f.take(item)
		case f.ctx.Err() != nil:
			err = context.Cause(f.ctx)
		case errors.Is(err, os.ErrDeadlineExceeded):
			err = wire.Refusef(wire.Timeout, "no frame came for %s", idle)
		case errors.Is(err, io.EOF):
			err = errors.New("the sender left before the end of the pass")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// close tells the sender of a refusal. It then reads on for a moment, since closing a socket that has
// unread bytes resets it, and the sender might never see why.
func (c *connection) close(cause error) {
	var refusal *wire.Refusal
	if errors.Is(cause, io.ErrUnexpectedEOF) {
		cause = wire.Refusef(wire.Corrupt, "the connection ended in the middle of a frame")
	} else if cause == io.EOF { //nolint:errorlint // only a bare EOF is a peer that said nothing at all
		cause = nil
	}
	if errors.As(cause, &refusal) {
		cause = refusal
	}
	c.link.close(cause)
	_ = c.conn.SetDeadline(time.Now().Add(farewell))
	if refusal != nil {
		_ = c.wire.Refuse(refusal) // the sender may be gone
	} else if errors.As(cause, new(tls.RecordHeaderError)) {
		_ = wire.NewReceiver(c.raw).Refuse(wire.Refusef(wire.Unauthorized, "this daemon speaks only TLS"))
	}
	if half, ok := c.raw.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_, _ = io.Copy(io.Discard, c.raw)
	}
	_ = c.raw.Close()
}
