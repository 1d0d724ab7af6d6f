// Package api is the daemon's JSON interface over HTTP, and its client.
package api

import "time"

// Live is what only a running daemon knows. Its method is called from any goroutine, and must not wait
// for a feed.
type Live interface {
	Status() Status
}

// Status is the state of a daemon at one moment.
type Status struct {
	Version string    `json:"version"`
	Started time.Time `json:"started,omitzero"`
	// Ready is true while feeds are taken.
	Ready bool `json:"ready"`
	// Feeds lists the addresses that take feeds, as replay's --feed would name them.
	Feeds []string `json:"feeds"`
	// MemoryBytes is what the open passes have taken of MemoryBudgetBytes.
	MemoryBytes       int64   `json:"memory_bytes"`
	MemoryBudgetBytes int64   `json:"memory_budget_bytes"`
	Links             []Link  `json:"links"`
	Open              []Open  `json:"open_passes"`
	Alarms            []Alarm `json:"alarms"`
	// Reruns lists the passes that are to be made again.
	Reruns []Rerun `json:"reruns,omitempty"`
}

// Link is one source of lines, such as a connection.
type Link struct {
	// Kind names the protocol, and Peer the other end.
	Kind string `json:"kind"`
	Peer string `json:"peer"`
	// Instrument and Pass are empty until the link has named them.
	Instrument string `json:"instrument"`
	Pass       string `json:"pass"`
	// State is one word, such as receiving, idle, stalled, closed or failed. Detail says more.
	State  string `json:"state"`
	Detail string `json:"detail"`
	Lines  int    `json:"lines"`
	// LinesPerSecond is the recent rate of lines, of both detectors together.
	LinesPerSecond float64   `json:"lines_per_second"`
	LastLine       time.Time `json:"last_line,omitzero"`
}

// Open is a pass that is in a pipeline now.
type Open struct {
	Instrument string `json:"instrument"`
	Pass       string `json:"pass"`
	// Lines counts the fixed lines that are durable, and Backlog those received that are not yet.
	Lines   int `json:"lines"`
	Backlog int `json:"backlog"`
	// LinesPerSecond is the recent rate of fixed lines.
	LinesPerSecond float64 `json:"lines_per_second"`
	// Gaps and Dropped count the lines of both detectors that never came, and that found no room.
	Gaps    int `json:"gaps"`
	Dropped int `json:"dropped"`
	// LatencySeconds is the time from the latest tile's last line until it was durable.
	LatencySeconds float64 `json:"latency_seconds"`
}

// Alarm is something wrong that lasts.
type Alarm struct {
	// Name is the alarm's fixed name, and Detail says what is wrong and what to do.
	Name   string `json:"name"`
	Detail string `json:"detail"`
	// Instrument is empty if the alarm concerns the whole daemon.
	Instrument string    `json:"instrument"`
	Since      time.Time `json:"since,omitzero"`
}
