// Package watch makes passes of the cubes and products that arrive in a watched folder, one at a time. A delivery stays
// where it is until its pass is durable, and then moves to the subfolder done, or else to failed with an alarm.
package watch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/inbox"
)

// Link is a folder's way into the daemon.
type Link interface {
	// Send makes a pass of two cubes, and returns nil once that is durable. It gives up if they do not stay unchanged.
	Send(ctx context.Context, id store.PassID, cubes delivery.Cubes, unchanged func() bool) error
	// HalfMade names the passes that this link has begun, and that have lines but are not complete.
	HalfMade() []string
	// Say sets what the status says of the link.
	Say(detail string)
}

// Folder is one watched folder. One goroutine calls Look, and any may call Source.
type Folder struct {
	config config.Watch
	inbox  *inbox.Folder
	link   Link
	log    zerolog.Logger
	// shared says that the folder's plain files are packets, which another link reads.
	shared bool
	// refused lasts while a delivery is set aside or cannot be moved, and withdrawn while half a pass has lost its delivery.
	unreadable, refused, withdrawn *alarm.Alarm
	// allWhole says that no pass was half made at the last look, and that none has been sent since.
	allWhole bool
}

// Open makes the folder of a section of the configuration, if need be.
func Open(c *config.Config, w config.Watch, link Link, alarms *alarm.Board, log zerolog.Logger) (f *Folder, err error) {
	f = &Folder{config: w, link: link, log: log.With().Str("instrument", w.Instrument).Logger()}
	f.shared = slices.ContainsFunc(c.CCSDS, func(p config.CCSDS) bool { return config.SameFolder(p.Folder, w.Folder) })
	for _, a := range []**alarm.Alarm{&f.unreadable, &f.refused, &f.withdrawn} {
		*a = alarms.New(alarm.Folder, w.Instrument, "")
	}
	f.inbox, err = inbox.Open(w.Folder)
	return f, err
}

// Look notes what has changed, and takes the deliveries that are ready.
func (f *Folder) Look(ctx context.Context) {
	all, err := delivery.List(f.config.Folder)
	f.unreadable.Set(err)
	all = slices.DeleteFunc(all, func(found delivery.Delivery) bool {
		if found.Folder {
			return slices.Contains([]string{inbox.Done, inbox.Failed, inbox.Partial}, filepath.Base(found.Paths[0]))
		}
		return f.shared
	})
	groups := lists.Map(all, func(found delivery.Delivery) []string { return found.Paths })
	now := time.Now()
	arrivals := f.inbox.Look(groups, now)
	f.reviewFailures(arrivals)
	f.reviewHalfMade(all)
	const mostNamed = 4
	var waiting []string
	for i := 0; i < len(all) && ctx.Err() == nil; i++ {
		why := f.consider(ctx, &all[i], arrivals[i], now)
		if why != "" && len(waiting) < mostNamed {
			waiting = append(waiting, all[i].Name+" waits: "+why)
		}
	}
	f.link.Say(strings.Join(waiting, "; "))
}

// reviewFailures clears the alarm once nothing is set aside, and raises it for what an earlier daemon set aside. An
// arrival that is taken and still there could not be moved.
func (f *Folder) reviewFailures(arrivals []*inbox.Arrival) {
	folder := filepath.Join(f.config.Folder, inbox.Failed)
	aside, _ := delivery.List(folder) // there may be no such folder
	failed := slices.ContainsFunc(aside, func(found delivery.Delivery) bool { return found.Folder })
	if !failed && !slices.ContainsFunc(arrivals, func(a *inbox.Arrival) bool { return a.Taken }) {
		f.refused.Set(nil)
	} else if f.refused.Cause() == nil {
		f.refused.Set(fmt.Errorf("%s holds deliveries that did not become passes; the log says why", folder))
	}
}

// reviewHalfMade raises an alarm for the passes whose deliveries were taken away while they were read.
func (f *Folder) reviewHalfMade(present []delivery.Delivery) {
	if f.allWhole {
		return
	}
	names := f.link.HalfMade()
	f.allWhole = len(names) == 0
	names = slices.DeleteFunc(names, func(name string) bool {
		return slices.ContainsFunc(present, func(found delivery.Delivery) bool { return found.Name == name })
	})
	var cause error
	if len(names) > 0 {
		cause = fmt.Errorf("the delivery of %s left %s before it was read to its end: deliver it again, or delete the pass",
			strings.Join(names, ", "), f.config.Folder)
	}
	f.withdrawn.Set(cause)
}

// consider takes a delivery if it is whole, or else says what it waits for.
func (f *Folder) consider(ctx context.Context, found *delivery.Delivery, a *inbox.Arrival, now time.Time) (why string) {
	settle, giveUp := f.config.Times()
	still := now.Sub(a.Since)
	switch {
	case a.Taken:
		return "it cannot be moved away"
	case still < settle:
		return "it is new, or still changing"
	case a.State.Copying != "" && still < giveUp:
		return a.State.Copying + " is still being copied"
	case a.State.Copying != "":
		f.putAway(found, a, fmt.Errorf("%s was never finished", a.State.Copying))
		return ""
	case a.Trouble != nil && still < giveUp && still < 2*a.Tried.Sub(a.Since):
		// The cause may lie elsewhere, as in a full temporary folder. So it is tried again, after twice as long each time.
		return a.Trouble.Error()
	}
	cubes, err := f.open(ctx, found)
	if err != nil && still < giveUp {
		if a.Trouble == nil {
			f.log.Warn().Str("pass", found.Name).Err(err).Msg("a delivery is not whole yet, or cannot be read")
		}
		a.Trouble, a.Tried = err, time.Now()
		return err.Error()
	}
	if err == nil && a.Unchanged() {
		f.allWhole = false
		err = f.link.Send(ctx, store.PassID{Instrument: f.config.Instrument, Name: found.Name}, cubes, a.Unchanged)
	}
	cubes.Close()
	if ctx.Err() != nil || !a.Unchanged() {
		return "it is still changing"
	}
	f.putAway(found, a, err)
	return ""
}

// open opens a delivery, which must not lead outside the folder.
func (f *Folder) open(ctx context.Context, found *delivery.Delivery) (delivery.Cubes, error) {
	roots, err := confine.NewRoots([]string{f.config.Folder})
	if err != nil {
		return delivery.Cubes{}, err
	}
	return found.Open(ctx, f.config.Split, roots)
}

// putAway moves a delivery to done, or to failed if there is a cause. Each failure is an alarm of its own.
func (f *Folder) putAway(found *delivery.Delivery, a *inbox.Arrival, cause error) {
	subfolder := inbox.Done
	if cause != nil {
		subfolder = inbox.Failed
		cause = fmt.Errorf("%s goes to %s: %w", found.Name, filepath.Join(f.config.Folder, subfolder), cause)
	}
	err := f.inbox.PutAway(inbox.Move{Arrival: a, To: filepath.Join(subfolder, found.Name), Gather: !found.Folder})
	a.Taken = err != nil
	if cause != nil || err != nil {
		f.refused.Set(nil)
		f.refused.Set(errors.Join(cause, err))
	}
}

// Source returns the folder in done from which a pass was made, or nil if there is none.
func (f *Folder) Source(id store.PassID) *delivery.Delivery {
	path := filepath.Join(f.config.Folder, inbox.Done, id.Name)
	if info, err := os.Stat(path); id.Instrument != f.config.Instrument || err != nil || !info.IsDir() {
		return nil
	}
	return &delivery.Delivery{Name: id.Name, Paths: []string{path}, Folder: true}
}

// Resend sends a source again, on a link of its own.
func (f *Folder) Resend(ctx context.Context, source *delivery.Delivery, link Link) error {
	state := source.State()
	cubes, err := f.open(ctx, source)
	if err != nil {
		return err
	}
	defer cubes.Close()
	return link.Send(ctx, store.PassID{Instrument: f.config.Instrument, Name: source.Name}, cubes, func() bool { return source.State() == state })
}
