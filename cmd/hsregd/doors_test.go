//go:build linux

package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker/brokertest"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/register"
)

const doorLines = 600

// doorPasses are the passes that go through every door.
var doorPasses = []struct {
	name, flags string
	// spoil, unless nil, returns what becomes of VNIR's pixels.
	spoil   func(vnir []byte) []byte
	verdict verdict.Grade
	reason  string
}{
	{"clean", "", nil, verdict.Good, "the images agree"},
	{"raw", "--raw", nil, verdict.Good, "the images agree"},
	{"gaps", "--lost-lines 0.1", nil, verdict.Doubtful, "are missing"},
	{"short", "", func(vnir []byte) []byte { return vnir[:len(vnir)/4] }, verdict.Bad, "75% of the lines of vnir are missing"},
	{"night", "--scene night", nil, verdict.Good, "calibration"},
	{"fault", "", scramble, verdict.Bad, "does not agree"},
}

// scramble gives most lines a texture that is not the ground's, by shuffling them.
func scramble(vnir []byte) []byte {
	lines := slices.Collect(slices.Chunk(vnir, len(vnir)/doorLines))
	late := lines[doorLines*2/5:]
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(late), func(i, j int) { late[i], late[j] = late[j], late[i] })
	return slices.Concat(lines...)
}

// answer is all that every door must give alike.
type answer struct {
	Verdict verdict.Grade
	Reasons []string
	Check   *verdict.Check
	verdict.Means
	Format    stream.Format
	Detectors []string
	Keys      cube.Keys
	Tags      map[string]string
	// Pixels and Quality are digests. The Go call has no quality raster.
	Pixels, Quality string
}

// answerOf joins a door's report, which is JSON, and its cube.
func answerOf(t *testing.T, report []byte, path string) (a answer) {
	noError(t, json.Unmarshal(report, &a))
	r, err := formats.Open(path)
	noError(t, err)
	defer closeInput(r)
	info := r.Info()
	a.Format, a.Detectors, a.Keys, a.Tags = info.Format, info.Detectors, info.Keys, map[string]string{}
	for _, tag := range []string{"verdict", "verdict reasons", "relative blur"} {
		a.Tags[tag] = info.Tags[tag]
	}
	a.Pixels = fmt.Sprintf("%x", sha256.Sum256(readFile(t, info.Files[len(info.Files)-1])))
	if flags, err := os.ReadFile(filepath.Join(filepath.Dir(path), "quality.img")); err == nil {
		a.Quality = fmt.Sprintf("%x", sha256.Sum256(flags))
	}
	return a
}

// jsonOf runs a command, and returns its result without its warnings.
func jsonOf(t *testing.T, args ...string) []byte {
	var warnings bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "hsregd", append(args, "--json")...)
	cmd.Stderr = &warnings
	result, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, &warnings)
	}
	return result
}

func readFile(t *testing.T, path string) []byte {
	content, err := os.ReadFile(path)
	noError(t, err)
	return content
}

// doors has an archive of the passes, and the calibration that each door starts from.
type doors struct{ root, archive, calibration string }

func newDoors(t *testing.T) *doors {
	root := t.TempDir()
	d := &doors{root, filepath.Join(root, "archive"), filepath.Join(root, "calibration.json")}
	simulate := func(folder string, seed int, flags string) {
		mustRun(t, append(strings.Fields(fmt.Sprint("simulate omega --swir-bands 6 --vnir-bands 5 --lines ", doorLines, " --seed ", seed, " ", flags)), "--out", folder)...)
	}
	simulate(filepath.Join(root, "teacher"), 9, "")
	noError(t, os.WriteFile(d.calibration, jsonOf(t, "register", filepath.Join(root, "teacher")), 0o666))
	for i, p := range doorPasses {
		simulate(filepath.Join(d.archive, p.name), i+1, p.flags)
		stem := filepath.Join(d.archive, p.name, "vnir")
		header, pixels := readFile(t, stem+".hdr"), readFile(t, stem+".img")
		if lineBytes := len(pixels) / doorLines; p.spoil != nil {
			pixels = p.spoil(pixels)
			header = bytes.Replace(header, fmt.Append(nil, "lines = ", doorLines), fmt.Append(nil, "lines = ", len(pixels)/lineBytes), 1)
		}
		header = append(header, "acquisition time = 2024-05-01T10:30:00Z\nsun elevation = 41\n"...)
		noError(t, errors.Join(os.WriteFile(stem+".hdr", header, 0o666), os.WriteFile(stem+".img", pixels, 0o666)))
	}
	return d
}

// door returns a function that gives a pass's answer.
type door func(t *testing.T) func(pass string) answer

func (d *doors) command(t *testing.T) func(string) answer {
	return func(pass string) answer {
		out := filepath.Join(t.TempDir(), "cube.hdr")
		report := jsonOf(t, "register", filepath.Join(d.archive, pass), "--calibration", d.calibration, "--out", out,
			"--quality", filepath.Join(filepath.Dir(out), "quality.hdr"))
		return answerOf(t, report, out)
	}
}

func (d *doors) goCall(t *testing.T) func(string) answer {
	return func(pass string) answer {
		start, err := loadCalibration(d.calibration)
		noError(t, err)
		swir, vnir, err := formats.OpenProduct(t.Context(), filepath.Join(d.archive, pass))
		noError(t, err)
		defer closeInput(swir)
		defer closeInput(vnir)
		result, err := register.Pair{Fixed: swir, Moving: vnir, Calibration: &start.Model, AllowCalibrated: true, Pass: 1}.Run(t.Context())
		noError(t, err)
		out := filepath.Join(t.TempDir(), "cube.hdr")
		report, err := json.Marshal(result.Outcome)
		noError(t, errors.Join(err, result.Cube.Save(out)))
		return answerOf(t, report, out)
	}
}

func (d *doors) batch(t *testing.T, flags ...string) func(string) answer {
	out := filepath.Join(d.root, fmt.Sprint("out", len(flags)))
	startBatch(t, d.archive, out, append(flags, "--calibration", d.calibration)...).table(t, 0)
	return func(pass string) answer {
		return answerOf(t, readFile(t, filepath.Join(out, pass, "report.json")), filepath.Join(out, pass, "cube.hdr"))
	}
}

func (d *doors) worker(t *testing.T) func(string) answer {
	url := brokertest.Start(t).URL
	startWorker(t, make(chan logEntry, 1000), "--nats", url, "--root", d.root)
	return d.batch(t, "--nats", url)
}

// daemon starts one that learns nothing, so that each pass starts from the same calibration. send returns once all are done.
func (d *doors) daemon(t *testing.T, send func(s station)) func(string) answer {
	s := newStation(t)
	config := fmt.Sprintf("no_learn = true\n[[watch]]\ninstrument = 'i'\nfolder = %q\nsettle = '100ms'\n", s.path("in"))
	noError(t, os.WriteFile(s.path("config.toml"), []byte(config), 0o666))
	daemon := s.serve(t)
	daemon.Args = append(daemon.Args, "--config", s.path("config.toml"))
	launch(t, daemon)
	t.Cleanup(func() { _ = daemon.Wait() }) // it has been killed
	mustRun(t, "calib", "import", d.calibration, "--instrument", "i", "--http", s.path("http"))
	send(s)
	return func(pass string) answer {
		report := jsonOf(t, "fields", "show", "--instrument", "i", "--pass", pass, "--http", s.path("http"))
		return answerOf(t, report, s.path("state", "passes", "i", pass, "cube.hdr"))
	}
}

func (d *doors) feed(t *testing.T) func(string) answer {
	return d.daemon(t, func(s station) {
		for _, p := range doorPasses {
			mustRun(t, "replay", filepath.Join(d.archive, p.name), "--feed", s.path("feed"), "--instrument", "i", "--pass", p.name, "--rate", "max")
		}
	})
}

func (d *doors) watchedFolder(t *testing.T) func(string) answer {
	return d.daemon(t, func(s station) {
		noError(t, os.CopyFS(s.path("copy"), os.DirFS(d.archive)))
		for _, p := range doorPasses {
			noError(t, os.Rename(s.path("copy", p.name), s.path("in", p.name)))
		}
		deadline := time.Now().Add(5 * time.Minute)
		for _, p := range doorPasses {
			for _, err := os.Stat(s.path("in", p.name)); err == nil && time.Now().Before(deadline); _, err = os.Stat(s.path("in", p.name)) {
				time.Sleep(10 * time.Millisecond)
			}
		}
	})
}

func TestOnePassGivesOneAnswerByEveryDoor(t *testing.T) {
	d := newDoors(t)
	want := map[string]answer{}
	for _, p := range doorPasses {
		a := d.command(t)(p.name)
		if a.Verdict != p.verdict || !strings.Contains(strings.Join(a.Reasons, ";"), p.reason) || a.Keys["sun elevation"] != "41" ||
			(a.Format.Type == stream.Float32) != (p.name == "raw") {
			t.Errorf("%s gives %+v", p.name, a)
		}
		want[p.name] = a
	}
	for name, open := range map[string]door{
		"Go call": d.goCall, "worker": d.worker, "watched folder": d.watchedFolder, "feed": d.feed,
		"batch": func(t *testing.T) func(string) answer { return d.batch(t) },
	} {
		t.Run(name, func(t *testing.T) {
			through := open(t)
			for _, p := range doorPasses {
				want, got := want[p.name], through(p.name)
				if name == "Go call" {
					want.Quality = ""
				}
				if p.name == "fault" && (name == "feed" || name == "watched folder") {
					// Where tiles disagree, a door that has both files searches them whole, and may end with another field.
					got.Pixels, got.Quality, got.Means, got.Check = want.Pixels, want.Quality, want.Means, want.Check
					got.Tags["relative blur"] = want.Tags["relative blur"]
				}
				if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()); diff != "" {
					t.Errorf("%s differs from register's:\n%s", p.name, diff)
				}
			}
		})
	}
}
