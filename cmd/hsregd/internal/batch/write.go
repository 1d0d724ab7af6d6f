package batch

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
)

// receiptName is that of the file in a pass's folder that says what it was made from.
const receiptName = ".receipt.json"

// A pass's report for people, and its small before and after.
const pageName, previewName = "report.html", "preview.png"

// receipt describes the folder of a finished pass.
type receipt struct {
	Key string
	// Sizes has an entry for each file.
	Sizes map[string]int64
	Row   Row
}

var errOutdated = errors.New("the pass's folder is not the one that its job wrote")

// receipt returns that of the pass's folder, if this job has written it and its files are still there.
func (j *job) receipt() (*receipt, error) {
	var r receipt
	err := readJSON(j.Out.path(j.Pass.Name, receiptName), &r)
	if err != nil {
		return nil, err
	}
	if r.Key != j.Key {
		return nil, errOutdated
	}
	for name, size := range r.Sizes {
		info, err := os.Stat(j.Out.path(j.Pass.Name, filepath.Base(name)))
		if err != nil || info.Size() != size {
			return nil, errOutdated
		}
	}
	return &r, nil
}

// write registers the pass into a hidden folder, and gives that the pass's name once it is whole.
func (j *job) write(ctx context.Context, r *offline.Registration) (err error) {
	err = j.loadCalibration(r)
	if err != nil {
		return err
	}
	stage := filepath.Join(j.Out.staging(), j.Pass.Name+"."+rand.Text())
	err = os.Mkdir(stage, 0o777)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(stage)) }()
	r.Outputs = offline.Outputs{
		Cube: filepath.Join(stage, "cube.hdr"), Quality: filepath.Join(stage, "quality.hdr"), Fields: []string{filepath.Join(stage, "field.hdr")},
		Page: filepath.Join(stage, pageName), Preview: filepath.Join(stage, previewName),
	}
	report, err := r.Run(ctx)
	if err != nil {
		return err
	}
	report.Warnings = slices.Compact(slices.Concat(r.Fixed.Info().Warnings, r.Moving.Info().Warnings, report.Warnings))
	err = j.seal(stage, report)
	if err != nil {
		return err
	}
	err = j.checkCurrent()
	if err != nil {
		return err
	}
	return j.publish(stage)
}

// loadCalibration starts a registration from the job's calibration, if it has one.
func (j *job) loadCalibration(r *offline.Registration) error {
	if j.Instrument == "" {
		return nil
	}
	var file api.Import
	err := readJSON(j.calibrationPath(), &file)
	if err != nil {
		return err
	}
	c := &file.Model
	if j.Taught {
		// The pass's tiles are fused again, and are one part in Count of what the calibration knows.
		for axis := range c.Slit.Covariance {
			for i := range c.Slit.Covariance[axis] {
				c.Slit.Covariance[axis][i] *= 1 + 1/float64(max(c.Passes.Count, 1))
			}
		}
	}
	r.Calibration, r.CalibratedFor = c, file.Geometry
	r.AllowCalibrated = true
	r.Review = func(report *offline.Report) {
		if j.Contested && report.Tiles[0].Verdict == calib.Calibrated {
			report.Doubt("it relies on the calibration, and the passes of its geometry do not agree on one, as when a camera was remounted",
				"put the passes of each instrument and mounting into a folder of their own, or give --calibration")
		}
	}
	return nil
}

// seal adds the report and the receipt to a staged pass. Neither says when or where it was made.
func (j *job) seal(stage string, report *offline.Report) error {
	report.Seconds, report.Stages = 0, nil
	report.Outputs = lists.Map(report.Outputs, filepath.Base)
	err := saveJSON(filepath.Join(stage, "report.json"), report)
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(stage)
	if err != nil {
		return err
	}
	r := receipt{Key: j.Key, Sizes: map[string]int64{}, Row: newRow(report)}
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil {
			return err
		}
		r.Sizes[entry.Name()] = info.Size()
	}
	return saveJSON(filepath.Join(stage, receiptName), &r)
}

// publish gives a staged pass its own name. It trades places with an outdated result in one step, or where the file system
// cannot do that, as on NFS, moves it aside first. Several runs of one job have the same bytes, so any of them may win.
func (j *job) publish(stage string) error {
	if j.finished() {
		return nil
	}
	// Every run of the job would move an outdated folder to the same place. So a late run finds that place taken, and
	// cannot move the new folder instead.
	path, aside := j.Out.path(j.Pass.Name), filepath.Join(j.Out.replaced(), j.Pass.Name+"."+j.Key)
	err := checkReplaceable(path)
	if err != nil {
		return err
	}
	if _, absent := os.Lstat(path); absent == nil && !j.finished() { // it is outdated
		if exchange(stage, path) == nil {
			return stream.SyncFolder(string(j.Out))
		}
		_ = os.Rename(path, aside) // the next rename fails if this one was needed
	}
	err = os.Rename(stage, path)
	if err != nil && !j.finished() {
		return err
	}
	sweep(aside, map[string]bool{filepath.Join(aside, receiptName): true})
	return stream.SyncFolder(string(j.Out))
}

// checkReplaceable fails if something has a pass's name that a batch did not write, or if it holds the user's files.
func checkReplaceable(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	entries, _ := os.ReadDir(path) // what cannot be listed has no receipt either
	_, err = os.Stat(filepath.Join(path, receiptName))
	if !info.IsDir() || err != nil && len(entries) > 0 {
		return fmt.Errorf("%s was not written by a batch, and is never replaced: move it away", path)
	}
	for _, entry := range entries {
		// Viewers leave statistics and overviews beside a raster, which are outdated with it.
		stem, extension, _ := strings.Cut(entry.Name(), ".")
		isRaster := slices.Contains([]string{"cube", "field", "quality"}, stem) &&
			slices.Contains([]string{"hdr", "img", "img.aux.xml", "img.ovr", "sta"}, extension)
		if !isRaster && !delivery.IsLitter(entry.Name()) && !slices.Contains([]string{receiptName, "report.json", pageName, previewName}, entry.Name()) {
			return fmt.Errorf("%s is outdated, but holds %s, which no batch wrote: move that away", path, entry.Name())
		}
	}
	return nil
}
