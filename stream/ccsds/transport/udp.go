package transport

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"time"
)

// udpQueueBytes is the size of a UDP link's queue, which holds the datagrams that come while a pass is being
// opened or closed. The system's own buffer is often too small for one line.
const udpQueueBytes = 32 << 20

const (
	maxDatagram = 1 << 16
	// leastCharge is the least that a datagram takes of the queue, which bounds their number.
	leastCharge = 512
)

// datagram is an entry of the queue. charge is what it takes of the ring, with any end skipped before it.
type datagram struct {
	data   []byte
	from   netip.AddrPort
	charge int
}

// udp reads datagrams on a goroutine that never waits for the link.
type udp struct {
	socket        *net.UDPConn
	address, peer string
	from          netip.AddrPort
	queue         chan datagram
	used          atomic.Int64
	dropped       atomic.Uint64
	// held is the charge of the datagram that the link is working on.
	held  int
	timer *time.Timer
}

func listenUDP(address string, queueBytes int) (*udp, error) {
	socket, bound, err := bindUDP(address)
	if err != nil {
		return nil, err
	}
	u := &udp{
		socket: socket, address: bound,
		queue: make(chan datagram, queueBytes/leastCharge), timer: time.NewTimer(tick),
	}
	_ = u.socket.SetReadBuffer(udpQueueBytes) // a wish: Linux grants up to net.core.rmem_max
	go u.fill(make([]byte, queueBytes))
	return u, nil
}

// fill queues datagrams one after another in a ring, until the socket is closed.
func (u *udp) fill(ring []byte) {
	defer close(u.queue)
	buffer, head := make([]byte, maxDatagram), 0
	for {
		n, from, err := u.socket.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		start, size := head, max(n, leastCharge)
		charge := size
		if start+size > len(ring) {
			start, charge = 0, size+len(ring)-head
		}
		if err != nil || u.used.Load()+int64(charge) > int64(len(ring)) {
			u.dropped.Add(1)
			continue
		}
		u.used.Add(int64(charge))
		copy(ring[start:], buffer[:n])
		head = start + size
		u.queue <- datagram{ring[start : start+n], from, charge}
	}
}

func (u *udp) next(context.Context) ([]byte, error) {
	u.used.Add(-int64(u.held))
	u.held = 0
	var d datagram
	select {
	case d = <-u.queue:
	default:
		u.timer.Reset(tick)
		select {
		case d = <-u.queue:
		case <-u.timer.C:
			return nil, nil
		}
	}
	if u.held = d.charge; d.from != u.from {
		u.from, u.peer = d.from, d.from.String()
	}
	return d.data, nil
}

func (u *udp) describe(s *Status) { s.Address, s.Peer, s.Dropped = u.address, u.peer, u.dropped.Load() }

func (u *udp) close() error { return u.socket.Close() }
