package main

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/kernel/vec"
)

// version and commit are set by the Makefile, through the linker. Other builds use what Go recorded.
var version, commit string

type buildReport struct {
	Version  string `json:"version"`
	Commit   string `json:"commit,omitempty"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
	// Instructions is the instruction set that the inner loops use on this machine.
	Instructions string `json:"instructions"`
}

func thisBuild() buildReport {
	b := buildReport{
		Version: version, Commit: commit, Go: runtime.Version(),
		Platform: runtime.GOOS + "/" + runtime.GOARCH, Instructions: vec.Instructions(),
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		b.Version = cmp.Or(b.Version, info.Main.Version)
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				b.Commit = cmp.Or(b.Commit, setting.Value)
			}
		}
	}
	return b
}

func newVersion() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and how this binary was built",
		Example: "  hsregd version --json",
		Args:    cobra.NoArgs,
	}
	return runAndPrint(cmd, printBuild, func([]string) (buildReport, error) { return thisBuild(), nil })
}

func printBuild(w io.Writer, b buildReport) {
	fmt.Fprintf(w, "hsregd %s\ncommit        %s\nbuilt with    %s for %s\ninstructions  %s\n",
		b.Version, cmp.Or(b.Commit, "not recorded"), b.Go, b.Platform, b.Instructions)
}
