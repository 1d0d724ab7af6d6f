// Package retention deletes the passes that are too old, or that take too much room.
package retention

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/quality"
)

// Keeper applies the limits to one state. It sees each pass once: a rerun counts only when it has taken its pass's place.
type Keeper struct {
	Shelf *results.Shelf
	// InUse reports whether a pass is open or is to be run again. It is called with the shelf's Names held.
	InUse func(store.PassID) bool
	Log   zerolog.Logger
	// unlisted says that the last sweep could not read every pass, and that this has been logged.
	unlisted atomic.Bool
}

// Sweep deletes the passes that are older than some days, and the oldest while all together are larger than some GiB.
// Zero sets no limit. It leaves those that wait to be resumed, and never makes room with the latest that has lines.
func (k *Keeper) Sweep(ctx context.Context, days, gib float64) {
	if days == 0 && gib == 0 {
		return
	}
	passes, err := k.Shelf.Store.Passes(store.PassQuery{})
	if logged := k.unlisted.Swap(err != nil); err != nil && !logged {
		k.Log.Error().Err(err).Msg("retention leaves out the passes that cannot be listed")
	}
	slices.SortFunc(passes, func(a, b store.Pass) int { return cmp.Compare(a.Updated, b.Updated) })
	var total int64
	latest := -1 // of those that have lines
	for i := range passes {
		total += diskBytes(&passes[i])
		if passes[i].Progress.Lines > 0 {
			latest = i
		}
	}
	for i := 0; i < len(passes) && ctx.Err() == nil; i++ {
		p := &passes[i]
		old := days > 0 && time.Since(time.Unix(0, p.Updated)).Hours() > 24*days
		large := gib > 0 && float64(total) > gib*(1<<30) && i < latest
		if (old || large) && !k.awaited(p) && k.retire(p) {
			total -= diskBytes(p)
		}
	}
}

// diskBytes returns the size of a pass's records, its cube and its quality raster. An earlier release kept no raster.
func diskBytes(p *store.Pass) int64 {
	if p.LineBytes == 0 || p.Totals.Checks.Lines == 0 {
		return p.Size()
	}
	return p.Size() + int64(p.Progress.Lines)*int64(quality.Info(p.Geometry.FixedSamples, 0, nil).LineBytes())
}

// awaited reports whether a pass has durable lines and can still be resumed. Removing its folder gives it up.
func (k *Keeper) awaited(p *store.Pass) bool {
	if p.Progress.Done || p.Progress.Lines == 0 {
		return false
	}
	_, err := os.Stat(k.Shelf.Dir(p.ID))
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(k.Shelf.Resumable(p), api.ErrCube)
}

// retire deletes a pass, unless it is in use or has changed since it was listed. It reports whether the pass is gone,
// by whatever hand: the room of one that was deleted meanwhile must not be taken from another.
func (k *Keeper) retire(p *store.Pass) (gone bool) {
	k.Shelf.Names.Lock()
	defer k.Shelf.Names.Unlock()
	now, err := k.Shelf.Store.Pass(p.ID)
	if err != nil || now.Serial != p.Serial || now.Updated != p.Updated || k.InUse(p.ID) {
		return errors.Is(err, store.ErrNotFound)
	}
	log := k.Log.With().Str("instrument", p.ID.Instrument).Str("pass", p.ID.Name).Logger()
	if err := k.Shelf.Delete(p.ID); err != nil {
		log.Error().Err(err).Msg("an old pass cannot be deleted")
		return false
	}
	log.Info().Int64("mib", diskBytes(p)>>20).Msg("deleted an old pass")
	return true
}
