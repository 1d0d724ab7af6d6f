package daemon

import (
	"context"
	"errors"
	"net/http"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
)

// control is how the API and the queue of reruns act on a daemon's passes. It implements [api.Control] and [rerun.Passes].
type control struct{ *Daemon }

func (c control) DeletePass(id store.PassID) error {
	c.shelf.Names.Lock()
	defer c.shelf.Names.Unlock()
	_, err := c.store.Pass(id)
	if errors.Is(err, store.ErrNotFound) {
		return err // files of that name are not the daemon's to delete
	}
	if c.IsOpen(id) {
		return api.Failf(http.StatusConflict, "pass %s is open: wait until it is complete, or stop its sender", id)
	}
	err = c.reruns.Drop(id)
	if err == nil {
		err = c.shelf.Delete(id)
	}
	if err == nil {
		c.log.Info().Str("instrument", id.Instrument).Str("pass", id.Name).Msg("deleted a pass")
	}
	return err
}

func (c control) Rerun(id store.PassID, changes map[string]string) (*api.Rerun, error) {
	processing := c.settings.Load().For(id.Instrument)
	if err := processing.Change(changes); err != nil {
		return nil, api.Failf(http.StatusBadRequest, "%v", err)
	}
	return c.reruns.Add(id, processing)
}

func (c control) CancelRerun(id store.PassID) error { return c.reruns.Cancel(id) }

func (c control) IsOpen(id store.PassID) bool { return c.session(id) != nil }

// inUse reports whether retention must leave a pass alone.
func (c control) inUse(id store.PassID) bool { return c.IsOpen(id) || c.reruns.Has(id) }

func (c control) Abort(id store.PassID, cause error) {
	if s := c.session(id); s != nil {
		s.pass.Abort(cause)
		<-s.over
	}
}

func (c control) Source(id store.PassID) func(context.Context) error {
	for _, folder := range c.folders {
		source := folder.Source(id)
		if source == nil {
			continue
		}
		return func(ctx context.Context) error {
			l := c.addLink("rerun", source.Paths[0])
			err := folder.Resend(ctx, source, l)
			if ctx.Err() != nil {
				err = nil // the request's end has ended the sending
			}
			l.close(err)
			return err
		}
	}
	return nil
}
