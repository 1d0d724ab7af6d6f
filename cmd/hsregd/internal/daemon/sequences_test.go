package daemon

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
	"github.com/hsregd/hsregd/stream/quality"
	"github.com/hsregd/hsregd/stream/wire"
)

var (
	sequenceCount = flag.Int("sequences", 20, "how many sequences TestRandomSequences tries")
	firstSequence = flag.Int("first-sequence", 1, "the seed of the first of them")
)

const (
	sequenceSteps = 14
	// A tiny pass has several tiles, and the first is durable once heldLines have come.
	tinyLines, heldLines, tinySamples = 160, 110, 16
)

// tinyTakes are two passes that differ in every line. SWIR counts its lines. VNIR is flat, so that no time goes into a search.
var tinyTakes = sync.OnceValue(func() (takes [2]take) {
	for i := range takes {
		for d := range takes[i] {
			r := &takes[i][d]
			r.info = cube.Info{Format: stream.Format{Samples: tinySamples, Bands: 1, Type: stream.Uint16}, Lines: tinyLines}
			for line := range tinyLines {
				r.lines = append(r.lines, bytes.Repeat([]byte{byte(line * (1 - d)), byte(1 + 2*i + d)}, tinySamples))
			}
		}
	}
	return takes
})

// promise is what the model knows of one name: all that the daemon has acknowledged or shown, and may not go back on.
type promise struct {
	name string
	// data says which take the pass is of, if it has any lines.
	data, lines int
	done        bool
	serial      uint64
	// changed is the step at which its lines last grew, and so its place in the order of retention.
	changed int
	// delivered says that a delivery has begun it.
	delivered bool
	// rerun says that a request stands, and tainted that other data has been offered to it, whose lines may block it.
	rerun, tainted bool
	// drop ends the connection that holds the pass or its rerun open, if there is one.
	drop func()
}

func (p *promise) path() string { return "/passes/lab/" + p.name }

// release ends the connection that holds the pass open, if any.
func (p *promise) release() {
	if p.drop != nil {
		p.drop()
		p.drop = nil
	}
}

// model is one random sequence of all that senders, deliverers and operators do, with what must exist after each step.
// Its operations return an error only if the daemon gave no answer, and may be repeated after that.
type model struct {
	*subject
	t      *testing.T
	random *rand.Rand
	home   string
	log    transcript
	passes []*promise
	step   int
}

// The whole run is: go test ./cmd/hsregd/internal/daemon -run RandomSequences -timeout 0 -sequences 2000
func TestRandomSequences(t *testing.T) {
	if home := os.Getenv(subjectHome); home != "" {
		beSubject(t, home)
		return
	}
	count := *sequenceCount
	if testing.Short() {
		count /= 10
	}
	for seed := *firstSequence; seed < *firstSequence+count; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := &model{t: t, random: rand.New(rand.NewPCG(uint64(seed), 0)), home: t.TempDir(), passes: []*promise{{name: "a"}, {name: "b"}, {name: "c"}}}
			t.Cleanup(func() {
				if t.Failed() {
					t.Log(&m.log)
				}
			})
			m.restart()
			defer m.releaseAll()
			for m.step = 1; m.step <= sequenceSteps && !t.Failed(); m.step++ {
				m.takeStep()
			}
			m.finish()
		})
	}
}

func (m *model) releaseAll() {
	for _, p := range m.passes {
		p.release()
	}
}

func (m *model) restart() {
	m.releaseAll()
	m.subject = startSubject(m.t, m.home, &m.log)
}

// choose returns the next operation, which is likely to be one that bears on the pass's state. removes says that it may delete.
func (m *model) choose(p *promise) (title string, do func() error, removes bool) {
	data := p.data
	if p.lines == 0 || m.random.IntN(5) == 0 {
		data = m.random.IntN(2)
	}
	choices := "send send send hold deliver deliver withdraw retain"
	switch {
	case p.rerun:
		choices = "send send hold hold hold deliver rerun cancel delete retain retain restart"
	case p.done:
		choices = "send deliver rerun rerun rerun rerun rerun cancel delete retain backup restart"
	case p.lines > 0:
		choices = "send send hold deliver deliver rerun delete retain backup restart"
	}
	names := strings.Fields(choices)
	name := names[m.random.IntN(len(names))]
	switch name {
	case "send", "hold":
		do = func() error { return m.send(p, data, name == "hold") }
	case "deliver", "withdraw":
		do = m.deliver(p, data, name == "withdraw")
	case "rerun":
		do = func() error { return m.rerun(p) }
	case "cancel":
		do = func() error { return m.cancel(p) }
	case "delete":
		do = func() error { return m.delete(p) }
	case "retain":
		do = m.retain([]int64{1, 1 << 30}[m.random.IntN(2)])
	case "backup":
		do = m.backup
	case "restart":
		do = sync.OnceValue(func() error {
			m.stop()
			m.restart()
			return nil
		})
	}
	return fmt.Sprint(name, " ", p.name, " ", data), do, name == "delete" || name == "retain"
}

// takeStep does one operation. In one case of four the daemon is killed during it or just after, and it is then repeated.
func (m *model) takeStep() {
	p := m.passes[m.random.IntN(len(m.passes))]
	name, do, removes := m.choose(p)
	fmt.Fprintln(&m.log, "STEP", m.step, name)
	if m.random.IntN(4) == 0 && !strings.HasPrefix(name, "restart") {
		steps, delay := 1+m.random.Int64N(1+m.random.Int64N(50)), m.random.Int64N(2)*m.random.Int64N(3000)
		fmt.Fprintln(&m.log, "KILL after", steps, "steps and", delay, "microseconds")
		_ = m.order("die", steps, delay)
		err := do()
		m.kill()
		m.restart()
		if err == nil {
			do = func() error { return nil }
		} else if !removes {
			m.wantPromises(m.list())
		}
	}
	var readers sync.WaitGroup
	ctx, cancel := context.WithCancel(m.t.Context())
	defer readers.Wait()
	defer cancel()
	if p.done && !removes && !strings.HasPrefix(name, "restart") {
		s, pass, data := m.subject, p.name, p.data
		readers.Go(func() { m.readAlong(ctx, s, pass, data) })
	}
	check(m.t, do())
	m.audit()
}

// readAlong checks that a complete pass is listed, whole and served at every moment of an operation.
func (m *model) readAlong(ctx context.Context, s *subject, name string, data int) {
	for ; ctx.Err() == nil && !m.t.Failed(); time.Sleep(2 * time.Millisecond) {
		page, listErr := ask[api.PassPage](s, "/passes")
		checked, checkErr := ask[api.Checked](s, "/db/check?cubes=true")
		_, pixels, err := s.call(http.MethodGet, "/passes/lab/"+name+"/cube.img")
		found := slices.DeleteFunc(page.Passes, func(p api.Pass) bool { return !strings.HasPrefix(p.Name, name) })
		if err := errors.Join(err, listErr, checkErr); err != nil {
			m.t.Error(err)
		} else if len(found) != 1 || len(checked.Cubes.Damaged)+checked.Cubes.Absent > 0 || !holds(pixels, data, tinyLines) {
			m.t.Errorf("meanwhile pass %s is listed %d times, is served as %d bytes, and the check finds %+v", name, len(found), len(pixels), checked.Cubes)
		}
	}
}

// holds reports whether a cube has the first lines of a take. SWIR is the last of its two bands, and is never changed.
func holds(pixels []byte, data, lines int) bool {
	const bandBytes = 2 * tinySamples
	for line, want := range tinyTakes()[data][stream.SWIR].lines[:lines] {
		if end := 2 * (line + 1) * bandBytes; end > len(pixels) || !bytes.Equal(pixels[end-bandBytes:end], want) {
			return false
		}
	}
	return true
}

// send sends a take over the feed, or else holds its connection open after the first durable tile.
func (m *model) send(p *promise, data int, hold bool) error {
	p.release()
	if err := m.awaitRest(); err != nil {
		return err
	}
	mustRefuse, mayRefuse := p.lines > 0 && (data != p.data || p.delivered && !p.done), p.tainted
	p.tainted = p.tainted || p.rerun && data != p.data
	hold = hold && !mustRefuse && (p.rerun || p.lines == 0)
	if p.lines == 0 {
		p.data, p.delivered = data, false
	}
	ctx, drop := context.WithCancel(m.t.Context())
	t, acknowledged, durable := tinyTakes()[data], new(atomic.Int64), make(chan struct{}, 1)
	t[stream.SWIR].before = func(line int) error {
		if hold && line >= heldLines {
			<-ctx.Done()
		}
		return ctx.Err()
	}
	description, err := wire.Describe(&t[0].info, &t[1].info, false)
	check(m.t, err)
	s := wire.Sender{Address: m.feed, Cubes: [2]cube.Reader{&t[0], &t[1]}, Hello: wire.Hello{Instrument: "lab", Pass: p.name, Description: description}}
	s.OnStatus = func(status wire.Status) {
		if acknowledged.Store(int64(status.Lines)); hold && status.Lines > 0 {
			signal(durable)
		}
	}
	sent := make(chan error, 1)
	go func() {
		_, err := s.Send(ctx)
		sent <- err
	}()
	p.drop = func() {
		drop()
		fmt.Fprintln(&m.log, "DROP", <-sent)
	}
	for waiting := true; waiting; {
		select {
		case <-durable:
			waiting = false
		case err = <-sent:
			drop()
			p.drop, waiting = nil, false
		case <-m.ended: // a sender that is held does not notice
			p.release()
			err, waiting = errors.New("the daemon has died"), false
		}
	}
	refusal, refused := errors.AsType[*wire.Refusal](err)
	if refused && (refusal.Code != wire.Conflict || !mustRefuse && !mayRefuse) || err == nil && mustRefuse {
		m.t.Fatalf("sending %d gives %v to %+v", data, err, p)
	}
	if refused {
		return nil
	}
	if !p.done && !mustRefuse && (int(acknowledged.Load()) > p.lines || err == nil && !hold) {
		p.lines, p.done, p.changed = int(acknowledged.Load()), err == nil && !hold, m.step
	}
	return err
}

// deliver puts a take in the watched folder, as a folder or as loose files. One that is withdrawn is taken away again
// once its pass has lines, or the daemon has died.
func (m *model) deliver(p *promise, data int, withdraw bool) func() error {
	in, staging, loose := filepath.Join(m.home, "in"), filepath.Join(m.home, p.name), m.random.IntN(2) == 0 && !withdraw
	there := func(pattern string) []string {
		paths, _ := filepath.Glob(filepath.Join(in, pattern))
		return paths
	}
	var mustFail, mayFail, arrived bool
	arrive := func() {
		mustFail, mayFail = p.lines > 0 && data != p.data && (p.done || !p.delivered), p.tainted
		p.tainted = p.tainted || p.rerun && data != p.data
		if !mustFail && !p.done && (p.lines == 0 || data != p.data) { // nobody was promised half a delivery
			*p = promise{name: p.name, data: data, delivered: true}
		}
		check(m.t, errors.Join(os.RemoveAll(filepath.Join(in, "failed", p.name)), os.Mkdir(staging, 0o777)))
		for d, r := range tinyTakes()[data] {
			stem := filepath.Join(staging, p.name+"_"+stream.Detector(d).String())
			header, err := envi.Header(&r.info)
			check(m.t, errors.Join(err, os.WriteFile(stem+".hdr", header, 0o666), os.WriteFile(stem+".img", bytes.Join(r.lines, nil), 0o666)))
		}
		paths := []string{staging}
		if loose {
			paths, _ = filepath.Glob(filepath.Join(staging, "*"))
		}
		for _, path := range paths {
			check(m.t, os.Rename(path, filepath.Join(in, filepath.Base(path))))
		}
		check(m.t, os.RemoveAll(staging))
		arrived = true
	}
	return func() error {
		if !arrived {
			p.release()
			if err := m.awaitRest(); err != nil {
				return err
			}
			arrive()
		}
		err := m.await("the delivery's move", func() (bool, error) {
			page, err := ask[api.PassPage](m.subject, "/passes")
			begun := slices.ContainsFunc(page.Passes, func(listed api.Pass) bool { return listed.Name == p.name && listed.Lines > 0 })
			return len(there(p.name+"*")) == 0 || withdraw && begun, err
		})
		if withdraw {
			_ = os.Rename(filepath.Join(in, p.name), staging) // unless it has been put away
			check(m.t, os.RemoveAll(staging))
			return nil
		} else if err != nil {
			return err
		}
		failed, done := there("failed/"+p.name+"/*"), there("done/"+p.name+"/*")
		if len(failed) == 0 && (mustFail || len(done) != 4) || len(failed) > 0 && (len(failed) != 4 || !mustFail && !mayFail) {
			m.t.Fatalf("delivering %d to %+v leaves %q and %q", data, p, failed, done)
		}
		if len(failed) == 0 && !p.done {
			p.lines, p.done, p.changed = tinyLines, true, m.step
		}
		return nil
	}
}

// change makes a call, and checks that its status is one of some.
func (m *model) change(method, path string, want ...int) error {
	status, body, err := m.call(method, path)
	if err == nil && !slices.Contains(want, status) {
		m.t.Fatalf("%s %s gives %d, want %v: %s", method, path, status, want, body)
	}
	return err
}

func (m *model) rerun(p *promise) error {
	if err := m.awaitRest(); err != nil {
		return err
	}
	if !p.done || p.drop != nil {
		return m.change(http.MethodPost, p.path()+"/rerun", http.StatusConflict)
	}
	source, _ := filepath.Glob(filepath.Join(m.home, "in", "done", p.name, "*swir.img"))
	p.rerun, p.tainted = false, false
	if len(source) > 0 {
		pixels, err := os.ReadFile(source[0])
		check(m.t, err)
		p.tainted = !bytes.HasPrefix(pixels, tinyTakes()[p.data][stream.SWIR].lines[0])
	}
	err := m.change(http.MethodPost, p.path()+"/rerun", http.StatusOK)
	if p.rerun = err == nil; err == nil {
		err = m.awaitRest()
	}
	if err == nil && len(source) > 0 && !p.tainted && m.list()[p.name].Serial == p.serial {
		status, statusErr := ask[api.Overview](m.subject, "/status")
		if err = statusErr; err == nil {
			m.t.Fatalf("pass %s was not run again from its source: %+v", p.name, status.Reruns)
		}
	}
	return err
}

func (m *model) cancel(p *promise) error {
	p.rerun, p.tainted = false, false
	defer p.release()
	return m.change(http.MethodDelete, p.path()+"/rerun", http.StatusOK, http.StatusNotFound)
}

func (m *model) delete(p *promise) error {
	if err := m.awaitRest(); err != nil {
		return err
	}
	if p.drop != nil {
		return m.change(http.MethodDelete, p.path(), http.StatusConflict)
	}
	*p = promise{name: p.name}
	err := m.change(http.MethodDelete, p.path(), http.StatusOK, http.StatusNotFound)
	if _, stays := m.list()[p.name]; err == nil && stays {
		m.t.Fatalf("pass %s was not deleted", p.name)
	}
	return err
}

// retain sweeps with a limit that all passes together miss by some bytes, or just fit. The oldest must go while they miss
// it, except the latest, and those that are unfinished or are to be run again.
func (m *model) retain(excess int64) func() error {
	sizes, total := map[string]int64{}, int64(0)
	for name, p := range m.list() {
		sizes[name] = p.CubeBytes + p.StoreBytes + int64(p.Lines*quality.Info(tinySamples, 0, nil).LineBytes())
		total += sizes[name]
	}
	limit := max(total-excess, 1)
	var doomed []string
	return func() error {
		byAge := slices.DeleteFunc(slices.Clone(m.passes), func(p *promise) bool { return p.lines == 0 })
		slices.SortFunc(byAge, func(a, b *promise) int { return cmp.Compare(a.changed, b.changed) })
		for i, p := range byAge {
			if total > limit && i < len(byAge)-1 && p.done && !p.rerun {
				doomed, total = append(doomed, p.name), total-sizes[p.name]
				*p = promise{name: p.name}
			}
		}
		err := m.order("retain", limit, 0)
		for name := range m.list() {
			if err == nil && slices.Contains(doomed, name) {
				m.t.Fatalf("retention has left pass %s", name)
			}
		}
		return err
	}
}

// backup checks that a backup is sound, and has all that was promised.
func (m *model) backup() error {
	_, content, err := m.call(http.MethodGet, "/db/backup")
	if err != nil {
		return err
	}
	path := filepath.Join(m.home, "backup")
	check(m.t, os.WriteFile(path, content, 0o666))
	saved, err := store.OpenFile(path, store.Options{ReadOnly: true})
	check(m.t, err)
	defer func() { check(m.t, saved.Close()) }()
	_, err = saved.Check(m.t.Context())
	check(m.t, err)
	for _, p := range m.passes {
		if kept, err := saved.Pass(passID("lab/" + p.name)); p.lines > 0 && (err != nil || kept.Progress.Lines < p.lines) {
			m.t.Fatalf("the backup lacks %+v: %v", p, err)
		}
	}
	return nil
}

// await waits for something that is bound to happen, unless the daemon dies.
func (m *model) await(what string, look func() (bool, error)) (err error) {
	m.t.Helper()
	await(m.t, what, func() (happened bool) {
		happened, err = look()
		return happened || err != nil
	})
	return err
}

// awaitRest waits until no pass is open but those that are held.
func (m *model) awaitRest() error {
	return m.await("rest", func() (bool, error) {
		status, err := ask[api.Overview](m.subject, "/status")
		for _, p := range m.passes {
			open := slices.ContainsFunc(status.Open, func(o api.Open) bool { return strings.HasPrefix(o.Pass, p.name) })
			sending := slices.ContainsFunc(status.Reruns, func(r api.Rerun) bool {
				return r.Pass == p.name && (r.State == api.RerunQueued || r.State == api.RerunRunning)
			})
			if (open || sending) && p.drop == nil {
				return false, err
			}
		}
		return true, err
	})
}

// list returns the passes by name, or none if the daemon is dead.
func (m *model) list() map[string]api.Pass {
	page, _ := ask[api.PassPage](m.subject, "/passes")
	all := map[string]api.Pass{}
	for _, p := range page.Passes {
		if _, twice := all[p.Name]; twice || len(p.Name) > 1 {
			m.t.Fatalf("the list has %s", p.Name)
		}
		all[p.Name] = p
	}
	return all
}

// wantPromises checks that every line which was acknowledged is served, with its own bytes.
func (m *model) wantPromises(listed map[string]api.Pass) {
	for _, p := range m.passes {
		got := listed[p.name]
		if p.lines == 0 {
			continue
		}
		_, pixels, err := m.call(http.MethodGet, p.path()+"/cube.img")
		if err != nil || got.Lines < p.lines || p.done && !got.Complete || !holds(pixels, p.data, got.Lines) {
			m.t.Fatalf("%+v was promised, and there are %d lines in %d bytes: %v", p, got.Lines, len(pixels), err)
		}
	}
}

// audit compares a daemon at rest with the model. Whatever more it shows is a promise from then on.
func (m *model) audit() {
	check(m.t, m.awaitRest())
	listed := m.list()
	status, err := ask[api.Overview](m.subject, "/status")
	check(m.t, err)
	for _, p := range m.passes {
		got := listed[p.name]
		if got.Lines > p.lines || got.Complete && !p.done {
			p.lines, p.done, p.changed = got.Lines, got.Complete, m.step
		}
		requested := slices.ContainsFunc(status.Reruns, func(r api.Rerun) bool { return r.Pass == p.name })
		if requested && !p.rerun || !requested && p.rerun && got.Serial == p.serial {
			m.t.Fatalf("the reruns are %+v, and %+v was promised", status.Reruns, p)
		}
		p.rerun, p.tainted, p.serial = requested, p.tainted && requested, got.Serial
		if p.delivered && p.lines > 0 && !p.done {
			check(m.t, m.await("the alarm of a withdrawn delivery", func() (bool, error) {
				status, err := ask[api.Overview](m.subject, "/status")
				return slices.ContainsFunc(status.Alarms, func(a api.Alarm) bool {
					return a.Name == alarm.Folder && strings.Contains(a.Detail, "deliver it again")
				}), err
			}))
		}
	}
	check(m.t, m.retain(0)()) // as after every pass; with room for all, it must take none
	m.wantPromises(m.list())
	checked, err := ask[api.Checked](m.subject, "/db/check?cubes=true")
	if err != nil || checked.Passes != len(m.list()) || len(checked.Cubes.Damaged)+checked.Cubes.Absent > 0 {
		m.t.Fatalf("there are %d passes, and the check finds %d, with %+v: %v", len(listed), checked.Passes, checked.Cubes, err)
	}
}

// finish deletes every pass, which must leave no file but the database and the deliveries that were put away.
func (m *model) finish() {
	m.releaseAll()
	for _, p := range m.passes {
		check(m.t, m.delete(p))
	}
	m.stop()
	left := slices.Collect(maps.Keys(files(m.t, filepath.Join(m.home, "state"))))
	hidden, _ := filepath.Glob(filepath.Join(m.home, "in", ".*"))
	if !slices.Equal(left, []string{store.FileName}) || len(hidden) > 0 {
		m.t.Errorf("%q and %q are left", left, hidden)
	}
}
