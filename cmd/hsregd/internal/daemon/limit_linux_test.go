package daemon

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/stream"
)

// BenchmarkLimit gives the machine's limit for BenchmarkEndToEnd: the same bytes through loopback and onto the disk,
// synced as often, with no work on them. Like the daemon, it uses huge pages and no pacing.
func BenchmarkLimit(b *testing.B) {
	pass, path := enmap(), filepath.Join(b.TempDir(), results.ImageName)
	buffers, err := unix.Mmap(-1, 0, 64<<20, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	check(b, err)
	_ = unix.Madvise(buffers, unix.MADV_HUGEPAGE)
	clear(buffers)
	for b.Loop() {
		copyThroughLoopback(b, path, pass, buffers)
		b.StopTimer()
		check(b, os.Remove(path))
		b.StartTimer()
	}
	reportRate(b, len(pass[stream.SWIR].lines))
	check(b, unix.Munmap(buffers))
}

// copyThroughLoopback sends, receives and writes at the same time, as a pipeline does.
func copyThroughLoopback(b *testing.B, path string, pass take, buffers []byte) {
	const batch, tile = 16, 112 // a batch of EnMAP's lines is a whole number of pages
	const batches = 7
	lines, lineBytes := len(pass[0].lines), len(pass[0].lines[0])+len(pass[1].lines[0])
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	check(b, err)
	unpaced := net.Dialer{Control: func(_, _ string, c syscall.RawConn) error {
		return c.Control(func(fd uintptr) { _ = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, "reno") })
	}}
	out, err := unpaced.Dial("tcp", socket.Addr().String())
	check(b, err)
	in, err := socket.Accept()
	check(b, err)
	file, err := stream.OpenCubeFile(path, lineBytes, 0)
	check(b, err)
	go func() {
		for i := range 2 * lines {
			_, _ = out.Write(pass[i%2].lines[i/2]) // a failure shows at the other end
		}
		_ = out.Close()
	}()
	filled := make(chan []byte, batches-2)
	go func() {
		defer close(filled)
		for n := 0; ; n++ {
			pixels := buffers[n%batches*batch*lineBytes:][:batch*lineBytes]
			if _, err := io.ReadFull(in, pixels); err != nil {
				return
			}
			filled <- pixels
		}
	}()
	written := 0
	for pixels := range filled {
		check(b, file.WriteLines(written, pixels))
		if written += batch; written%tile == 0 {
			check(b, file.Sync())
		}
	}
	if check(b, errors.Join(file.Sync(), file.Close(), in.Close(), socket.Close())); written != lines {
		b.Fatalf("%d of %d lines were written", written, lines)
	}
}
