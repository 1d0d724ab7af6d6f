package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
)

const (
	// natsTimeout is how long the server may take to confirm an event.
	natsTimeout = 5 * time.Second
	// natsStreamBytes bounds a stream that the daemon has to create. The oldest events then make room.
	natsStreamBytes = 256 << 20
)

// publisher copies the store's events to NATS JetStream, in order and at least once.
type publisher struct {
	d *Daemon
	// published is the ID of the last event that the server has confirmed.
	published uint64
}

// publishEvents runs until the daemon stops. After any failure it connects anew, with the credentials as they are then.
func (d *Daemon) publishEvents() {
	p := publisher{d: d, published: d.store.Published()}
	for err := p.serve(); d.ctx.Err() == nil; err = p.serve() {
		d.alarms.nats.Set(fmt.Errorf("events wait for NATS: %w", err))
		if !d.pause(d.harness.chores) {
			return
		}
	}
}

// serve publishes on one connection, until that fails.
func (p *publisher) serve() error {
	lost := make(chan struct{})
	server := p.d.settings.Load().NATS
	conn, err := server.Connect("hsregd serve", nats.NoReconnect(), nats.ClosedHandler(func(*nats.Conn) { close(lost) }))
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(natsTimeout))
	if err != nil {
		return err
	}
	for {
		news := p.d.store.NextEvent()
		err := p.catchUp(js)
		if err != nil {
			return errors.Join(err, conn.LastError())
		}
		select {
		case <-news:
		case <-lost:
			return errors.New("the server has closed the connection")
		case <-p.d.ctx.Done():
			return errStopping
		}
	}
}

// catchUp publishes all that the server has not confirmed. Only a confirmation clears the alarm, since a
// server may admit a client and still refuse its messages.
func (p *publisher) catchUp(js jetstream.JetStream) error {
	for {
		events, err := p.d.api.Events(p.published)
		if err != nil || len(events) == 0 {
			return err
		}
		for i := range events {
			err := p.publish(js, &events[i])
			if err != nil {
				return err
			}
			p.published = events[i].ID
		}
		_ = p.d.store.SetPublished(p.published) // without it, the next daemon sends these again
		p.d.alarms.nats.Set(nil)
	}
}

// publish sends one event. It creates a stream only if none takes the subject, so an operator's own is kept as it is.
func (p *publisher) publish(js jetstream.JetStream, e *api.Event) error {
	data, err := json.Marshal(e)
	if err != nil {
		return err
	}
	ctx, prefix := p.d.ctx, p.d.settings.Load().NATSSubject
	subject := prefix + "." + e.Kind
	// The server drops a repeat by this name. The checksum tells apart the daemons that share a stream.
	name := jetstream.WithMsgID(fmt.Sprintf("%d-%08x", e.ID, crc32.ChecksumIEEE(data)))
	_, refused := js.Publish(ctx, subject, data, name)
	if refused == nil {
		return nil
	}
	// The error cannot tell whether a stream is missing: beside a plain subscriber, the server just stays silent.
	_, err = js.StreamNameBySubject(ctx, subject)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = js.CreateStream(ctx, jetstream.StreamConfig{
			Name: strings.ToUpper(strings.ReplaceAll(prefix, ".", "_")), Subjects: []string{prefix + ".*"}, MaxBytes: natsStreamBytes,
		})
	}
	if err != nil {
		return fmt.Errorf("no stream has confirmed %s (%w), and none can be found or created; is JetStream enabled? %w", subject, refused, err)
	}
	_, err = js.Publish(ctx, subject, data, name)
	return err
}
