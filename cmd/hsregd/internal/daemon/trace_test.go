package daemon

import (
	"bytes"
	"encoding/hex"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/store"
)

// tracedCalls are all by which the daemon changes a file or answers a sender.
const tracedCalls = "openat,mkdirat,linkat,unlinkat,/^renameat,/^ftruncate,write,pwrite64,pwritev,fsync,fdatasync"

// systemCall is a line of strace -f -y -xx.
type systemCall struct {
	// began and ended are places in the trace.
	began, ended int
	name         string
	// arguments has the arguments without their texts, which are in texts. file is the path of the first.
	arguments []string
	texts     [][]byte
	file      string
	// result is negative for a failure.
	result int
}

var callPattern = regexp.MustCompile(`^(\w+)\((.*)\) += (-?\d+)`)

func unescape(text string) []byte {
	if plain, err := hex.DecodeString(strings.ReplaceAll(text, `\x`, "")); err == nil {
		return plain
	}
	return []byte(text)
}

// parseTrace returns the calls in the order in which they ended.
func parseTrace(trace string) (calls []systemCall) {
	unfinished := map[string]systemCall{}
	for at, line := range strings.Split(trace, "\n") {
		thread, line, _ := strings.Cut(line, " ")
		line = strings.TrimSpace(line)
		c := systemCall{began: at, ended: at}
		if start, ok := strings.CutSuffix(line, " <unfinished ...>"); ok {
			unfinished[thread] = systemCall{began: at, name: start}
			continue
		} else if _, end, ok := strings.Cut(line, " resumed>"); ok {
			c.began, line = unfinished[thread].began, unfinished[thread].name+end
		}
		var bare string
		for i, part := range strings.Split(line, `"`) {
			if i%2 == 0 {
				bare += part
			} else {
				c.texts = append(c.texts, unescape(part))
			}
		}
		if match := callPattern.FindStringSubmatch(bare); match != nil {
			c.name, c.arguments = match[1], strings.Split(match[2], ", ")
			c.result, _ = strconv.Atoi(match[3])
			descriptor, file, _ := strings.Cut(c.arguments[0], "<")
			file, _, _ = strings.Cut(file, ">")
			c.arguments[0], c.file = descriptor, string(unescape(file))
			calls = append(calls, c)
		}
	}
	return calls
}

// machine follows a trace: what it does to the disk under one folder, and what it acknowledges.
type machine struct {
	t    *testing.T
	path string
	root *inode
	// open has the files by descriptor, and offsets the place of the next plain write to each.
	open    map[string]*inode
	offsets map[string]int
	// acknowledged is the last that a sender has been told.
	acknowledged reply
	// failedSyncs counts them, and failedMeta those that came right after a write of a meta page of bbolt.
	failedSyncs, failedMeta int
	metaWritten             bool
}

func newMachine(t *testing.T, path string) *machine {
	return &machine{t: t, path: path, root: newFolder(), open: map[string]*inode{}, offsets: map[string]int{}}
}

// find returns what a path names, or nil if that is not modelled.
func (m *machine) find(path string) *inode {
	path = filepath.Clean(path)
	if descriptor, ok := strings.CutPrefix(path, "/proc/self/fd/"); ok {
		return m.open[descriptor]
	}
	if path == m.path {
		return m.root
	}
	if !strings.HasPrefix(path, m.path) {
		return nil
	}
	if folder := m.find(filepath.Dir(path)); folder != nil {
		return folder.cached[filepath.Base(path)]
	}
	return nil
}

// name gives a path to an inode, or removes it for nil.
func (m *machine) name(at int, path string, n *inode) {
	if folder := m.find(filepath.Dir(path)); folder != nil {
		folder.rename(at, map[string]*inode{filepath.Base(path): n})
	}
}

// follow takes a call, and reports whether it changed what a power cut could leave or must keep.
func (m *machine) follow(c *systemCall, kept func() bool) bool {
	syncs := strings.HasSuffix(c.name, "sync")
	if c.result < 0 && !syncs {
		return false
	}
	if strings.HasSuffix(c.name, "at") || c.name == "renameat2" {
		return m.followNames(c)
	}
	if strings.HasPrefix(c.file, "socket:") {
		return m.followAnswer(c.texts[0])
	}
	if !strings.HasPrefix(c.file, m.path) {
		return false
	}
	file, database := m.open[c.arguments[0]], filepath.Base(c.file) == store.FileName
	place, _ := strconv.Atoi(c.arguments[len(c.arguments)-1])
	switch {
	case syncs:
		file.sync(c.began, c.result < 0, kept)
		if c.result < 0 {
			m.failedSyncs++
		}
		if c.result < 0 && database && m.metaWritten {
			m.failedMeta++
		}
	case strings.HasPrefix(c.name, "ftruncate"):
		file.truncate(c.ended, place)
	case c.name == "write":
		file.write(c.ended, m.offsets[c.arguments[0]], c.texts[0][:c.result])
		m.offsets[c.arguments[0]] += c.result
	default:
		file.write(c.ended, place, bytes.Join(c.texts, nil)[:c.result])
	}
	if database {
		m.metaWritten = !syncs && place < 2*4096
	}
	// A line's checksum is written for every line, and would take most of the cuts.
	return syncs || filepath.Ext(c.file) != ".crc"
}

func (m *machine) followNames(c *systemCall) bool {
	path := string(c.texts[len(c.texts)-1])
	switch source := string(c.texts[0]); c.name {
	case "openat":
		flags, n := c.arguments[2], m.find(path)
		if strings.Contains(flags, "O_TMPFILE") {
			n = new(inode)
		} else if n == nil && strings.Contains(flags, "O_CREAT") {
			n = new(inode)
			m.name(c.ended, path, n)
		} else if n != nil && strings.Contains(flags, "O_TRUNC") {
			n.truncate(c.ended, 0)
		}
		descriptor := strconv.Itoa(c.result)
		m.open[descriptor], m.offsets[descriptor] = n, 0
	case "mkdirat":
		m.name(c.ended, path, newFolder())
	case "linkat":
		m.name(c.ended, path, m.find(source))
	case "unlinkat":
		m.name(c.ended, path, nil)
	default:
		if filepath.Dir(source) != filepath.Dir(path) {
			m.t.Fatalf("a rename between folders is not modelled: %s", path)
		}
		m.find(filepath.Dir(path)).rename(c.ended, map[string]*inode{filepath.Base(source): nil, filepath.Base(path): m.find(source)})
	}
	return strings.HasPrefix(path, m.path)
}

func (m *machine) followAnswer(frame []byte) bool {
	if !bytes.HasPrefix(frame, []byte("HS\x01\x10")) && !bytes.HasPrefix(frame, []byte("HS\x01\x11")) {
		return false // neither a welcome nor an ack
	}
	a, err := readAnswer(bytes.NewReader(frame))
	check(m.t, err)
	if a.lines < m.acknowledged.lines {
		m.t.Fatalf("%d lines were acknowledged, and then %d", m.acknowledged.lines, a.lines)
	}
	a.done = a.done || m.acknowledged.done
	m.acknowledged = a
	return true
}
