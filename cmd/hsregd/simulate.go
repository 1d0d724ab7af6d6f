package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
)

func newSimulate() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate " + strings.Join(sim.Presets(), "|") + " --out DIR",
		Short: "Write a simulated pass and its true field",
		Long: `Simulate a pass of a push-broom instrument, and write three ENVI files to DIR:
swir.hdr, vnir.hdr, and truth.hdr, the exact field with each band's keystone.
With --raw it adds swir-dark.hdr, swir-white.hdr, vnir-dark.hdr and vnir-white.hdr.
--json also prints every setting and the true calibration.

Each flag changes one setting of the preset. Distances are in SWIR pixels, and
0 turns an effect off. A lost line is written as no-data.`,
		Example: `  hsregd simulate omega --out pass
  hsregd register pass/swir.hdr pass/vnir.hdr --field field.hdr
  hsregd simulate enmap --out hard --lines 400 --clouds 0.2 --rotation 1.5 --mirrored`,
		Args:      cobra.ExactArgs(1),
		ValidArgs: sim.Presets(),
	}
	dir := cmd.Flags().String("out", "", "folder to write to (required)")
	force := cmd.Flags().Bool("force", false, "replace the files of an earlier run")
	jsonFlag(cmd)
	cmd.Flags().AddFlagSet(simFlags(new(sim.Config)))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *dir == "" {
			return usagef("name a folder to write to with --out")
		}
		pass, err := simulatedPass(args[0], cmd.Flags())
		if err != nil {
			return usageError{err}
		}
		report := simulation{
			SWIR: filepath.Join(*dir, "swir.hdr"), VNIR: filepath.Join(*dir, "vnir.hdr"), Truth: filepath.Join(*dir, "truth.hdr"),
			Config: pass.Config(), Slit: pass.Slit().Terms,
		}
		if err := os.MkdirAll(*dir, 0o777); err != nil {
			return err
		}
		description := fmt.Sprintf("hsregd simulate %s, seed %d", args[0], report.Config.Seed)
		if err := report.write(cmd.Context(), pass, description, cube.Options{Force: *force}); err != nil {
			return err
		}
		return printResult(cmd, report, func(w io.Writer, report simulation) {
			in := &report.Config.Instrument
			fmt.Fprintf(w, "%s   %d samples x %d lines x %d bands\n", report.SWIR, in.SWIR.Samples, pass.Lines(stream.SWIR), in.SWIR.Bands)
			fmt.Fprintf(w, "%s   %d samples x %d lines x %d bands\n", report.VNIR, in.VNIR.Samples, pass.Lines(stream.VNIR), in.VNIR.Bands)
			fmt.Fprintf(w, "%s  mean dx %+.3f px, mean dy %+.3f px\n", report.Truth, report.Slit[0][0], report.Slit[1][0])
			for _, path := range report.References {
				fmt.Fprintln(w, path)
			}
		})
	}
	return cmd
}

// simulation names the files of a simulated pass, and says what they were made from.
type simulation struct {
	SWIR   string                      `json:"swir"`
	VNIR   string                      `json:"vnir"`
	Truth  string                      `json:"truth"`
	Config sim.Config                  `json:"config"`
	Slit   [2][calib.SlitTerms]float64 `json:"slit_terms"`
	// References are SWIR's dark and white, and then VNIR's, if the counts are raw.
	References []string `json:"references,omitempty"`
}

// write makes the files. None gets its name until all have been written.
func (s *simulation) write(ctx context.Context, pass *sim.Pass, description string, options cube.Options) (err error) {
	g := pass.Geometry()
	truth, err := field.Create(s.Truth, &field.Info{
		Samples: g.Fixed.Samples, Lines: s.Config.Lines, MovingSamples: g.Moving.Samples, MovingLines: pass.Lines(stream.VNIR),
		ScaleX: g.ScaleX, ScaleY: g.ScaleY, Reversed: s.Config.Reversed, Description: description,
	}, field.Options{Options: options})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, truth.Close()) }()
	readers := []cube.Reader{pass.Open(stream.SWIR), pass.Open(stream.VNIR)}
	for d := stream.SWIR; d <= stream.VNIR && s.Config.Instrument.Raw; d++ {
		stem := filepath.Join(filepath.Dir(s.Truth), d.String())
		readers = append(readers, pass.Dark(d), pass.White(d))
		s.References = append(s.References, stem+"-dark.hdr", stem+"-white.hdr")
	}
	writers, lines := make([]cube.Writer, len(readers)), 0
	for d, path := range append([]string{s.SWIR, s.VNIR}, s.References...) {
		lines += readers[d].Info().Lines
		info := *readers[d].Info()
		info.Description, info.HasNoData = description, s.Config.LostLines > 0
		if writers[d], err = formats.Create(path, &info, options); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, writers[d].Close()) }()
	}

	progress, done := lineProgress("simulating", lines), new(atomic.Int64)
	group, ctx := errgroup.WithContext(ctx)
	for d := range readers {
		group.Go(func() error { return copyLines(ctx, writers[d], readers[d], func() { progress(int(done.Add(1))) }) })
	}
	group.Go(func() (err error) {
		row := calib.NewRow(g.Fixed.Samples)
		for line := 0; line < s.Config.Lines && err == nil; line++ {
			pass.Truth(row, line)
			err = errors.Join(ctx.Err(), truth.WriteRow(row))
		}
		return err
	})
	if err := group.Wait(); err != nil {
		return err
	}
	if err := lists.Each(writers, cube.Writer.Commit); err != nil {
		return err
	}
	return truth.Commit(pass.Keystone(stream.SWIR), pass.Keystone(stream.VNIR))
}

// copyLines writes every line of r, with zeros for a lost one, and calls done after each.
func copyLines(ctx context.Context, w cube.Writer, r cube.Reader, done func()) error {
	pixels := make([]byte, r.Info().LineBytes())
	for line := range r.Info().Lines {
		if err := r.ReadLine(pixels, line); errors.Is(err, cube.ErrGap) {
			clear(pixels)
		} else if err != nil {
			return err
		}
		if err := errors.Join(ctx.Err(), w.WriteLines(pixels)); err != nil {
			return err
		}
		done()
	}
	return nil
}
