package daemon

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker/brokertest"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
)

// get starts a GET call, and returns the body of its answer.
func (r *rig) get(path, lastEvent string) io.ReadCloser {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	r.t.Cleanup(cancel)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+r.HTTPAddress()+api.Prefix+path, nil)
	check(r.t, err)
	request.Header.Set("Last-Event-ID", lastEvent)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	check(r.t, err)
	if response.StatusCode != http.StatusOK {
		r.t.Fatalf("%s: %s", path, response.Status)
	}
	return response.Body
}

// consumer reads server-sent events, and remembers the last ID as a browser does.
type consumer struct {
	last   string
	events []api.Event
}

// read takes events until the stream ends, or most of them have come, and then disconnects.
func (c *consumer) read(t testing.TB, body io.ReadCloser, most int) {
	for lines := bufio.NewScanner(body); most > 0 && lines.Scan(); {
		switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
		case "id":
			c.last = value
		case "data":
			var e api.Event
			check(t, json.Unmarshal([]byte(value), &e))
			c.events = append(c.events, e)
			most--
		}
	}
	check(t, body.Close())
}

func (r *rig) events() []api.Event {
	var c consumer
	c.read(r.t, r.get("/events?follow=false", ""), 1e6)
	return c.events
}

func summarise(events []api.Event) string {
	var parts []string
	for _, e := range events {
		switch {
		case e.Pass != nil:
			parts = append(parts, e.Kind+":"+e.Pass.Name)
		case e.Calibration != nil:
			parts = append(parts, e.Kind+":"+e.Calibration.Cause)
		case e.Alarm != nil:
			parts = append(parts, e.Kind+":"+e.Alarm.Name)
		default:
			parts = append(parts, e.Kind)
		}
	}
	return strings.Join(parts, " ")
}

func (r *rig) awaitEvents(ending string) {
	r.t.Helper()
	await(r.t, "the events "+ending, func() bool { return strings.HasSuffix(summarise(r.events()), ending) })
}

func TestAConsumerThatReturnsMissesNoEvent(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var c consumer
	live := r.get("/events", "")
	check(t, r.send("lab/a", usual()))
	c.read(t, live, 1)

	r.wantStatus(200, http.MethodPost, api.Prefix+"/calibrations/lab/pin")
	r.config.MaxLag = 0
	if r.reconfigure() == nil {
		t.Fatal("a bad configuration was taken")
	}
	r.config.MaxLag = 12
	r.restart() // with the alarm raised
	r.awaitEvents("cleared:reload")
	c.read(t, r.get("/events?after=0", c.last), 2)

	check(t, r.send("lab/b", other()))
	check(t, r.send("lab/b", other())) // which changes nothing
	r.restart()
	live = r.get("/events?after="+c.last, "")
	r.wantStatus(200, http.MethodDelete, api.Prefix+"/passes/lab/a")
	c.read(t, live, 4)

	const want = "calibration:pass pass:a calibration:pin alarm:reload cleared:reload pass:b deleted:a"
	if got := summarise(c.events); got != want || !cmp.Equal(c.events, r.events()) {
		t.Fatalf("got %s, want %s", got, want)
	}
	detail, err := r.api.Detail(passID("lab/b"))
	check(t, err)
	if diff := cmp.Diff(&detail.Pass, c.events[5].Pass); diff != "" {
		t.Error(diff)
	}
}

func TestAlarmsOfAFullDiskBecomeEventsLater(t *testing.T) {
	t.Parallel()
	var full atomic.Bool
	fault := func() error {
		if full.Load() {
			return syscall.ENOSPC
		}
		return nil
	}
	r := newRig(t, func(r *rig) {
		r.harness.store.BeforeCommit = fault
		r.harness.probe = func(string) error { return fault() }
	})
	full.Store(true)
	if r.send("lab/p", usual()) == nil || len(r.events()) > 0 {
		t.Fatal("something was written to a full disk")
	}
	full.Store(false)
	r.awaitEvents("alarm:storage cleared:storage")
}

func TestEventsReachNATSAcrossRestarts(t *testing.T) {
	t.Parallel()
	cert, key := brokertest.Certificate(t)
	server := brokertest.Start(t, "--auth", "secret", "--tlsverify", "--tlscert", cert, "--tlskey", key, "--tlscacert", cert)
	access := broker.Options{URL: strings.Replace(server.URL, "//", "//secret@", 1), CA: cert, Cert: cert, Key: key}
	r := newRig(t, func(r *rig) { r.config.NATS = access })
	caughtUp := func() bool {
		events := r.events()
		return !r.alarmed(alarm.NATS) && r.store.Published() == events[len(events)-1].ID
	}
	check(t, r.send("lab/a", usual()))
	await(t, "the first events' confirmation", caughtUp)

	server.Kill()
	r.awaitEvents("alarm:nats")
	check(t, r.send("lab/b", other()))
	if r.metric(`alarms{alarm="nats"}`) != 1 {
		t.Error("the metric lacks the alarm")
	}
	check(t, r.store.SetPublished(0)) // as if the daemon had died before it could note the confirmation
	check(t, r.Close())
	server.Restart()
	r.restart()
	r.awaitEvents("cleared:nats")
	await(t, "all events' confirmation", caughtUp)

	conn, err := access.Connect("test")
	check(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	check(t, err)
	stream, err := js.Stream(t.Context(), "HSREGD_EVENTS")
	check(t, err)
	var got []api.Event
	for n := range stream.CachedInfo().State.LastSeq {
		message, err := stream.GetMsg(t.Context(), n+1)
		check(t, err)
		var e api.Event
		check(t, json.Unmarshal(message.Data, &e))
		if message.Subject != "hsregd.events."+e.Kind {
			t.Errorf("a %s event has the subject %s", e.Kind, message.Subject)
		}
		if !slices.ContainsFunc(got, func(seen api.Event) bool { return seen.ID == e.ID }) {
			got = append(got, e)
		}
	}
	if diff := cmp.Diff(r.events(), got); diff != "" || !strings.Contains(summarise(got), "pass:b") {
		t.Errorf("%s\n%s", summarise(got), diff)
	}
	if strings.Contains(r.logged.String()+fmt.Sprint(got[2].Alarm), "secret") {
		t.Error("the token was shown")
	}
}

func TestACubeIsServedWhileItGrows(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	finish := r.hold("lab/p", usual())
	followed := r.get("/passes/lab/p/cube.img?from=3&follow=true", "")
	status, early := r.call(http.MethodGet, api.Prefix+"/passes/lab/p/cube.img")
	durable := r.durable("lab/p")
	r.wantStatus(409, http.MethodDelete, api.Prefix+"/passes/lab/p")
	r.wantStatus(409, http.MethodPost, api.Prefix+"/passes/lab/p/rerun")
	check(t, finish())
	rest, err := io.ReadAll(followed)
	check(t, errors.Join(err, followed.Close()))

	whole, err := os.ReadFile(r.path("lab/p", results.ImageName))
	check(t, err)
	lineBytes := len(whole) / testLines
	if status != 200 || early == "" || len(early)%lineBytes != 0 || len(early) > durable*lineBytes || !bytes.HasPrefix(whole, []byte(early)) {
		t.Errorf("status %d with %d bytes, when %d lines of %d were durable", status, len(early), durable, lineBytes)
	}
	if !bytes.Equal(rest, whole[3*lineBytes:]) {
		t.Errorf("following gave %d bytes that are not the cube's", len(rest))
	}
	header, err := os.ReadFile(r.path("lab/p", results.HeaderName))
	check(t, err)
	_, served := r.call(http.MethodGet, api.Prefix+"/passes/lab/p/cube.hdr")
	if diff := cmp.Diff(string(header), served); diff != "" {
		t.Error(diff)
	}
}

func TestTheHistoryAccountsForEveryLine(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(r *rig) { r.harness.chores = 50 * time.Millisecond }) // the history then outlasts any wait of the test
	finish := r.hold("lab/p", usual())
	await(t, "a backlog", func() bool {
		history := r.History()
		return len(history) == 1 && slices.ContainsFunc(history[0].Samples, func(s api.Sample) bool { return s.Backlog > 0 })
	})
	check(t, finish())
	await(t, "the rate's integral", func() bool {
		samples, lines := r.History()[0].Samples, 0.0
		for i, s := range samples[1:] {
			lines += s.LinesPerSecond * s.Time.Sub(samples[i].Time).Seconds()
		}
		return lines > testLines-1 && lines < testLines+1
	})
	_, page := r.call(http.MethodGet, "/")
	if !strings.Contains(page, "durable lines/s") || !strings.Contains(page, "Finished with 400 lines") {
		t.Error("the page lacks the history or the events")
	}
}

func TestAListenerDoesNotKeepTheNATSStreamFromBeingMade(t *testing.T) {
	t.Parallel()
	access := broker.Options{URL: brokertest.Start(t).URL}
	conn, err := access.Connect("listener")
	check(t, err)
	defer conn.Close()
	_, err = conn.SubscribeSync("hsregd.events.>")
	check(t, err)
	check(t, conn.Flush())
	r := newRig(t, func(r *rig) { r.config.NATS = access })
	check(t, r.send("lab/a", usual()))
	await(t, "a stream's confirmation", func() bool { return r.store.Published() > 0 })
}
