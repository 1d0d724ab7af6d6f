// Package transport moves CCSDS space packets over TCP, UDP and files. A [Link] is the receiving end,
// and [Endpoint.Connect] gives the sending one.
//
// It is a building block: the daemon and the replay command are made with it.
package transport

import (
	"errors"
	"fmt"
	"os"
	"time"
	"unsafe"

	"github.com/hsregd/hsregd/stream/ccsds"
)

// Kind is a way for packets to arrive.
type Kind string

// The kinds, named for what the receiver does.
const (
	// Listen takes one TCP connection at a time.
	Listen Kind = "listen"
	// Dial connects to a TCP server, again and again if need be.
	Dial Kind = "dial"
	// UDP takes datagrams of one or more whole packets.
	UDP Kind = "udp"
	// Folder reads the packet files that appear in a folder.
	Folder Kind = "folder"
)

// Endpoint is where a receiver gets its packets.
type Endpoint struct {
	Kind Kind
	// Address is HOST:PORT, or the folder's path. For UDP, the host may be an IPv4 multicast group, and
	// then %INTERFACE may follow it.
	Address string
}

func (e Endpoint) String() string { return string(e.Kind) + " " + e.Address }

func (e Endpoint) unknown() error { return fmt.Errorf("there is no transport %q", e.Kind) }

// Handler takes a link's passes, and hears of its troubles.
type Handler interface {
	ccsds.Handler
	// LeavePass says that the open pass, if there is one, will be sent again from its start. ClosePass
	// follows, and must not take it for whole.
	LeavePass()
	// Trouble reports an error that the link outlives: a transport's, one of the handler's own, or
	// the cause of a loss, once for each pass.
	Trouble(err error)
}

// FileOpener is a [Handler] that opens a folder's files for its link, and so can refuse one that leads elsewhere.
type FileOpener interface {
	OpenFile(path string) (*os.File, error)
}

// ErrAgain, wrapped in a handler's error, says that the pass was not stored but may be later. A folder
// then keeps its files and reads them again; on a socket, the next line opens a new pass.
var ErrAgain = errors.New("to be tried again")

// ErrPartial, wrapped in a handler's error, says that the pass goes on but has lost lines. A folder then puts
// its files in partial, and not in failed.
var ErrPartial = errors.New("the pass has lost lines")

// Status is a link's state and counts.
type Status struct {
	ccsds.Stats
	// Address is the link's own, with the port that it got. Peer is the other end of a TCP connection, the
	// latest sender of a datagram, or the file being read; it is empty while there is none.
	Address string `json:"address"`
	Peer    string `json:"peer,omitempty"`
	Bytes   uint64 `json:"bytes"`
	// Dropped counts the datagrams that found the queue full.
	Dropped uint64 `json:"dropped"`
}

// PassName names a pass by its start, such as 20240501T103000.000Z.
func PassName(start time.Time) string {
	return start.UTC().Round(time.Millisecond).Format("20060102T150405.000Z")
}

// Memory returns about how many bytes a link takes.
func Memory(k Kind, layout *ccsds.Layout) (bytes int64) {
	bytes = layout.ReceiverBytes()
	switch k {
	case UDP:
		return bytes + udpQueueBytes + udpQueueBytes/leastCharge*int64(unsafe.Sizeof(datagram{}))
	case Folder:
		return bytes + 2*(maxOpen+1)*ccsds.ScannerBytes
	}
	return bytes + ccsds.ScannerBytes
}
