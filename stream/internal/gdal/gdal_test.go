package gdal

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream/internal/cubetest"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

// mock serves on the first free loopback port of a range, and counts its connections.
func mock(t *testing.T) (url string, connections *atomic.Int32) {
	connections = new(atomic.Int32)
	server := &http.Server{Handler: http.NotFoundHandler(), ConnState: func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}}
	for port := 22400; port < 22500; port++ {
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		if err == nil {
			go func() { _ = server.Serve(listener) }() // it ends with Close
			t.Cleanup(func() { cubetest.Must(t, server.Close()) })
			return "http://" + listener.Addr().String(), connections
		}
	}
	t.Fatal("no port is free")
	return "", nil
}

func TestTheNetworkIsOff(t *testing.T) {
	cubetest.Need(t, "gdalinfo", "--version")
	url, connections := mock(t)
	folder := t.TempDir()
	const vrt = `<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand dataType="Byte" band="1">
		<SimpleSource><SourceFilename>%s</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>`
	var path string
	for _, source := range []string{url + "/x.tif", `NETCDF:"` + url + `/x.nc":v`, "/vsicurl/" + url + "/x.tif"} {
		path = cubetest.File(t, folder, "x.vrt", fmt.Sprintf(vrt, source))
		if cubetest.Drain(Open(t.Context(), path, Choice{})) == nil {
			t.Errorf("%s gave pixels", source)
		}
	}
	// Without the settings, only the kernel is in the way.
	bare := []string{"env", "-i", "PATH=" + os.Getenv("PATH"), "gdalinfo", "-checksum", path}
	if runtime.GOOS == "linux" {
		_, err := run(t.Context(), folder, maxOutput, bare[0], bare[1:]...)
		cubetest.Must(t, err)
	}
	if n := connections.Load(); n != 0 {
		t.Errorf("GDAL connected %d times", n)
	}
	cubetest.Run(t, bare...)
	if connections.Load() == 0 {
		t.Error("GDAL does not connect even when it is free to, so this test shows nothing")
	}
}

func TestAProgramIsStoppedAndBounded(t *testing.T) {
	cubetest.Need(t, "sh", "-c", "true")
	folder := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		for ctx.Err() == nil && raw.Size(filepath.Join(folder, "started")) < 0 {
			time.Sleep(time.Millisecond)
		}
		cancel()
	}()
	if _, err := run(ctx, folder, 100, "sh", "-c", ": >started; exec sleep 3600"); !errors.Is(err, context.Canceled) {
		t.Errorf("a stopped program gives %v", err)
	}
	if runtime.GOOS != "linux" {
		return
	}
	// The limit is set just after the start.
	_, err := run(t.Context(), folder, 4096, "sh", "-c", `while [ "$(ulimit -f)" = unlimited ]; do :; done; exec head -c 100000 /dev/zero >large`)
	if size := raw.Size(filepath.Join(folder, "large")); err == nil || size != 4096 {
		t.Errorf("a file grew to %d bytes, with error %v", size, err)
	}
}

func FuzzArrays(f *testing.F) {
	f.Add([]byte(`{"dimensions": [{"name": "x", "full_name": "/x", "size": 2}], "groups": {"g": {"arrays": {
		"v": {"datatype": "Byte", "dimensions": ["/x", {"name": "y", "size": 3}, {"name": "band", "size": 4}]}}}}}`))
	f.Fuzz(func(t *testing.T, listing []byte) {
		var a Arrays
		if a.parse(listing) != nil {
			return
		}
		chosen, _, _ := a.choose("")
		for _, v := range chosen {
			order, _ := a.orderOf(v, "")
			if order[0] == order[1] || order[1] == order[2] || order[0] == order[2] {
				t.Errorf("the axes are %v", order)
			}
			if c, err := a.open(v, order); err == nil {
				cubetest.Must(t, c.info.Check())
			}
		}
	})
}
