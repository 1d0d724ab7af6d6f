package daemon

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/quality"
)

// retain deletes passes that are older than the configuration allows, and the oldest while all are larger.
// It leaves those that wait to be resumed.
func (d *Daemon) retain() {
	s := d.settings.Load()
	if s.KeepDays == 0 && s.KeepGiB == 0 {
		return
	}
	passes, err := d.store.Passes(store.PassQuery{})
	d.mu.Lock()
	changed := d.unlisted.set(err)
	d.mu.Unlock()
	if changed && err != nil {
		d.log.Error().Err(err).Msg("retention leaves out the passes that cannot be listed")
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
	for i := 0; i < len(passes) && d.ctx.Err() == nil; i++ {
		p := &passes[i]
		old := s.KeepDays > 0 && time.Since(time.Unix(0, p.Updated)).Hours() > 24*s.KeepDays
		large := s.KeepGiB > 0 && float64(total) > s.KeepGiB*(1<<30) && i < latest
		if (old || large) && !d.awaited(p) && d.retire(p) {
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
func (d *Daemon) awaited(p *store.Pass) bool {
	if p.Progress.Done || p.Progress.Lines == 0 {
		return false
	}
	_, err := os.Stat(api.PassDir(d.settings.Load().State, p.ID))
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(d.resumable(p), api.ErrCube)
}

// retire deletes a pass, unless it is open, is to be run again, or has changed since it was listed.
func (d *Daemon) retire(p *store.Pass) bool {
	d.opening.Lock()
	defer d.opening.Unlock()
	open := d.session(p.ID) != nil || d.rerunOf(p.ID) != nil
	if now, err := d.store.Pass(p.ID); open || err != nil || now.Updated != p.Updated {
		return false
	}
	log := d.log.With().Str("instrument", p.ID.Instrument).Str("pass", p.ID.Name).Logger()
	if err := d.delete(p.ID); err != nil {
		log.Error().Err(err).Msg("an old pass cannot be deleted")
		return false
	}
	log.Info().Int64("mib", mib(diskBytes(p))).Msg("deleted an old pass")
	return true
}

// delete removes a pass's own files, which makes room on a full disk, and then its records.
func (d *Daemon) delete(id store.PassID) error {
	d.files.Lock()
	defer d.files.Unlock()
	err := removeFiles(api.PassDir(d.settings.Load().State, id))
	if err != nil {
		return err
	}
	return d.store.Delete(id)
}

// removeFiles removes a pass's own files from a folder, and the folder if that leaves it empty.
func removeFiles(dir string) error {
	for _, path := range slices.Concat(referencePaths(dir, stream.SWIR), referencePaths(dir, stream.VNIR), []string{
		filepath.Join(dir, headerName), filepath.Join(dir, imageName), sumsPath(dir, stream.SWIR), sumsPath(dir, stream.VNIR),
		filepath.Join(dir, qualityHeaderName), filepath.Join(dir, qualityImageName),
	}) {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	// A cube that came back after a power cut, without its records, would block its name and never be deleted.
	if err := stream.SyncFolder(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	_ = os.Remove(dir) // it stays if someone has put files of their own in it
	return nil
}
