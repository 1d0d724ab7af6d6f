package wire

import (
	"fmt"

	"github.com/tinylib/msgp/msgp"

	"github.com/hsregd/hsregd/stream"
)

// Item is a frame that follows the hello. Number is a line's own, or in an End the number of lines.
type Item struct {
	Kind Kind
	stream.Line
	// Sum is the CRC-32 of the line's pixels, in a Line and in a Check. It is zero for a lost line.
	Sum uint32
}

// noDetector marks an item whose message named none.
const noDetector = stream.VNIR + 1

func (i *Item) entries(c *coder) {
	value(c, "detector", true, &i.Detector, appendDetector, readDetector)
	if i.Kind == End {
		c.int("lines", &i.Number)
		return
	}
	c.int("number", &i.Number)
	c.int64("time", &i.Time)
	if i.Kind == Check {
		value(c, "crc", true, &i.Sum, msgp.AppendUint32, msgp.ReadUint32Bytes)
	}
}

func appendDetector(b []byte, d stream.Detector) []byte { return msgp.AppendString(b, d.String()) }

func readDetector(b []byte) (stream.Detector, []byte, error) {
	name, rest, err := msgp.ReadStringZC(b)
	for d := range noDetector {
		if err != nil || string(name) == d.String() {
			return d, rest, err
		}
	}
	return noDetector, rest, fmt.Errorf("%.40q is neither swir nor vnir", name)
}

// Status is the daemon's welcome, and each of its acknowledgements. It covers only what is durable.
type Status struct {
	// Lines counts the lines of the cube, and Done says that they are all of them.
	Lines int
	Done  bool
	// Detectors is indexed by [stream.Detector].
	Detectors [2]Position
	// Recheck counts each detector's lines from Next on that are asked for only to be compared. A Check will
	// do for them.
	Recheck [2]int
	// Memory, in a welcome, is the number of bytes that the daemon set aside for the pass. Warning is
	// something doubtful: in a welcome about the hello, and in the last ack about the pass.
	Memory  int64
	Warning string
	// Verdict, in the last ack, is good, doubtful or bad, and Reasons says why. Older daemons leave both empty.
	Verdict, Reasons string
}

// Position is how far one detector has come.
type Position struct {
	// Next is the first line that a sender must still be able to send. Once the pass is done, it is the
	// number of lines.
	Next int
	// Gaps counts the lines that the daemon has had to do without, among those before Next + Status.Recheck.
	Gaps int
}

func (s *Status) entries(c *coder) {
	c.int("lines", &s.Lines)
	c.bool("done", &s.Done)
	for d := range s.Detectors {
		if c.has(stream.Detector(d).String(), true) {
			c.nested(standing{&s.Detectors[d], &s.Recheck[d]})
		}
	}
	c.int64("memory", &s.Memory)
	c.text("warning", &s.Warning)
	c.text("verdict", &s.Verdict)
	c.text("reasons", &s.Reasons)
}

// standing is one detector's part of a status.
type standing struct {
	*Position
	recheck *int
}

func (p standing) entries(c *coder) {
	c.int("next", &p.Next)
	c.int("gaps", &p.Gaps)
	c.int("recheck", p.recheck)
}

// Code is the class of a Refusal.
type Code string

// The codes. Trying again may help with those from Corrupt on.
const (
	Malformed    Code = "malformed"    // not a frame, or not the one that may come here
	Unsupported  Code = "unsupported"  // another version of the protocol
	Unauthorized Code = "unauthorized" // no token, or the wrong one
	Invalid      Code = "invalid"      // a name, geometry, shape or line number that cannot be taken
	Conflict     Code = "conflict"     // the pass's name is in use for other data
	Corrupt      Code = "corrupt"      // a checksum does not match
	Busy         Code = "busy"         // no memory or no connection to spare just now
	Storage      Code = "storage"      // the disk is full or failing
	Timeout      Code = "timeout"      // the sender said nothing for too long
	Stopping     Code = "stopping"     // the daemon is shutting down
)

// Refusal is the reason for which the daemon ends a connection.
type Refusal struct {
	Code   Code
	Reason string
	// Retry says that the same pass may succeed on a new connection.
	Retry bool
}

// Refusef returns a refusal with a formatted reason.
func Refusef(code Code, format string, args ...any) *Refusal {
	retry := code == Corrupt || code == Busy || code == Storage || code == Timeout || code == Stopping
	return &Refusal{code, fmt.Sprintf(format, args...), retry}
}

func (r *Refusal) Error() string { return r.Reason + " (" + string(r.Code) + ")" }

func (r *Refusal) entries(c *coder) {
	c.text("code", (*string)(&r.Code))
	c.text("reason", &r.Reason)
	c.bool("retry", &r.Retry)
}
