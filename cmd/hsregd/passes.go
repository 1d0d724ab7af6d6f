package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
)

func newPasses() *cobra.Command {
	return newGroup("passes", "Delete a pass, or run it again", `Delete a pass of a running daemon, or have it made again. 'hsregd fields list' shows the
passes that there are.`,
		newPassesRemoval("delete", "Delete a pass's cube and field; what it taught the calibration stays", "deleted", ""),
		newPassesRerun(),
		newPassesRemoval("cancel", "Give up a rerun, and keep the old result", "cancelled the rerun of", "/rerun"))
}

// changePass makes work the command's own, for a pass that has to be named in full.
func changePass(cmd *cobra.Command, work func(c *api.Client, id store.PassID) error) *cobra.Command {
	instrument := nameFlag(cmd.Flags(), "instrument", "`NAME` of the instrument")
	pass := nameFlag(cmd.Flags(), "pass", "`ID` of the pass")
	connect(cmd, toRead, func(c *api.Client, _ []string) error {
		if *instrument == "" || *pass == "" {
			return usagef("--instrument and --pass are needed")
		}
		return work(c, store.PassID{Instrument: *instrument, Name: *pass})
	})
	cmd.Flag("state").Hidden = true // the answer then says that a daemon is needed
	return cmd
}

// newPassesRemoval returns the command that removes a pass, or the part of it that a path names, and then says that it is done.
func newPassesRemoval(use, short, done, part string) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, Example: "  hsregd passes " + use + " --instrument enmap --pass first"}
	return changePass(cmd, func(c *api.Client, id store.PassID) error {
		changed, err := api.Ask[api.Changed](cmd.Context(), c, http.MethodDelete, api.PassPath(id)+part, nil, nil)
		if err != nil {
			return err
		}
		return printResult(cmd, changed, func(w io.Writer, _ *api.Changed) { fmt.Fprintf(w, "%s pass %s\n", done, id) })
	})
}

func newPassesRerun() *cobra.Command {
	cmd := &cobra.Command{
		Use: "rerun", Short: "Make a pass again, with other settings or a newer calibration", Args: cobra.NoArgs,
		Long: `Make a complete pass again, with the instrument's present calibration and settings. A flag of
processing changes a setting for this pass alone; one that is left out has the daemon's value,
whatever default is shown here. The rerun teaches the calibration nothing, and the old result
stays until the new one is whole.

If the pass came from a watched folder, the daemon reads it again from there, and this command
waits for the result. Otherwise the command returns at once, and the daemon waits for the pass
to be sent again.`,
		Example: `  hsregd passes rerun --instrument enmap --pass first
  hsregd passes rerun --instrument enmap --pass first --resampling lanczos --max-lag 32`,
	}
	processing := config.Default().RerunFlags()
	changePass(cmd, func(c *api.Client, id store.PassID) error {
		settings := map[string]string{}
		processing.VisitAll(func(f *pflag.Flag) {
			if f.Changed {
				settings[f.Name] = f.Value.String()
			}
		})
		body, _ := json.Marshal(map[string]map[string]string{"settings": settings}) // strings can always be encoded
		rerun, err := api.Ask[api.Rerun](cmd.Context(), c, http.MethodPost, api.PassPath(id)+"/rerun", nil, body)
		if err != nil {
			return err
		}
		if rerun.State == api.RerunWaiting {
			return printResult(cmd, rerun, func(w io.Writer, rerun *api.Rerun) {
				fmt.Fprintf(w, "pass %s is waiting, since %s\n", id, rerun.Detail)
			})
		}
		pass, err := awaitRerun(cmd.Context(), c, id, rerun.Replaces)
		if err != nil {
			return err
		}
		return printResult(cmd, pass, func(w io.Writer, pass *api.Pass) {
			fmt.Fprintf(w, "made pass %s again: %s, %s measured\n", id, words.Count(pass.Lines, "line", "lines"), words.Share(pass.Measured, pass.Lines))
		})
	})
	cmd.Flags().AddFlagSet(processing)
	return cmd
}

// awaitRerun returns the pass that has replaced the one of the given serial.
func awaitRerun(ctx context.Context, c *api.Client, id store.PassID, old uint64) (*api.Pass, error) {
	for {
		status, err := c.Status(ctx)
		if err != nil {
			return nil, fmt.Errorf("the rerun was accepted, but its end was not seen: %w", err)
		}
		i := slices.IndexFunc(status.Reruns, func(r api.Rerun) bool { return r.Instrument == id.Instrument && r.Pass == id.Name })
		if i < 0 {
			break
		}
		if r := status.Reruns[i]; r.State == api.RerunFailed || r.State == api.RerunWaiting {
			return nil, errors.New(r.Detail)
		}
		time.Sleep(200 * time.Millisecond)
	}
	detail, err := c.Pass(ctx, id)
	if err != nil {
		return nil, err
	}
	if detail.Serial == old {
		return nil, fmt.Errorf("the rerun of pass %s was cancelled", id)
	}
	return &detail.Pass, nil
}
