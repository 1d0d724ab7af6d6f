package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/internal/lists"
)

func newCalib() *cobra.Command {
	return newGroup("calib", "Show and change what the daemon has learned of each instrument", `Show and change calibrations. There is one for each instrument and geometry. A change never
overwrites: the state before it stays in the history. It applies to the passes that begin
after it. Each command asks a running daemon (--http), or opens a stopped one's store (--state).`,
		newCalibShow(), newCalibHistory(), newCalibExport(), newCalibImport(),
		newCalibChange("pin", "Stop tiles from changing a calibration, or go back to an earlier version"),
		newCalibChange("unpin", "Let tiles change a calibration again"),
		newCalibChange("accept", "Take the change that waits as a candidate, without another pass to confirm it"),
		newCalibChange("reset", "Begin a new version of a calibration that knows nothing"))
}

// instrumentFlags adds the flags that choose a calibration, and returns the name of its instrument.
func instrumentFlags(cmd *cobra.Command, usage string) *string {
	instrument := nameFlag(cmd.Flags(), "instrument", usage)
	cmd.Flags().String("geometry", "", "`NAME` of its geometry, if it has several")
	return instrument
}

// anyInstrumentFlags is instrumentFlags where the only instrument need not be named. It returns the function that names it.
func anyInstrumentFlags(cmd *cobra.Command) func(c *api.Client) (string, error) {
	instrument := instrumentFlags(cmd, "`NAME` of the instrument, if there are several")
	return func(c *api.Client) (string, error) {
		if *instrument != "" {
			return *instrument, nil
		}
		all, err := api.Get[api.CalibrationList](cmd.Context(), c, "/calibrations", nil)
		if err != nil {
			return "", err
		}
		if len(all.Damaged) > 0 {
			return "", usagef("name an instrument with --instrument, since not all can be listed: %s", all.Damaged[0])
		}
		names := slices.Compact(lists.Map(all.Calibrations, func(r api.Revision) string { return r.Instrument }))
		if len(names) == 0 {
			return "", errors.New("there are no calibrations yet: an instrument gets one from its first measured tile")
		} else if len(names) > 1 {
			return "", usagef("name an instrument with --instrument: %s", strings.Join(names, ", "))
		}
		return names[0], nil
	}
}

// calibrationFlags adds the flags that choose a version, and returns the function that fetches it.
func calibrationFlags(cmd *cobra.Command) func(*api.Client, []string) (*api.Calibration, error) {
	find := anyInstrumentFlags(cmd)
	countFlag(cmd.Flags(), "version", 1, "the last state of version `N` (default: the current one)")
	return func(c *api.Client, _ []string) (*api.Calibration, error) {
		instrument, err := find(c)
		if err != nil {
			return nil, err
		}
		return api.Get[api.Calibration](cmd.Context(), c, api.CalibrationPath(instrument), queryOf(cmd, "geometry", "version"))
	}
}

func newCalibShow() *cobra.Command {
	cmd := &cobra.Command{
		Use: "show", Short: "Show a calibration", Args: cobra.NoArgs,
		Example: `  hsregd calib show --instrument enmap
  hsregd calib show --state /var/lib/hsregd --version 2 --json`,
	}
	return ask(cmd, toRead, printCalibration, calibrationFlags(cmd))
}

func printCalibration(w io.Writer, c *api.Calibration) {
	m, state := &c.Model, "learning"
	if c.Pinned {
		state = "pinned"
	}
	row(w, "instrument\t%s", c.Instrument)
	row(w, "geometry\t%s", c.GeometryName)
	row(w, "version\t%d, %s, from %s", c.Version, state, words.Count(c.Tiles, "tile", "tiles"))
	row(w, "changed\t%s UTC, by %s", words.Time(c.Time), strings.TrimSpace(c.Cause+" "+c.Pass))
	if !m.Known() {
		return
	}
	row(w, "measured\t%s", words.Ago(c.Measured, time.Now()))
	row(w, "mean\tdx %+.3f, dy %+.3f px; mirrored: %t", c.MeanDX, c.MeanDY, m.Mirrored)
	row(w, "scatter\t%.3f px of relief and jitter along each axis", m.Scatter)
	if passes := m.Passes.Count; passes > 1 {
		row(w, "lag\tscatters by %.3f lines over %d passes", c.LagScatter, passes)
	}
	if c.Candidate != nil {
		row(w, "candidate\t%s", c.Candidate.String())
	}
	slit := api.NewSlit(m, c.Geometry.FixedSamples)
	if steps := slit.Steps(); steps != "" {
		row(w, "steps\t%s, as between butted modules or odd and even elements", steps)
	}
	row(w, "keystone\tfixed detector %s; moving detector %s", largestKeystone(m.FixedKeystone), largestKeystone(m.MovingKeystone))
	row(w, "\nSAMPLE\tDX\tSIGMA\tDY\tSIGMA")
	for i, samples := 0, c.Geometry.FixedSamples; i <= 4; i++ {
		sample := i * (samples - 1) / 4
		dx, sigmaX := slit.At(0, sample)
		dy, sigmaY := slit.At(1, sample)
		row(w, "%d\t%+.3f\t%.3f\t%+.3f\t%.3f", sample, dx, sigmaX, dy, sigmaY)
	}
}

// largestKeystone says how far a band is off at most, anywhere on the slit.
func largestKeystone(bands []calib.Keystone) string {
	largest := -1.0
	for _, k := range bands {
		if k.Sigma > 0 {
			largest = max(largest, math.Hypot(math.Abs(float64(k.DX))+math.Abs(float64(k.Slope)), float64(k.DY)))
		}
	}
	if largest < 0 {
		return "not measured"
	}
	return fmt.Sprintf("trusted up to %.3f px", largest)
}

func newCalibHistory() *cobra.Command {
	cmd := &cobra.Command{
		Use: "history", Short: "List a calibration's state after each pass and each change", Args: cobra.NoArgs,
		Example: `  hsregd calib history --instrument enmap --limit 20`,
	}
	find, limit := anyInstrumentFlags(cmd), limitFlag(cmd, "revisions")
	return ask(cmd, toRead, printHistory, func(c *api.Client, _ []string) (page api.RevisionPage, err error) {
		instrument, err := find(c)
		if err == nil {
			page, err = c.History(cmd.Context(), instrument, queryOf(cmd, "geometry"), int(*limit))
		}
		printWarnings(cmd, "left out", page.Damaged)
		return page, err
	})
}

func printHistory(w io.Writer, page api.RevisionPage) {
	row(w, "REVISION\tVERSION\tTIME (UTC)\tTILES\tMEAN DX\tMEAN DY\tPINNED\tCAUSE")
	for _, r := range page.Revisions {
		means := fmt.Sprintf("%+.3f\t%+.3f", r.MeanDX, r.MeanDY)
		if r.Tiles == 0 {
			means = "-\t-"
		}
		row(w, "%d\t%d\t%s\t%d\t"+means+"\t%t\t%s", r.Number, r.Version, words.Time(r.Time), r.Tiles, r.Pinned, strings.TrimSpace(r.Cause+" "+r.Pass))
	}
}
