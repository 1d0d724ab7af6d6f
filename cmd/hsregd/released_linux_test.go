package main

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// holds reports whether all that is in an old JSON value is in a new one, which may have more keys and items.
func holds(now, old any) bool {
	switch old := old.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for key := range old {
			if !holds(now[key], old[key]) {
				return false
			}
		}
		return true
	case []any:
		now, _ := now.([]any)
		for i := range old {
			if i >= len(now) || !holds(now[i], old[i]) {
				return false
			}
		}
		return true
	}
	return now == old
}

func eventsIn(t *testing.T, text []byte) (events []any) {
	for line := range strings.Lines(string(text)) {
		if data, found := strings.CutPrefix(line, "data: "); found {
			var event any
			noError(t, json.Unmarshal([]byte(data), &event))
			events = append(events, event)
		}
	}
	return events
}

func TestAReleasedStateKeepsItsEventsCandidateAndRerun(t *testing.T) {
	s, samples := newStation(t), filepath.Join(samplesFolder, "released", "second")
	noError(t, os.CopyFS(s.path("state"), os.DirFS(filepath.Join(samples, "state"))))
	daemon := s.serve(t)
	launch(t, daemon)
	defer terminate(t, daemon)
	ask := func(command string) string {
		return mustRun(t, append(strings.Fields(command), "--http", s.path("http"))...)
	}

	client := http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", s.path("http"))
	}}}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://localhost/api/v1/events?after=0&follow=false", nil)
	noError(t, err)
	answer, err := client.Do(request)
	noError(t, err)
	served, err := io.ReadAll(answer.Body)
	noError(t, err)
	noError(t, answer.Body.Close())
	released, err := os.ReadFile(filepath.Join(samples, "events.txt"))
	noError(t, err)
	if old := eventsIn(t, released); len(old) != 4 || !holds(eventsIn(t, served), old) {
		t.Errorf("the events are\n%s\nbut were\n%s", served, released)
	}

	ask("db check")
	if accepted := ask("calib accept --instrument omega --json"); !strings.Contains(accepted, `"mean_dx": 4.12`) {
		t.Errorf("the candidate became %s", accepted)
	}

	mustRun(t, append(strings.Fields("replay --sim omega --swir-bands 2 --vnir-bands 2 --lines 160 --seed 1 --rate max --instrument omega --pass first"),
		"--feed", s.path("feed"))...)
	header, err := os.ReadFile(s.path("state", "passes", "omega", "first", "cube.hdr"))
	if err != nil || !strings.Contains(string(header), "lanczos") {
		t.Errorf("the rerun gave (%v)\n%s", err, header)
	}
}
