package main

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// everyCommand lists the commands below parent.
func everyCommand(parent *cobra.Command) (all []*cobra.Command) {
	for _, cmd := range parent.Commands() {
		all = append(append(all, cmd), everyCommand(cmd)...)
	}
	return all
}

var (
	invocation = regexp.MustCompile(`(?m)(?:^\s*|[|;&(] *|=\S+ +)hsregd ([^|>;&)\n]*)`)
	word       = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|\S)+`)
	remark     = regexp.MustCompile(`\s#.*| \\\n`)
)

// checkInvocations checks that the hsregd command lines in a text name real commands and flags, and have
// as many arguments as those take. It returns how many there are.
func checkInvocations(t *testing.T, where, text string) int {
	t.Helper()
	lines := invocation.FindAllStringSubmatch(remark.ReplaceAllString(text, " "), -1)
	for _, line := range lines {
		words := word.FindAllString(line[1], -1)
		for i := range words {
			words[i] = strings.Trim(words[i], `'"`)
		}
		if slices.Contains(words, "--help") || slices.Contains(words, "completion") {
			continue
		}
		cmd, rest, err := newRoot().Find(words)
		if err == nil {
			err = cmd.ParseFlags(rest)
		}
		if err == nil {
			err = cmd.ValidateArgs(cmd.Flags().Args())
		}
		if err != nil {
			t.Errorf("%s: hsregd %s: %v", where, line[1], err)
		}
	}
	return len(lines)
}

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	for _, cmd := range everyCommand(newRoot()) {
		if cmd.Hidden {
			checkInvocations(t, cmd.CommandPath(), cmd.Example)
			continue
		}
		if cmd.Short == "" || checkInvocations(t, cmd.CommandPath(), cmd.Example) == 0 {
			t.Errorf("%s lacks a summary or an example", cmd.CommandPath())
		}
	}
}

func helpOf(t *testing.T, words ...string) string {
	t.Helper()
	var text strings.Builder
	root := newRoot()
	root.SetOut(&text)
	root.SetArgs(append([]string{"help"}, words...))
	noError(t, root.Execute())
	return text.String()
}

func TestHelpFitsAScreenAndLeadsToEveryFlag(t *testing.T) {
	if lines := strings.Count(helpOf(t, "register"), "\n"); lines > 60 {
		t.Errorf("register's help has %d lines: put more of its flags behind a topic", lines)
	}
	root, topic := newRoot(), regexp.MustCompile(`(?m): hsregd help (\S+)$`)
	for _, cmd := range append(everyCommand(root), root) {
		text := helpOf(t, strings.Fields(cmd.CommandPath())[1:]...)
		for line := range strings.SplitSeq(text, "\n") {
			if len([]rune(line)) > 100 {
				t.Errorf("%s: over 100 columns: %s", cmd.CommandPath(), line)
			}
		}
		for _, pointer := range topic.FindAllStringSubmatch(text, -1) {
			text += helpOf(t, pointer[1])
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !flag.Hidden && strings.Count(text, "\n  --"+flag.Name+" ") != 1 {
				t.Errorf("%s: --%s is not listed once", cmd.CommandPath(), flag.Name)
			}
		})
	}
}

func TestCommandsInTheDocsParse(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*/*.md")
	if err != nil {
		t.Fatal(err)
	}
	// A command stands in a shell block, or is indented as code. One with ... or [ ] is only a pattern.
	code, pattern := regexp.MustCompile("(?ms)^```sh\n.*?^```|^    hsregd (?:[^\n]*\\\\\n)*[^\n]*"), regexp.MustCompile(`(?m)^.*(\.\.\.|\[).*$`)
	checked := 0
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			t.Fatal(err)
		}
		for _, block := range code.FindAllString(string(text), -1) {
			checked += checkInvocations(t, page, pattern.ReplaceAllString(block, ""))
		}
	}
	if checked == 0 {
		t.Error("no command was found")
	}
}

func TestWrongUsageExitsWithTwo(t *testing.T) {
	for _, cmd := range everyCommand(newRoot()) {
		for _, wrong := range []string{"--no-such-flag", strings.Repeat("word ", 2+maxMoving)} {
			args := strings.Fields(cmd.CommandPath() + " " + wrong)[1:]
			process := exec.CommandContext(t.Context(), "hsregd", args...)
			process.Dir = t.TempDir()
			stdout, err := process.Output()
			exit, _ := errors.AsType[*exec.ExitError](err)
			if exit == nil || exit.ExitCode() != 2 || len(stdout) > 0 || !strings.Contains(string(exit.Stderr), "--help") {
				t.Errorf("hsregd %s: %v, with output %.60q", strings.Join(args, " "), err, stdout)
			}
		}
	}
}
