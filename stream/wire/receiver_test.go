package wire

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/tinylib/msgp/msgp"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// raw is a message that is already encoded.
type raw []byte

func rawFrame(kind Kind, message raw, pixels []byte) []byte {
	be := binary.BigEndian
	h := be.AppendUint32(be.AppendUint32([]byte{'H', 'S', protocolVersion, byte(kind)}, uint32(len(message))), uint32(len(pixels)))
	h = be.AppendUint32(h, stream.Checksum(pixels))
	return bytes.Join([][]byte{be.AppendUint32(h, headerSum(h, message)), message, pixels}, nil)
}

// loose is a message as a loosely typed language would make it.
type loose = map[string]any

func looseFrame(kind Kind, m loose, pixels []byte) []byte {
	message, err := msgp.AppendMapStrIntf(nil, m)
	if err != nil {
		panic(err)
	}
	return rawFrame(kind, message, pixels)
}

func looseHello(changes loose) []byte {
	small := loose{"samples": 2, "bands": 1, "type": "uint16"}
	m := loose{"instrument": "i", "pass": "p", "swir": small, "vnir": small}
	for key, value := range changes {
		m[key] = value
	}
	return looseFrame(kindHello, m, nil)
}

func receiverOf(r io.Reader) *Receiver {
	return NewReceiver(struct {
		io.Reader
		io.Writer
	}{r, io.Discard})
}

// readAll decodes a sender's side of a connection, as the daemon would.
func readAll(r io.Reader) (h *Hello, items []Item, err error) {
	receiver := receiverOf(r)
	if h, err = receiver.Hello(); err != nil {
		return nil, nil, err
	} else if err := h.Check(); err != nil {
		return nil, nil, Refusef(Invalid, "%v", err)
	} else if h.BufferBytes() > 1<<16 {
		return h, nil, nil
	}
	for {
		item, err := receiver.Next()
		if errors.Is(err, io.EOF) {
			return h, items, nil
		} else if err != nil {
			return h, items, err
		}
		items = append(items, *item)
		items[len(items)-1].Pixels = bytes.Clone(item.Pixels)
	}
}

func TestHelloKeepsEverything(t *testing.T) {
	full := stream.Format{
		Samples: 3, Bands: 2, Type: stream.Float32, Wavelengths: []float64{400.5, 500}, FWHM: []float64{5, 6}, BandNames: []string{"blå", ""},
		Bad: []bool{false, true}, Gains: []float64{2, 3}, Offsets: []float64{-1, 0}, ReflectanceScale: 1e4, NoData: math.NaN(), HasNoData: true, Special: []float64{-2},
	}
	place := &cube.Map{Transform: [6]float64{1, 2, 0, 4, 0, -2}, System: cube.System{EPSG: 4326, Geographic: true, WKT: "w", ENVIName: []string{"UTM", "33"}, ENVIProjection: "p"}}
	want := Hello{"i", "p", "secret", "vnir", [2]cube.Keys{{"sun elevation": "41.5", "note": "a = b"}}, [2]string{"dark d.hdr"}, true, Description{
		[2]stream.Format{full, {Samples: 6, Bands: 1, Type: stream.Int8, HasNoData: true}}, [2]*cube.Map{place}, 2, 1.5, -3, 0.25,
	}}
	got, _, err := readAll(bytes.NewReader(new(frameWriter).head(kindHello, &want, 0, 0)))
	cubetest.Must(t, err)
	if diff := cmp.Diff(&want, got, cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
}

func TestLooseSendersAreUnderstood(t *testing.T) {
	swir := loose{"samples": uint8(2), "bands": int64(2), "type": "uint8", "wavelengths": []any{1000, float32(1100.5)}, "no_data": 0, "fwhm": nil}
	r := receiverOf(bytes.NewReader(looseHello(loose{"swir": swir, "token": nil, "scale_x": uint64(1), "colour": loose{"deep": []any{1, loose{}}}})))
	h, err := r.Hello()
	cubetest.Must(t, err)
	want := stream.Format{Samples: 2, Bands: 2, Type: stream.Uint8, Wavelengths: []float64{1000, 1100.5}, HasNoData: true}
	if diff := cmp.Diff(want, h.Formats[stream.SWIR]); diff != "" || h.ScaleX != 1 {
		t.Error(diff, h.ScaleX)
	}
	if warning, _ := r.Welcome(Status{}); !strings.Contains(warning, `"colour"`) {
		t.Errorf("warning %q", warning)
	}
}

func TestBadFramesAreRefusedWithTheirCause(t *testing.T) {
	hello, pixels := looseHello(nil), []byte{1, 2, 3, 4}
	line := looseFrame(Line, loose{"detector": "swir", "number": 0}, pixels)
	after := func(frame []byte) []byte { return append(bytes.Clone(hello), frame...) }
	with := func(frame []byte, at int, b byte) []byte {
		frame = bytes.Clone(frame)
		frame[at] = b
		return frame
	}
	swir := func(key string, value any) []byte {
		return looseHello(loose{"swir": loose{"samples": 2, "bands": 1, "type": "uint16"}, "vnir": loose{"samples": 2, "bands": 1, "type": "uint16", key: value}})
	}
	hugeList := append(msgp.AppendString(append(msgp.AppendString([]byte{0x81}, "swir"), 0x81), "fwhm"), 0xdd, 0x7f, 0xff, 0xff, 0xff)
	deep := append(msgp.AppendString([]byte{0x81}, "x"), bytes.Repeat([]byte{0x91}, 1<<20)...)
	for _, c := range []struct {
		input []byte
		code  Code
		says  string
	}{
		{[]byte("GET / HTTP/1.1\r\n\r\n"), Malformed, "another protocol"},
		{[]byte{0x16, 3, 1, 0, 0}, Malformed, "TLS"},
		{with(hello, 2, 2), Unsupported, "version 2"},
		{with(hello, 4, 0xff), Malformed, "at most 2097152"},
		{with(hello, 30, '!'), Corrupt, "CRC-32"},
		{line, Malformed, "must be a hello"},
		{rawFrame(kindHello, raw{0x80}, pixels), Malformed, "only a line has any"},
		{rawFrame(kindHello, raw{0x80, 0}, nil), Malformed, "1 bytes follow"},
		{rawFrame(kindHello, raw{0x80}, nil), Invalid, "describes both detectors"},
		{rawFrame(kindHello, hugeList, nil), Malformed, "a list of 2147483647"},
		{rawFrame(kindHello, deep, nil), Malformed, `"x"`},
		{looseHello(loose{"only": "tir"}), Invalid, "swir or vnir"},
		{looseHello(loose{"scale_y": math.NaN()}), Invalid, "scale along track"},
		{swir("type", "complex"), Malformed, "unknown sample type"},
		{swir("samples", "two"), Malformed, `"vnir": "samples"`},
		{swir("samples", 1<<20), Invalid, "1048576 samples"},
		{swir("wavelengths", []any{1, 2}), Invalid, "2 wavelengths for 1 bands"},
		{swir("map", loose{"transform": []any{1}}), Malformed, "six numbers"},
		{swir("map", loose{"epsg": 4326}), Invalid, "transform"},
		{after(hello), Malformed, "cannot follow the hello"},
		{after(with(line, 6, 0x7f)), Malformed, "at most 4096"},
		{after(with(line, len(line)-1, 9)), Corrupt, "pixels of swir line 0"},
		{after(looseFrame(Line, loose{"detector": "swir", "number": 7}, pixels[:3])), Invalid, "line 7 has 3 bytes"},
		{after(looseFrame(Line, loose{"detector": "swir"}, pixels)), Malformed, `"number"`},
		{after(looseFrame(Line, loose{"number": 0}, pixels)), Malformed, `"detector"`},
		{after(looseFrame(Line, loose{"detector": "SWIR", "number": 0}, pixels)), Malformed, "neither swir nor vnir"},
		{after(looseFrame(End, loose{"detector": "vnir", "lines": -1}, nil)), Malformed, `"lines"`},
		{append(looseHello(loose{"only": "vnir"}), line...), Invalid, "for vnir only"},
	} {
		_, _, err := readAll(bytes.NewReader(c.input))
		if r, ok := errors.AsType[*Refusal](err); !ok || r.Code != c.code || !strings.Contains(r.Reason, c.says) {
			t.Errorf("got %v, want %s with %q", err, c.code, c.says)
		}
	}
}

func capture(t testing.TB) []byte {
	data, err := os.ReadFile("../../testdata/released/v1.capture")
	cubetest.Must(t, err)
	return data
}

// The capture is never made again: it stands for the senders that are in the field.
func TestVersion1CaptureOpens(t *testing.T) {
	h, items, err := readAll(iotest.OneByteReader(bytes.NewReader(capture(t))))
	cubetest.Must(t, err)
	if h.Instrument != "lab" || h.Pass != "capture" || h.ScaleY != 1 || h.Formats[stream.VNIR].Wavelengths[1] != 860.5 || h.Formats[stream.SWIR].NoData != 65535 {
		t.Errorf("hello %+v", h)
	}
	line := func(d stream.Detector, number int, time int64, pixels ...byte) Item {
		return Item{Line, stream.Line{Detector: d, Number: number, Time: time, Pixels: pixels}, stream.Checksum(pixels)}
	}
	want := []Item{
		line(stream.VNIR, 0, 1714559400e9, 1, 2, 3, 4, 5, 6, 7, 8), line(stream.SWIR, 0, 1714559400e9, 1, 0, 2, 0, 3, 0, 255, 255),
		line(stream.VNIR, 1, 0), line(stream.SWIR, 1, 0, 5, 0, 6, 0, 7, 0, 0, 1),
		{Check, stream.Line{Detector: stream.VNIR}, 0x3fca88c5},
		{End, stream.Line{Detector: stream.SWIR, Number: 2}, 0}, {End, stream.Line{Detector: stream.VNIR, Number: 2}, 0},
	}
	if diff := cmp.Diff(want, items); diff != "" {
		t.Error(diff)
	}
}

func TestNoDamageGoesUnnoticed(t *testing.T) {
	whole := capture(t)
	for bit := range 8 * len(whole) {
		damaged := bytes.Clone(whole)
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, _, err := readAll(bytes.NewReader(damaged)); err == nil {
			t.Fatalf("bit %d was flipped, and all is well", bit)
		}
	}
	between := 0
	for size := range len(whole) {
		if _, _, err := readAll(bytes.NewReader(whole[:size])); err == nil {
			between++
		}
	}
	if between != 7 {
		t.Errorf("%d cuts pass for the end of a frame, want 7", between)
	}
}

func TestTheProtocolPagesFrameIsOne(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/protocol.md")
	cubetest.Must(t, err)
	_, rest, _ := strings.Cut(string(page), "    48 53")
	shown, _, _ := strings.Cut("48 53"+rest, "\n\n")
	frame, err := hex.DecodeString(strings.Join(strings.Fields(shown), ""))
	cubetest.Must(t, err)
	_, items, err := readAll(bytes.NewReader(append(looseHello(nil), frame...)))
	if cubetest.Must(t, err); len(items) != 1 || items[0].Kind != End || items[0].Number != 300 {
		t.Errorf("%+v", items)
	}
}

// FuzzReceiver changes whole connections, and FuzzMessages what lies behind the checksums.
func FuzzReceiver(f *testing.F) {
	f.Add(capture(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _, err := readAll(bytes.NewReader(data))
		if err != nil && !errors.As(err, new(*Refusal)) && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%v is no refusal", err)
		}
	})
}

func FuzzMessages(f *testing.F) {
	for r := newFrameReader(bytes.NewReader(capture(f))); ; {
		frame, err := r.next(maxHello)
		if err != nil {
			break
		}
		f.Add(bytes.Clone(frame.message))
		_, _ = r.Discard(int(frame.pixelBytes))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, m := range []message{&Item{Kind: Check}, &Item{Kind: End}, new(Status), new(Refusal)} {
			_ = new(coder).decodeAll(m, data)
		}
		h, _, err := readAll(bytes.NewReader(rawFrame(kindHello, data, nil)))
		if err != nil {
			return
		}
		first := h.Bytes()
		var again Description
		cubetest.Must(t, new(coder).decodeAll(&again, first))
		if second := again.Bytes(); !bytes.Equal(first, second) {
			t.Errorf("%x became %x", first, second)
		}
	})
}

func TestAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"127.0.0.1:7470": "tcp 127.0.0.1:7470", "[::1]:0": "tcp [::1]:0", ":80": "tcp :80", "unix:a.sock": "unix a.sock", "/run/a:b": "unix /run/a:b",
		"": " ", "7470": " ", "host": " ", "host:99999": " ", "unix:": " ", "http://host:80": " ",
	} {
		if network, address, err := ParseAddress(text); network+" "+address != want || (err != nil) != (want == " ") {
			t.Errorf("%q: %s %s, %v", text, network, address, err)
		}
	}
}

func TestADescriptionMeansTheSameOnEitherGrid(t *testing.T) {
	d := Description{Formats: [2]stream.Format{{Samples: 10}, {Samples: 40}}, ScaleY: 3, OffsetX: 2, OffsetY: -5}
	onSWIR, onVNIR := d.Config(stream.SWIR), d.Config(stream.VNIR)
	there, back := onSWIR.Geometry(), onVNIR.Geometry()
	sample, line := there.Position(7, 9, there.OffsetX, there.OffsetY, false)
	if x, y := back.Position(sample, line, back.OffsetX, back.OffsetY, false); math.Hypot(x-7, y-9) > 1e-12 {
		t.Errorf("(7, 9) came back as (%g, %g)", x, y)
	}
}
