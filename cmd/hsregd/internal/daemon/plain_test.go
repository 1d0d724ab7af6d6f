package daemon

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"net"
	"slices"
	"time"

	"github.com/tinylib/msgp/msgp"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// reply is any of the daemon's frames.
type reply struct {
	lines        int
	done, retry  bool
	next, gaps   [2]int
	code, remark string
}

// readAnswer decodes a frame of the daemon's without package wire.
func readAnswer(r io.Reader) (a reply, err error) {
	header := make([]byte, 20)
	if _, err := io.ReadFull(r, header); err != nil {
		return a, err
	}
	body := make([]byte, binary.BigEndian.Uint32(header[4:]))
	if _, err := io.ReadFull(r, body); err != nil {
		return a, err
	}
	message, _, err := msgp.ReadMapStrIntfBytes(body, nil)
	number := func(m map[string]any, key string) int {
		signed, _ := m[key].(int64)
		unsigned, _ := m[key].(uint64)
		return int(signed) + int(unsigned)
	}
	a.lines = number(message, "lines")
	a.done, a.retry = message["done"] == true, message["retry"] == true
	a.code, _ = message["code"].(string)
	reason, _ := message["reason"].(string)
	warning, _ := message["warning"].(string)
	a.remark = reason + warning
	for d := range a.next {
		own, _ := message[stream.Detector(d).String()].(map[string]any)
		a.next[d], a.gaps[d] = number(own, "next"), number(own, "gaps")
	}
	return a, err
}

func plainFrame(kind wire.Kind, message map[string]any, pixels []byte) []byte {
	body, _ := msgp.AppendMapStrIntf(nil, message) // it holds only texts, numbers and maps
	header := []byte{'H', 'S', 1, byte(kind)}
	for _, n := range []uint32{uint32(len(body)), uint32(len(pixels)), crc32.ChecksumIEEE(pixels)} {
		header = binary.BigEndian.AppendUint32(header, n)
	}
	header = binary.BigEndian.AppendUint32(header, crc32.ChecksumIEEE(slices.Concat(header, body)))
	return slices.Concat(header, body, pixels)
}

// plain is the least sender that the protocol allows: it sends no check frames, and keeps its detectors in
// step by their line numbers.
type plain struct {
	take
	offsetY int
	// until, if not zero, is the line before which it stops, to leave once half as many are durable.
	until int
	// mute sends the ends and no lines.
	mute bool
}

// sendPlain uses one connection, and returns all the daemon's answers.
func (r *rig) sendPlain(name string, p plain) (answers []reply) {
	conn, err := net.Dial("tcp", r.FeedAddress())
	check(r.t, err)
	defer conn.Close() //nolint:errcheck // only the answers count
	check(r.t, conn.SetDeadline(time.Now().Add(5*time.Minute)))
	hello := map[string]any{"instrument": passID(name).Instrument, "pass": passID(name).Name, "offset_y": p.offsetY}
	for d := range p.take {
		f := &p.take[d].info
		hello[stream.Detector(d).String()] = map[string]any{"samples": f.Samples, "bands": f.Bands, "type": f.Type.String()}
	}
	_, err = conn.Write(plainFrame(1, hello, nil))
	check(r.t, err)
	for {
		a, err := readAnswer(conn)
		check(r.t, err)
		answers = append(answers, a)
		if a.done || a.code != "" || p.until > 0 && a.lines >= p.until/2 {
			return answers
		}
		if len(answers) == 1 {
			go func() { _, _ = conn.Write(p.frames(a.next)) }() // a refusal says why it failed
		}
	}
}

func (p *plain) frames(from [2]int) []byte {
	var all bytes.Buffer
	for line := 0; line <= max(p.take[0].info.Lines, p.take[1].info.Lines) && (p.until == 0 || line < p.until); line++ {
		for d := range p.take {
			name, own := stream.Detector(d).String(), &p.take[d]
			if line == own.info.Lines {
				all.Write(plainFrame(wire.End, map[string]any{"detector": name, "lines": line}, nil))
			} else if line >= from[d] && line < own.info.Lines && !p.mute {
				all.Write(plainFrame(wire.Line, map[string]any{"detector": name, "number": line}, own.lines[line%len(own.lines)]))
			}
		}
	}
	return all.Bytes()
}

func last(answers []reply) reply { return answers[len(answers)-1] }

// blankFrom returns the take with zeros in all its lines from one on.
func (t take) blankFrom(first int) take {
	for d := range t {
		t[d].lines = slices.Clone(t[d].lines)
		for line := first; line < len(t[d].lines); line++ {
			t[d].lines[line] = make([]byte, len(t[d].lines[line]))
		}
	}
	return t
}

// cut returns the first lines of the take.
func (t take) cut(lines int) take {
	t[0].info.Lines, t[1].info.Lines = lines, lines
	return t
}
