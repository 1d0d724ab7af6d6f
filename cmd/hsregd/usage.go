package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/internal/lists"
)

// usageError is a mistake in the command line, as opposed to a failure of the work.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// needFlag makes a command need at least one of some flags.
func needFlag(cmd *cobra.Command, names ...string) {
	cmd.Args = cobra.MatchAll(cmd.Args, func(cmd *cobra.Command, _ []string) error {
		if slices.ContainsFunc(names, cmd.Flags().Changed) {
			return nil
		}
		return usagef("--%s is needed", strings.Join(names, " or --"))
	})
}

// explainArguments makes each command below root answer a wrong number of arguments with what it takes.
func explainArguments(root *cobra.Command) {
	for _, cmd := range root.Commands() {
		explainArguments(cmd)
		check := cmd.Args
		if check == nil {
			continue
		}
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			err := check(cmd, args)
			if err == nil || errors.As(err, new(usageError)) {
				return err
			}
			return usagef("got %s, but the form is: %s", words.Count(len(args), "argument", "arguments"), cmd.UseLine())
		}
	}
}

// checkBuiltIns makes cobra's own commands, help and completion, refuse what they do not know.
func checkBuiltIns(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			cmd.Args, cmd.Example = cobra.ArbitraryArgs, "  hsregd completion bash"
			cmd.RunE = needMember
		}
	}
}

// needMember is the work of a command that only holds others.
func needMember(cmd *cobra.Command, args []string) error {
	names := lists.Map(cmd.Commands(), (*cobra.Command).Name)
	if len(args) == 0 {
		return usagef("%s needs one of %s", cmd.Name(), strings.Join(names, ", "))
	}
	return usagef("%s has no command %q, only %s", cmd.Name(), args[0], strings.Join(names, ", "))
}

// withoutAskedFlag makes '--reduce --help' ask for the help, which would otherwise be taken as that flag's value.
// A flag that the command lacks stays, and is refused.
func withoutAskedFlag(root *cobra.Command, args []string) []string {
	cmd, _, _ := root.Find(args) // an unknown command is refused later
	if i := slices.Index(args, "--help") - 1; i >= 0 && strings.HasPrefix(args[i], "--") && cmd.Flag(args[i][2:]) != nil {
		return slices.Concat(args[:i], args[i+1:])
	}
	return args
}
