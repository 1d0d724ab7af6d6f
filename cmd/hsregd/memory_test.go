package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/wire"
)

// shuttle makes a cube longer by reading it forth and back.
type shuttle struct {
	cube.Reader
	info cube.Info
}

func (s *shuttle) Info() *cube.Info { return &s.info }

func (s *shuttle) ReadLine(dst []byte, line int) error {
	lines := s.Reader.Info().Lines
	line %= 2 * lines
	return s.Reader.ReadLine(dst, min(line, 2*lines-1-line))
}

// BenchmarkMemory gives the daemon's peak resident memory, as Linux counts it, after the second and the
// twentieth pass of EnMAP's size and after one that is ten times as long. It needs 6 GB in TMPDIR.
func BenchmarkMemory(b *testing.B) {
	const lines = 1024
	s := newStation(b)
	// With no lag or tilt between the detectors, the pair is as good backwards.
	mustRun(b, "simulate", "enmap", "--out", s.path("pair"), "--lines", strconv.Itoa(lines), "--lag", "0", "--rotation", "0", "--curvature", "0")
	sender := wire.Sender{Address: s.path("feed")}
	var cubes [2]shuttle
	for d := range cubes {
		r, err := formats.Open(s.path("pair", stream.Detector(d).String()+".hdr"))
		noError(b, err)
		defer closeInput(r)
		cubes[d] = shuttle{r, *r.Info()}
		sender.Cubes[d], sender.Hello.Formats[d] = &cubes[d], r.Info().Format
	}
	for n := 0; b.Loop(); n++ {
		cmd := s.serve(b)
		launch(b, cmd)
		send := func(name string, lines int) (peakMiB, seconds float64) {
			sender.Hello.Instrument, sender.Hello.Pass, cubes[0].info.Lines, cubes[1].info.Lines = fmt.Sprint("enmap", n), name, lines, lines
			start := time.Now()
			report, err := sender.Send(b.Context())
			seconds = time.Since(start).Seconds()
			noError(b, err)
			noError(b, os.RemoveAll(s.path("state", "passes")))
			status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
			noError(b, err)
			_, peak, _ := strings.Cut(string(status), "VmHWM:")
			_, err = fmt.Sscan(peak, &peakMiB)
			noError(b, err)
			b.ReportMetric(float64(report.Memory>>20), "stated-MiB")
			return peakMiB / 1024, seconds
		}
		total := 0.0
		for pass := 1; pass <= 20; pass++ {
			peak, seconds := send(strconv.Itoa(pass), lines)
			if total += seconds; pass == 2 || pass == 20 {
				b.ReportMetric(peak, fmt.Sprintf("pass%d-MiB", pass))
			}
		}
		peak, seconds := send("long", 10*lines)
		b.ReportMetric(peak, "long-MiB")
		b.ReportMetric(seconds/(total/20), "long/short-time")
		terminate(b, cmd)
	}
}
