package wire

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

const (
	// Heartbeat is the longest that the daemon goes without an acknowledgement on an open connection.
	Heartbeat = 5 * time.Second
	// answerTimeout is how long a sender waits for any word from the daemon.
	answerTimeout = 6 * Heartbeat
	// firstContact is how long a sender looks for a daemon that it has never reached.
	firstContact = 5 * time.Second
)

// Sender sends a pass from two cubes. It reconnects and resumes until all of the pass is durable.
type Sender struct {
	// Address is as ParseAddress reads it. TLS is nil for a plain connection.
	Address string
	TLS     *tls.Config
	Hello   Hello
	// Cubes is indexed by [stream.Detector]. Only those that the hello carries are read.
	Cubes [2]cube.Reader
	// Rate is in SWIR lines a second. Zero means as fast as the daemon takes them.
	Rate float64
	// Time gives each line's time. It may be nil.
	Time func(d stream.Detector, number int) int64
	// Patience is how long to go on trying after a failure, while nothing more becomes durable. Zero gives
	// up at once.
	Patience time.Duration
	// OnStatus gets each welcome and acknowledgement, and OnRetry each failure that is followed by another
	// try. Either may be nil. They are never called at the same time.
	OnStatus func(Status)
	OnRetry  func(error)
}

// Report says what a Sender did.
type Report struct {
	// Status is the daemon's last word.
	Status
	// Sent counts each detector's lines that were sent, repeats included, and Bytes their pixels.
	Sent  [2]int
	Bytes int64
	// Connections counts those that the daemon welcomed.
	Connections int
}

// Describe returns the description of two cubes, placed by their maps if both have one.
func Describe(swir, vnir *cube.Info, ignoreMaps bool) (d Description, err error) {
	var g calib.Geometry
	if !ignoreMaps {
		_, err = cube.Align(&g, swir, vnir)
	}
	return Description{
		[2]stream.Format{swir.Format, vnir.Format}, [2]*cube.Map{swir.Map, vnir.Map}, g.ScaleX, g.ScaleY, g.OffsetX, g.OffsetY,
	}, err
}

// final marks an error that another connection would not mend.
type final struct{ error }

func (f final) Unwrap() error { return f.error }

// Send returns nil only when the daemon has confirmed that every line of the cubes is durable.
func (s *Sender) Send(ctx context.Context) (Report, error) {
	if err := s.Hello.Check(); err != nil {
		return Report{}, err
	}
	t := newTransfer(s)
	var failingSince time.Time
	for pause, reached := time.Duration(0), false; ; {
		durable := t.report.Lines
		conn, err := s.dial(ctx)
		if err == nil {
			err = t.run(ctx, conn)
		}
		var refusal *Refusal
		reached = reached || t.report.Connections > 0 || errors.As(err, &refusal)
		switch {
		case err == nil:
			return t.report, t.verify()
		case ctx.Err() != nil:
			return t.report, context.Cause(ctx)
		case errors.As(err, new(final)) || errors.As(err, &refusal) && !refusal.Retry || rejectedByTLS(err):
			return t.report, err
		case failingSince.IsZero() || t.report.Lines > durable:
			failingSince, pause = time.Now(), 0
		}
		if waited := time.Since(failingSince); waited >= s.Patience || !reached && waited >= firstContact {
			return t.report, fmt.Errorf("gave up after %s: %w", waited.Round(time.Second), err)
		}
		if s.OnRetry != nil {
			s.OnRetry(err)
		}
		pause = min(cmp.Or(2*pause, 20*time.Millisecond), time.Second)
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

func (s *Sender) dial(ctx context.Context) (net.Conn, error) {
	network, address, err := ParseAddress(s.Address)
	if err != nil {
		return nil, final{err}
	}
	dialer := &net.Dialer{Timeout: answerTimeout, Control: suitLoopback}
	if s.TLS != nil && network == "tcp" {
		return (&tls.Dialer{NetDialer: dialer, Config: s.TLS}).DialContext(ctx, network, address)
	}
	return dialer.DialContext(ctx, network, address)
}

// rejectedByTLS reports whether one end would not accept the other's certificate, or speaks no TLS.
func rejectedByTLS(err error) bool {
	var op *net.OpError
	return errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, new(tls.RecordHeaderError)) ||
		errors.As(err, &op) && op.Op == "remote error"
}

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
