package main

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

func newMan() *cobra.Command {
	return &cobra.Command{
		Use:     "man",
		Short:   "Print the manual page, made from every command's help",
		Example: "  hsregd man | man -l -",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var page strings.Builder
			fmt.Fprintf(&page, manHead, roff(thisBuild().Version), roff(cmd.Root().Short))
			manCommands(&page, cmd.Root())
			_, err := io.WriteString(cmd.OutOrStdout(), page.String()+manTail)
			return err
		},
	}
}

const manHead = `.TH HSREGD 1 "" "hsregd %s"
.ad l
.nh
.SH NAME
hsregd \- %s
.SH SYNOPSIS
.B hsregd
.I command
.RI [ flags ]
.SH DESCRIPTION
hsregd measures how the two detectors of a push-broom instrument are misaligned, and merges their lines
into one cube, from a live feed or from files. Start with
.BR "hsregd demo" .
Results go to standard output, and logs and progress to standard error.
.SH COMMANDS
`

const manTail = `.SH EXIT STATUS
0 is success, 1 failure and 2 wrong usage.
.SH FILES
.TP
.I /etc/hsregd/hsregd.toml
The service's configuration.
.TP
.I /var/lib/hsregd
The service's state: its database and its passes.
.TP
.I /usr/share/doc/hsregd/docs
The full manual.
`

// manCommands writes a subsection for each command below parent.
func manCommands(w io.Writer, parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if !cmd.IsAvailableCommand() || cmd.Name() == "completion" {
			continue
		}
		fmt.Fprintf(w, ".SS %s\n%s.\n", roff(cmd.UseLine()), roff(cmd.Short))
		if cmd.Long != "" {
			fmt.Fprintf(w, ".PP\n%s\n", roff(cmd.Long))
		}
		// pflag puts two spaces or more between a flag and its description, and never inside the flag.
		for usage := range strings.Lines(cmd.LocalFlags().FlagUsages()) {
			flag, text, _ := strings.Cut(strings.TrimSpace(usage), "  ")
			fmt.Fprintf(w, ".TP\n.B %s\n%s\n", roff(flag), roff(strings.TrimSpace(text)))
		}
		if cmd.Example != "" {
			fmt.Fprintf(w, ".PP\n.EX\n%s\n.EE\n", roff(cmd.Example))
		}
		manCommands(w, cmd)
	}
}

var (
	roffSpecials = strings.NewReplacer(`\`, `\e`, `-`, `\-`, `'`, `\(aq`, `"`, `\(dq`, "`", `\(ga`)
	roffRequest  = regexp.MustCompile(`(?m)^\.`)
)

// roff makes text safe to put in a manual page.
func roff(text string) string {
	return roffRequest.ReplaceAllLiteralString(roffSpecials.Replace(text), `\&.`)
}
