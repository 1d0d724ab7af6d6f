package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
)

func init() { commands = append(commands, newDB) }

func newDB() *cobra.Command {
	return newGroup("db", "Check, back up, restore and compact the database", `Look after the database of fields, calibrations and progress, DIR/`+store.FileName+`. check and backup
work while the daemon runs; restore and compact need it stopped. The cubes in DIR/passes are
plain files, and none of these commands touches them.`,
		newDBCheck(), newDBBackup(), newDBRestore(), newDBCompact())
}

// databaseReport is what the db commands print.
type databaseReport struct {
	// File is the database that was checked or written, and Kept the one that it replaced.
	File string `json:"file,omitempty"`
	Kept string `json:"kept,omitempty"`
	// BytesBefore is the size before compacting.
	BytesBefore int64 `json:"bytes_before,omitempty"`
	*store.Census
}

func printDatabase(cmd *cobra.Command, asJSON bool, done string, r databaseReport) error {
	return printResult(cmd, asJSON, r, func(w io.Writer) {
		printTable(w, func(t table) {
			t.row("result\t%s", done)
			t.row("holds\t%s with %s and %d lines; %s with %s", words.Count(r.Passes, "pass", "passes"), words.Count(r.Tiles, "tile", "tiles"),
				r.Lines, words.Count(r.Calibrations, "calibration", "calibrations"), words.Count(r.Revisions, "revision", "revisions"))
			t.row("size\t%s, of which %s are records", words.Bytes(r.Bytes), words.Bytes(r.RecordBytes))
			if r.Kept != "" {
				t.row("kept\tthe database that was there, as %s", r.Kept)
			}
		})
	})
}

func newDBCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use: "check [FILE]", Short: "Check every page and record of the database, or of a backup", Args: cobra.MaximumNArgs(1),
		Example: `  hsregd db check
  hsregd db check --state /var/lib/hsregd
  hsregd db check backup.db`,
	}
	asJSON := jsonFlag(cmd)
	report := func(file string, census *store.Census, err error) error {
		if err != nil {
			return err
		}
		return printDatabase(cmd, *asJSON, "whole", databaseReport{File: file, Census: census})
	}
	remote := targetFlags(cmd).run(cmd, func(c *api.Client, _ []string) error {
		census, err := c.Check(cmd.Context())
		return report("", census, err)
	}).RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return remote(cmd, args)
		} else if len(queryOf(cmd, "http", "state")) > 0 {
			return usagef("name a file, --http or --state, but only one of them")
		}
		census, err := store.CheckFile(cmd.Context(), args[0])
		return report(args[0], census, err)
	}
	return cmd
}

func newDBBackup() *cobra.Command {
	cmd := &cobra.Command{
		Use: "backup FILE", Short: "Copy the database as it is at one moment, and check the copy", Args: cobra.ExactArgs(1),
		Example: `  hsregd db backup backup.db
  hsregd db backup backup.db --state /var/lib/hsregd --force`,
	}
	force, asJSON := cmd.Flags().Bool("force", false, "replace FILE if it exists"), jsonFlag(cmd)
	return targetFlags(cmd).run(cmd, func(c *api.Client, args []string) error {
		census, err := store.Save(cmd.Context(), args[0], *force, func(w io.Writer) error {
			return c.Download(cmd.Context(), api.Prefix+"/db/backup", w)
		})
		if errors.Is(err, store.ErrExists) {
			return fmt.Errorf("%w: --force replaces it", err)
		} else if err != nil {
			return err
		}
		return printDatabase(cmd, *asJSON, "wrote and checked "+args[0], databaseReport{File: args[0], Census: census})
	})
}

// offlineFlags adds the flags of a command that needs the daemon stopped, and makes work its own.
func offlineFlags(cmd *cobra.Command, work func(t *target, args []string) (done string, r databaseReport, err error)) *cobra.Command {
	var t target
	cmd.Flags().StringVar(&t.state, "state", "", "the daemon's state `DIR`")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if t.state == "" {
			return usagef("name the state directory with --state DIR")
		}
		done, r, err := work(&t, args)
		if errors.Is(err, store.ErrLocked) {
			return fmt.Errorf("%w: stop it first", err)
		} else if err != nil {
			return err
		}
		r.File = t.database()
		return printDatabase(cmd, *asJSON, done, r)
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
	return offlineFlags(cmd, func(t *target, args []string) (done string, r databaseReport, err error) {
		r.Census, r.Kept, err = store.Restore(cmd.Context(), t.state, args[0])
		return "restored " + t.database(), r, err
	})
}

func newDBCompact() *cobra.Command {
	cmd := &cobra.Command{
		Use: "compact", Short: "Give back the free space in a stopped daemon's database", Args: cobra.NoArgs,
		Long: `Rewrite a stopped daemon's database without its free pages. The daemon reuses the space of
deleted passes, but its file never shrinks. There must be room for a second copy meanwhile.`,
		Example: `  hsregd db compact --state /var/lib/hsregd`,
	}
	return offlineFlags(cmd, func(t *target, _ []string) (done string, r databaseReport, err error) {
		before, after, err := store.Compact(cmd.Context(), t.state)
		if err != nil {
			return "", r, err
		}
		return "compacted from " + words.Bytes(before.Bytes), databaseReport{BytesBefore: before.Bytes, Census: after}, nil
	})
}
