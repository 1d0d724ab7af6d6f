package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
	"github.com/hsregd/hsregd/store"
)

const (
	folderAlarm = "folder"
	// The subfolders to which deliveries are moved. A link of packets in the same folder also has partial.
	doneFolder, failedFolder, partialFolder = "done", "failed", "partial"
)

// folderLink makes passes of the cubes and products that arrive in a watched folder, one at a time. They stay
// where they are until their pass is durable, and so are read again after a crash.
type folderLink struct {
	*link
	config *config.Watch
	// shared says that the folder's plain files are packets, which another link reads.
	shared bool
	// arrivals is by each delivery's first path.
	arrivals map[string]*arrival
	// The daemon's lock guards the alarms. refused lasts while a delivery is set aside, or cannot be moved.
	refused, unreadable episode
}

// arrival is a delivery in one state.
type arrival struct {
	state delivery.State
	since time.Time
	// lack is why it cannot be opened. It is tried again once it has changed, and before it is given up.
	lack error
	// stuck says that it has been dealt with, but cannot be moved.
	stuck bool
}

// openFolders starts the links of the watched folders, which run until the daemon stops.
func (d *Daemon) openFolders() error {
	s := d.settings.Load()
	for i := range s.Watch {
		c := &s.Watch[i]
		err := os.MkdirAll(c.Folder, 0o777)
		if err != nil {
			return fmt.Errorf("watch %d: %w", i+1, err)
		}
		l := &folderLink{link: d.addLink("folder", c.Folder), config: c}
		l.shared = slices.ContainsFunc(s.CCSDS, func(p config.CCSDS) bool { return p.Folder != "" && config.SameFolder(p.Folder, c.Folder) })
		d.mu.Lock()
		l.id.Instrument = c.Instrument
		d.folders = append(d.folders, l)
		d.mu.Unlock()
		d.log.Info().Str("instrument", c.Instrument).Str("folder", c.Folder).Msg("watching for cubes and products")
		d.work.Go(func() {
			for d.pause(d.harness.chores) {
				l.look()
			}
		})
	}
	return nil
}

// look notes what has changed, and takes the deliveries that are ready.
func (l *folderLink) look() {
	all, err := delivery.List(l.config.Folder)
	l.d.setAlarm(folderAlarm, &l.unreadable, err)
	all = slices.DeleteFunc(all, func(found delivery.Delivery) bool {
		if found.Folder {
			return slices.Contains([]string{doneFolder, failedFolder, partialFolder, "lost+found"}, filepath.Base(found.Paths[0]))
		}
		return l.shared
	})
	before, now := l.arrivals, time.Now()
	l.arrivals = map[string]*arrival{}
	for i := range all {
		key, state := all[i].Paths[0], all[i].State()
		l.arrivals[key] = before[key]
		if before[key] == nil || before[key].state != state {
			l.arrivals[key] = &arrival{state: state, since: now}
		}
	}
	const mostNamed = 4
	var waiting []string
	for i := 0; i < len(all) && l.d.ctx.Err() == nil; i++ {
		why := l.consider(&all[i], l.arrivals[all[i].Paths[0]], now)
		if why != "" && len(waiting) < mostNamed {
			waiting = append(waiting, all[i].Name+" waits: "+why)
		}
	}
	l.say(strings.Join(waiting, "; "))
	l.reviewFailures()
}

// reviewFailures clears the alarm once nothing is set aside, and raises it for what an earlier daemon set aside.
func (l *folderLink) reviewFailures() {
	folder := filepath.Join(l.config.Folder, failedFolder)
	aside, _ := delivery.List(folder) // there may be no such folder
	failed := slices.ContainsFunc(aside, func(found delivery.Delivery) bool { return found.Folder })
	for _, a := range l.arrivals {
		failed = failed || a.stuck
	}
	if !failed {
		l.d.setAlarm(folderAlarm, &l.refused, nil)
	} else if l.refused.cause == nil { // only this goroutine changes it
		l.d.setAlarm(folderAlarm, &l.refused, fmt.Errorf("%s holds deliveries that did not become passes; the log says why", folder))
	}
}

// consider takes a delivery if it is whole, or else says what it waits for.
func (l *folderLink) consider(found *delivery.Delivery, a *arrival, now time.Time) (why string) {
	settle, giveUp := l.config.Times()
	still := now.Sub(a.since)
	switch {
	case a.stuck:
		return "it cannot be moved away"
	case still < settle:
		return "it is new, or still changing"
	case a.state.Copying != "" && still < giveUp:
		return a.state.Copying + " is still being copied"
	case a.state.Copying != "":
		l.putAway(found, a, fmt.Errorf("%s was never finished", a.state.Copying))
		return ""
	case a.lack != nil && still < giveUp:
		return a.lack.Error()
	}
	unchanged := func() bool { return found.State() == a.state }
	cubes, err := openWithin(l.d.ctx, found, l.config)
	if err != nil && still < giveUp {
		a.lack = err
		l.d.log.Warn().Str("instrument", l.config.Instrument).Str("pass", found.Name).Err(err).Msg("a delivery is not whole yet, or cannot be read")
		return err.Error()
	}
	if err == nil && unchanged() {
		sender := fileSender{link: l.link, id: store.PassID{Instrument: l.config.Instrument, Name: found.Name}, cubes: cubes, unchanged: unchanged}
		err = sender.send(l.d.ctx)
	}
	cubes.Close()
	if l.d.ctx.Err() != nil || !unchanged() {
		return "it is still changing"
	}
	l.putAway(found, a, err)
	return ""
}

// putAway moves a delivery to done, or to failed if there is a cause. Each failure is an alarm of its own.
func (l *folderLink) putAway(found *delivery.Delivery, a *arrival, cause error) {
	subfolder := doneFolder
	if cause != nil {
		subfolder = failedFolder
		cause = fmt.Errorf("%s goes to %s: %w", found.Name, filepath.Join(l.config.Folder, failedFolder), cause)
	}
	err := found.MoveTo(filepath.Join(l.config.Folder, subfolder))
	a.stuck = err != nil
	if cause != nil || err != nil {
		l.d.setAlarm(folderAlarm, &l.refused, nil)
		l.d.setAlarm(folderAlarm, &l.refused, errors.Join(cause, err))
	}
}

// source returns the delivery from which a pass was made, and its folder's settings, or nil if there is none.
func (s *settings) source(id store.PassID) (*delivery.Delivery, *config.Watch) {
	for i, w := range s.Watch {
		path := filepath.Join(w.Folder, doneFolder, id.Name)
		info, err := os.Stat(path)
		if w.Instrument == id.Instrument && err == nil && info.IsDir() {
			return &delivery.Delivery{Name: id.Name, Paths: []string{path}, Folder: true}, &s.Watch[i]
		}
	}
	return nil, nil
}

// openWithin opens a delivery, which must not lead outside its watched folder.
func openWithin(ctx context.Context, found *delivery.Delivery, w *config.Watch) (delivery.Cubes, error) {
	roots, err := confine.NewRoots([]string{w.Folder})
	if err != nil {
		return delivery.Cubes{}, err
	}
	return found.Open(ctx, w.Split, roots)
}
