package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
)

func newDB() *cobra.Command {
	return newGroup("db", "Check, back up, restore, salvage and compact the database", `Look after the database of fields, calibrations and progress, DIR/`+store.FileName+`. check and backup
work while the daemon runs; restore, salvage and compact need it stopped. The cubes in
DIR/passes are plain files, and none of these commands changes them.`,
		newDBCheck(), newDBBackup(), newDBRestore(), newDBSalvage(), newDBCompact())
}

// databaseReport is what the db commands print.
type databaseReport struct {
	// File is the database that was checked or written, and Kept the one that it replaced.
	File string `json:"file,omitempty"`
	Kept string `json:"kept,omitempty"`
	// BytesBefore is the size before compacting.
	BytesBefore int64 `json:"bytes_before,omitempty"`
	*store.Census
	Cubes *api.CubeCensus `json:"cubes,omitempty"`
	// Losses says what salvage could not recover.
	Losses []string `json:"losses,omitempty"`
}

func printDatabase(cmd *cobra.Command, done string, r databaseReport) error {
	if r.Faults > 0 {
		printWarnings(cmd, r.File, []string{words.Count(r.Faults, "record is", "records are") + " damaged or missing: see 'hsregd db check' and 'hsregd db salvage'"})
	}
	return printResult(cmd, r, func(w io.Writer, r databaseReport) {
		row(w, "result\t%s", done)
		row(w, "holds\t%s with %s and %d lines; %s with %s", words.Count(r.Passes, "pass", "passes"), words.Count(r.Tiles, "tile", "tiles"),
			r.Lines, words.Count(r.Calibrations, "calibration", "calibrations"), words.Count(r.Revisions, "revision", "revisions"))
		row(w, "size\t%s, of which %s are records", words.Bytes(r.Bytes), words.Bytes(r.RecordBytes))
		if c := r.Cubes; c != nil {
			row(w, "cubes\t%d whole, %d damaged, %d taken away, %d of the right size but without a checksum", c.Whole, len(c.Damaged), c.Absent, c.Unsummed)
		}
		for _, loss := range r.Losses {
			row(w, "lost\t%s", loss)
		}
		if r.Kept != "" {
			row(w, "kept\tthe database that was there, as %s", r.Kept)
		}
	})
}

func newDBCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use: "check [FILE]", Short: "Check every page and record of the database, or of a backup", Args: cobra.MaximumNArgs(1),
		Example: `  hsregd db check
  hsregd db check --state /var/lib/hsregd --cubes
  hsregd db check backup.db`,
	}
	cmd.Flags().Bool("cubes", false, "also read every cube, and compare it with its checksum")
	remote := connect(cmd, toRead, func(c *api.Client, _ []string) error {
		checked, err := c.Check(cmd.Context(), queryOf(cmd, "cubes"))
		if err != nil {
			return err
		}
		report := databaseReport{Census: &checked.Census, Cubes: checked.Cubes}
		if checked.Cubes == nil || len(checked.Cubes.Damaged) == 0 {
			return printDatabase(cmd, "whole", report)
		}
		damage := errors.New(strings.Join(checked.Cubes.Damaged, "\n"))
		return errors.Join(printDatabase(cmd, "the database is whole, but not every cube", report), damage)
	}).RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) == 0:
			return remote(cmd, args)
		case len(queryOf(cmd, "http", "state")) > 0:
			return usagef("name a file, --http or --state, but only one of them")
		case cmd.Flags().Changed("cubes"):
			return usagef("a backup has no cubes: --cubes goes with --http or --state")
		}
		census, err := store.CheckFile(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		return printDatabase(cmd, "whole", databaseReport{File: args[0], Census: census})
	}
	return cmd
}

func newDBBackup() *cobra.Command {
	cmd := &cobra.Command{
		Use: "backup FILE", Short: "Copy the database as it is at one moment, and check the copy", Args: cobra.ExactArgs(1),
		Example: `  hsregd db backup backup.db
  hsregd db backup backup.db --state /var/lib/hsregd --force`,
	}
	force := cmd.Flags().Bool("force", false, "replace FILE if it exists")
	return connect(cmd, toRead, func(c *api.Client, args []string) error {
		census, err := store.Save(cmd.Context(), args[0], *force, func(w io.Writer) error {
			return c.Download(cmd.Context(), api.Prefix+"/db/backup", w)
		})
		if errors.Is(err, store.ErrExists) {
			return fmt.Errorf("%w: --force replaces it", err)
		} else if err != nil {
			return err
		}
		return printDatabase(cmd, "wrote and checked "+args[0], databaseReport{File: args[0], Census: census})
	})
}

// offlineFlags adds the flags of a command that needs the daemon stopped, and makes work its own.
func offlineFlags(cmd *cobra.Command, work func(state string, args []string) (done string, r databaseReport, err error)) *cobra.Command {
	jsonFlag(cmd)
	state := cmd.Flags().String("state", "", "the daemon's state `DIR`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *state == "" {
			return usagef("name the state directory with --state DIR")
		}
		done, r, err := work(*state, args)
		if errors.Is(err, store.ErrLocked) {
			return fmt.Errorf("%w: stop it first", err)
		} else if err != nil {
			return err
		}
		r.File = database(*state)
		return printDatabase(cmd, done, r)
	}
	return cmd
}

func newDBRestore() *cobra.Command {
	cmd := &cobra.Command{
		Use: "restore FILE", Short: "Make a backup the database of a stopped daemon", Args: cobra.ExactArgs(1),
		Long: `Check the backup in FILE, and make it the database of a stopped daemon. The database that was
there, whole or damaged, is kept beside it under another name.`,
		Example: `  hsregd db restore backup.db --state /var/lib/hsregd`,
	}
	return offlineFlags(cmd, func(state string, args []string) (done string, r databaseReport, err error) {
		r.Census, r.Kept, err = store.Restore(cmd.Context(), state, args[0])
		if faults, _ := store.SplitFaults(err); faults != nil {
			err = fmt.Errorf("%s was not restored: %w\n'hsregd db salvage %[1]s --state DIR' takes its other records", args[0], faults)
		}
		return "restored " + database(state), r, err
	})
}

func newDBSalvage() *cobra.Command {
	cmd := &cobra.Command{
		Use: "salvage [FILE]", Short: "Rebuild a stopped daemon's database from the records that are still sound", Args: cobra.MaximumNArgs(1),
		Long: `Find every record whose checksum holds in a stopped daemon's database, or in FILE, and make a
whole database of them. The file need not open. What is lost is listed, and the database that
was there is kept beside the new one under another name.`,
		Example: `  hsregd db salvage --state /var/lib/hsregd
  hsregd db salvage backup.db --state /var/lib/hsregd`,
	}
	return offlineFlags(cmd, func(state string, args []string) (done string, r databaseReport, err error) {
		source := database(state)
		if len(args) > 0 {
			source = args[0]
		}
		s, err := store.Salvage(cmd.Context(), state, source)
		if err != nil {
			return "", r, err
		}
		return "salvaged " + source, databaseReport{Census: s.Census, Kept: s.Kept, Losses: s.Losses}, nil
	})
}

func newDBCompact() *cobra.Command {
	cmd := &cobra.Command{
		Use: "compact", Short: "Give back the free space in a stopped daemon's database", Args: cobra.NoArgs,
		Long: `Rewrite a stopped daemon's database without its free pages. The daemon reuses the space of
deleted passes, but its file never shrinks. There must be room for a second copy meanwhile.`,
		Example: `  hsregd db compact --state /var/lib/hsregd`,
	}
	return offlineFlags(cmd, func(state string, _ []string) (done string, r databaseReport, err error) {
		before, after, err := store.Compact(cmd.Context(), state)
		if err != nil {
			return "", r, err
		}
		return "compacted from " + words.Bytes(before.Bytes), databaseReport{BytesBefore: before.Bytes, Census: after}, nil
	})
}
