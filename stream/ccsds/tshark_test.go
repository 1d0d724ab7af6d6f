package ccsds

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// pcap returns a capture whose frames are the packets, under the first link type kept for private use.
func pcap(packets [][]byte) (file []byte) {
	words := func(values ...uint32) {
		for _, v := range values {
			file = binary.LittleEndian.AppendUint32(file, v)
		}
	}
	words(0xA1B2C3D4, 4<<16|2, 0, 0, 1<<18, 147)
	for _, packet := range packets {
		words(0, 0, uint32(len(packet)), uint32(len(packet)))
		file = append(file, packet...)
	}
	return file
}

func TestWiresharkReadsOurPackets(t *testing.T) {
	cubetest.Need(t, "tshark", "--version")
	// Wireshark knows one secondary header: ten bytes, starting with four coarse bytes and a fine one.
	l := testLayout()
	l.SecondaryBytes, l.Time.Fine, l.CRC = 10, 1, false
	l.Detectors[stream.SWIR].LineRate, l.Detectors[stream.VNIR].LineRate = 4, 8
	l.Detectors[stream.VNIR].Samples = 5
	start := epoch.Add(1000 * time.Second)
	packets := encode(t, l, 46, testLine(&l, start, stream.SWIR, 5461), testLine(&l, start, stream.VNIR, 3))

	args := []string{"-n", "-r", "-", "-o", `uat:user_dlts:"User 0 (DLT=147)","ccsds","0","","0",""`, "-T", "fields", "-E", "separator=/s"}
	for _, field := range strings.Fields("version type secheader apid seqflag seqnum length coarse_time fine_time length.error") {
		args = append(args, "-e", "ccsds."+field)
	}
	tshark := exec.Command("tshark", args...)
	tshark.Stdin = bytes.NewReader(pcap(packets))
	out, err := tshark.Output()
	must(t, err)
	got := strings.Fields(strings.ReplaceAll(string(out), "True", "1"))
	want := strings.Fields(`
		0 0 1  291 1 16383 39 2365 64
		0 0 1  291 0     0 39 2365 64
		0 0 1  291 2     1 29 2365 64
		0 0 1 1110 3     3 32 1000 96`)
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("tshark read\n%v, want\n%v", got, want)
	}
}
