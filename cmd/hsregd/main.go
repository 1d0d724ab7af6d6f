// Command hsregd co-registers the VNIR and SWIR detectors of a push-broom hyperspectral instrument.
package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
)

func main() { os.Exit(run(os.Args[1:])) }

// run executes a command line and returns the exit status: 0 success, 1 failure, 2 wrong usage.
func run(args []string) int {
	if len(args) > 0 && args[0] == "register" {
		go prepareShortRun() // on another core, while the command line is read and the files are opened
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	root := newRoot()
	explainArguments(root)
	checkBuiltIns(root)
	started := false
	// Any error before a command's own work is one of usage. Of those, only a conflict of flags comes after this hook.
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) { started = cmd.ValidateFlagGroups() == nil }
	root.SetArgs(withoutAskedFlag(root, args))
	root.SetErr(words.Messages(os.Stderr, ""))
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.Cause(ctx))) {
		err = errors.New("stopped by a signal before the work was done")
	}
	cmd.PrintErrln("hsregd:", err)
	if !started || errors.As(err, new(usageError)) {
		cmd.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
		return 2
	}
	return 1
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "hsregd",
		Short: "Co-register the VNIR and SWIR detectors of a hyperspectral instrument",
		Example: `  hsregd demo                                          # try it, with no set-up
  hsregd register swir.hdr vnir.hdr --out merged.hdr   # two files
  hsregd serve --state state                           # live feeds
  hsregd help methods                                  # the papers' methods`,
		Version:       thisBuild().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("hsregd {{.Version}}\n")
	addMembers(root, "Work on files", newDemo(), newRegister(), newApply(), newInfo(), newBatch(), newWorker())
	addMembers(root, "Run a station", newServe(), newReplay(), newStatus(), newFields(), newCalib(), newPasses(), newDB())
	addMembers(root, "Study an instrument or a method", newBands(), newSurvey(), newSimulate(), newEval())
	addMembers(root, "", newVersion(), newMan())
	arrangeHelp(root)
	return root
}

// addMembers adds commands, under a title in the help unless that is empty. Their flags are listed in the order in
// which they were made.
func addMembers(parent *cobra.Command, title string, members ...*cobra.Command) {
	if title != "" {
		parent.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	}
	for _, member := range members {
		member.GroupID = title
		member.Flags().SortFlags = false
	}
	parent.AddCommand(members...)
}
