package main

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this binary on the PATH as hsregd.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"hsregd": main}) }

// TestScripts runs the files in testdata/script. Beside testscript's own commands they have:
//
//	exits STATUS ARGUMENT...     runs hsregd, and checks its exit status
//	number PATH LOW HIGH         checks that stdout is JSON, with a number in that range at a path like a.0.b
//	await PATH                   waits until a file exists
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", RequireExplicitExec: true, RequireUniqueNames: true,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "number": number, "await": await},
	})
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	if err := ts.Exec("hsregd", args[1:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		status = exit.ExitCode()
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

func number(ts *testscript.TestScript, _ bool, args []string) {
	value := json.RawMessage(ts.ReadFile("stdout"))
	for key := range strings.SplitSeq(args[0], ".") {
		if index, err := strconv.Atoi(key); err == nil {
			var list []json.RawMessage
			ts.Check(json.Unmarshal(value, &list))
			if index >= len(list) {
				ts.Fatalf("%s: there are only %d entries", args[0], len(list))
			}
			value = list[index]
		} else {
			var object map[string]json.RawMessage
			ts.Check(json.Unmarshal(value, &object))
			value = object[key]
		}
	}
	var numbers [3]float64
	for i, text := range [3]string{args[1], string(value), args[2]} {
		var err error
		numbers[i], err = strconv.ParseFloat(text, 64)
		ts.Check(err)
	}
	if !slices.IsSorted(numbers[:]) {
		ts.Fatalf("%s is %s, want %s to %s", args[0], value, args[1], args[2])
	}
}

func await(ts *testscript.TestScript, _ bool, args []string) {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		if _, err := os.Stat(ts.MkAbs(args[0])); err == nil || time.Now().After(deadline) {
			ts.Check(err)
			return
		}
	}
}

func TestNoNameSteersTheTerminal(t *testing.T) {
	dir := t.TempDir()
	mustRun(t, "simulate", "omega", "--out", dir, "--lines", "100", "--swir-bands", "3", "--vnir-bands", "3")
	name := filepath.Join(dir, "x\x1b[2J\nforged")
	noError(t, errors.Join(os.Rename(filepath.Join(dir, "swir.hdr"), name+".hdr"), os.Rename(filepath.Join(dir, "swir.img"), name+".img")))
	for _, args := range [][]string{{"info", name + ".hdr"}, {"info", name + ".tif"}, {"register", name + ".hdr", filepath.Join(dir, "vnir.hdr")}} {
		out, _ := exec.Command("hsregd", args...).CombinedOutput()
		if text := string(out); !strings.Contains(text, "forged") || strings.Contains(text, "\x1b") || strings.Contains(text, "\nforged") {
			t.Errorf("%s: %q", args[0], text)
		}
	}
}

// closeInput closes what a test has only read.
func closeInput(file io.Closer) { _ = file.Close() }
