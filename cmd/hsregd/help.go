package main

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/internal/lists"
)

const (
	helpColumns = 100
	// shortList is the most flags that are listed without headings.
	shortList = 16
)

// group is a heading in the help, and the flags that stand under it.
type group struct {
	title string
	// names has patterns as of path.Match, with spaces between.
	names string
	// topic, if set, is the word after 'hsregd help' that lists the flags. A command's help then only points there.
	topic, examples string
}

// flagGroups serve all commands, since a flag has one purpose wherever it appears.
var flagGroups = []group{
	{title: "Results", names: "out field inverse-field quality report preview tie-step compress force strict json"},
	{title: "Matching", names: "split max-lag max-shift scale offset mask ignore-maps calibration apply-only no-learn tile-lines"},
	{title: "The merged cube", names: "grid resampling overlap order fixed-keystone match-psf level-join no-cube"},
	{title: "SWIR", names: "swir-*"},
	{title: "VNIR", names: "vnir-*"},
	{title: "Waiting for lines", names: "reorder skew *-timeout finish-abandoned"},
	{title: "Limits", names: "workers jobs max-memory max-connections keep-*"},
	{title: "Access", names: "token-file tls tls-* http-hosts insecure"},
	{title: "NATS", names: "nats nats-* ack-wait"},
	{title: "Flags for dark and white references", topic: "raw-counts", names: "dark white panel flat faulty saturation",
		examples: "  hsregd register swir.hdr vnir.hdr --dark sd.hdr,vd.hdr --white sw.hdr,vw.hdr --out r.hdr"},
	{title: "Flags for the papers' methods", topic: "methods", names: "method reduce start preset distance regulariser optimiser " +
		"transform wavelet* alpha gamma sigma edge-sigma canny-blur eta step time-steps iterations levels spacing without trace frames",
		examples: "  hsregd register cube.hdr photo.jpg --method ngf-curv --start shearlet --field field.hdr"},
}

func (g group) has(name string) bool {
	return slices.ContainsFunc(strings.Fields(g.names), func(pattern string) bool {
		matched, _ := path.Match(pattern, name) // the patterns are well formed
		return matched
	})
}

// split returns the group's flags, and the others.
func (g group) split(flags []*pflag.Flag) (own, rest []*pflag.Flag) {
	return lists.Partition(flags, func(flag *pflag.Flag) bool { return g.has(flag.Name) })
}

// arrangeHelp groups every command's flags, and adds the help topics.
func arrangeHelp(root *cobra.Command) {
	for _, g := range flagGroups {
		if g.topic != "" {
			root.AddCommand(newTopic(g))
		}
	}
	listCommands := root.UsageFunc()
	root.SetUsageFunc(func(cmd *cobra.Command) error {
		if cmd.HasSubCommands() {
			return listCommands(cmd)
		}
		w := cmd.OutOrStderr()
		fmt.Fprintf(w, "Usage: %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		printGroups(w, shownFlags(cmd))
		return nil
	})
}

// newTopic returns a hidden command whose help lists a group's flags, as register has them.
func newTopic(g group) *cobra.Command {
	topic := &cobra.Command{Use: g.topic, Example: g.examples, Hidden: true, Args: cobra.NoArgs}
	topic.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	topic.SetHelpFunc(func(cmd *cobra.Command, _ []string) {
		register, _, _ := cmd.Root().Find([]string{"register"})
		flags, _ := g.split(shownFlags(register))
		fmt.Fprintf(cmd.OutOrStdout(), "Examples:\n%s\n", cmd.Example)
		printFlags(cmd.OutOrStdout(), g.title, flags)
	})
	return topic
}

func shownFlags(cmd *cobra.Command) (flags []*pflag.Flag) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden && flag.Name != "help" {
			flags = append(flags, flag)
		}
	})
	return flags
}

// printGroups lists first the flags that are in no group, which are a command's own, and then each group.
func printGroups(w io.Writer, flags []*pflag.Flag) {
	var groups, topics strings.Builder
	long := len(flags) > shortList
	for _, g := range flagGroups {
		own, rest := g.split(flags)
		if !long || len(own) < 2 { // a flag that is alone may mean something else, as replay's --start does
			continue
		}
		flags = rest
		if g.topic == "" {
			printFlags(&groups, g.title, own)
		} else {
			fmt.Fprintf(&topics, "\n%s, such as --%s: hsregd help %s", g.title, own[0].Name, g.topic)
		}
	}
	if len(flags) > 0 {
		printFlags(w, "Flags", flags)
	}
	fmt.Fprint(w, groups.String())
	if topics.Len() > 0 {
		fmt.Fprintln(w, topics.String())
	}
}

func printFlags(w io.Writer, title string, flags []*pflag.Flag) {
	set := pflag.NewFlagSet(title, pflag.ContinueOnError)
	set.SortFlags = false
	for _, flag := range flags {
		set.AddFlag(flag)
	}
	fmt.Fprintf(w, "\n%s:\n", title)
	const shorthand = "    " // pflag keeps room for one-letter forms, which these flags do not have
	for line := range strings.Lines(set.FlagUsagesWrapped(helpColumns + len(shorthand))) {
		fmt.Fprint(w, strings.TrimPrefix(line, shorthand))
	}
}
