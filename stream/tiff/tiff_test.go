package tiff

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func fromMemory(content []byte) (cube.Reader, error) {
	r, err := newReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, err
	}
	return r.finish()
}

// fixtures returns every combination of blocks, codec and file layout.
func fixtures(info *cube.Info, tile, rows int) (all []fixture) {
	for _, codec := range [][2]int{{1, 1}, {32773, 1}, {5, 1}, {5, 2}, {8, 2}, {8, 3}} {
		for i := range 16 {
			if codec[1] == 3 && info.Type < stream.Float32 {
				continue
			}
			all = append(all, fixture{
				Info: info, bigEndian: i&1 != 0, bigTIFF: i&2 != 0, planar: i&4 != 0, tile: tile * (i >> 3), rows: rows,
				compression: codec[0], predictor: codec[1],
			})
		}
	}
	return all
}

func expect(t *testing.T, f fixture) {
	t.Helper()
	r, err := fromMemory(f.bytes())
	cubetest.Must(t, err)
	cubetest.Expect(t, r, f.Info)
}

func TestEveryLayout(t *testing.T) {
	types := cubetest.Types
	if testing.Short() {
		types = []stream.SampleType{stream.Float32}
	}
	for _, sampleType := range types {
		for _, f := range fixtures(cubetest.Shape(11, 7, 5, sampleType), 8, 4) {
			expect(t, f)
		}
	}
}

func TestLargeBlocksAreDecodedRowByRow(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes several megabytes")
	}
	for _, f := range fixtures(cubetest.Shape(130, 110, 2, stream.Float64), 128, 100) {
		if f.bigTIFF && !f.bigEndian && f.planar == (f.tile > 0) {
			expect(t, f)
		}
	}
}

func TestMissingBlocksAreNoData(t *testing.T) {
	for noData, want := range map[string]string{"": "0", "-2": "-2", "nan": "NaN"} {
		b := build(cubetest.Shape(3, 2, 1, stream.Float32), 4, nil)
		b.long(tagStripByteCounts, 0)
		b.text(tagGDALNoData, noData)
		r, err := fromMemory(append(b.header(8), b.directory(8)...))
		cubetest.Must(t, err)
		pixels := make([]byte, 12)
		cubetest.Must(t, r.ReadLine(pixels, 1))
		if got := fmt.Sprint(stream.Float32.Value(pixels, 2)); got != want {
			t.Errorf("no-data %q gives %s", noData, got)
		}
	}
}

func TestPagesAreBands(t *testing.T) {
	info := cubetest.Shape(5, 4, 2, stream.Uint8)
	b := &builder{word: 4}
	content := append(b.header(48), cubetest.Storage{Interleave: "bsq"}.Bytes(info)...)
	for page := range 2 {
		b.tags = directory{}
		for tag, v := range map[uint16]int{tagWidth: 5, tagLength: 4, tagBitsPerSample: 8, tagStripOffsets: 8 + 20*page, tagStripByteCounts: 20} {
			b.long(tag, v)
		}
		content = append(content, b.directory(int64(len(content)))...)
	}
	binary.LittleEndian.PutUint32(content[110:], 114)
	r, err := fromMemory(content)
	cubetest.Must(t, err)
	cubetest.Expect(t, r, info)

	binary.LittleEndian.PutUint32(content[len(content)-4:], 48)
	cubetest.Refused(t, cubetest.Drain(fromMemory(content)), "never ends")
}

func TestBadFilesAreRefused(t *testing.T) {
	sound := fixture{Info: cubetest.Shape(11, 7, 2, stream.Uint16), rows: 7, compression: 8, predictor: 1}
	for cause, tags := range map[string]map[int][]int{
		"a TIFF with JPEG compression": {259: {7}},
		"20-bit":                       {258: {20}},
		"different types":              {258: {8, 16}},
		"complex":                      {339: {6}},
		"a cube has 1 to":              {256: {1 << 30}},
		"cannot hold":                  {256: {1 << 19}},
		"and the file lists 1":         {278: {2}},
		"cut short":                    {273: {1000}},
		"ends too soon":                {279: {100}},
		"compression bomb":             {256: {1 << 19}, 257: {1 << 20}, 278: {1 << 20}, 279: {0}},
	} {
		f := sound
		f.edit = func(own map[int][]int) { maps.Copy(own, tags) }
		cubetest.Refused(t, cubetest.Drain(fromMemory(f.bytes())), cause)
	}
	f, end := sound, 0
	f.edit = func(tags map[int][]int) { end = tags[273][0] + tags[279][0] }
	content := f.bytes()
	for size := range content {
		if cubetest.Drain(fromMemory(content[:size])) == nil {
			t.Errorf("the first %d of %d bytes were read as a whole file", size, len(content))
		}
	}
	content[end-1]++
	cubetest.Refused(t, cubetest.Drain(fromMemory(content)), "checksum")
}

func written(t testing.TB, info *cube.Info, classicBytes int64) []byte {
	path := filepath.Join(t.TempDir(), "x.tif")
	w, err := Create(path, info, cube.Options{})
	cubetest.Must(t, err)
	w.(*writer).classicBytes = classicBytes
	cubetest.Fill(t, w, info)
	content, err := os.ReadFile(path)
	cubetest.Must(t, err)
	return content
}

func TestLargeOutputBecomesBigTIFF(t *testing.T) {
	info := cubetest.Shape(301, 151, 3, stream.Uint8)
	for limit, kind := range map[int64]string{1 << 20: "TIFF", info.Bytes(): "BigTIFF"} {
		r, err := fromMemory(written(t, info, limit))
		cubetest.Must(t, err)
		if cubetest.Expect(t, r, info); r.Info().Kind != kind {
			t.Errorf("a limit of %d gives a %s", limit, r.Info().Kind)
		}
	}
}

func TestGDALReadsOurBigTIFF(t *testing.T) {
	cubetest.Need(t, "gdal_translate", "--version")
	folder, info := t.TempDir(), cubetest.Shape(301, 151, 3, stream.Uint8)
	plain := filepath.Join(folder, "plain.img")
	cubetest.Run(t, "gdal_translate", "-of", "ENVI", "-co", "INTERLEAVE=BSQ", cubetest.File(t, folder, "big.tif", written(t, info, 0)), plain)
	if got, err := os.ReadFile(plain); err != nil || !bytes.Equal(got, cubetest.Storage{Interleave: "bsq"}.Bytes(info)) {
		t.Errorf("GDAL's %d bytes differ (%v)", len(got), err)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(written(f, cubetest.Described(stream.Uint8), 1<<20))
	for some := range slices.Chunk(fixtures(cubetest.Shape(5, 3, 2, stream.Float32), 4, 2), 7) {
		f.Add(some[0].bytes())
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		r, err := fromMemory(content)
		if cubetest.Probe(t, r, err); err == nil {
			(&builder{word: 4, tags: directory{}}).georeference(r.Info())
		}
	})
}

func TestBlocksAreSpooledWhereALineCrossesTooMany(t *testing.T) {
	f := fixture{Info: cubetest.Shape(11, 7, 5, stream.Int16), planar: true, tile: 8, rows: 4, compression: 8, predictor: 2}
	content := f.bytes()
	r, err := newReader(bytes.NewReader(content), int64(len(content)))
	cubetest.Must(t, err)
	// The plan for 6700 x 96 x 425 floats in a file of 48 MB.
	wide := &reader{file: &file{size: 48 << 20}, info: cubetest.Shape(6700, 96, 425, stream.Float32), blocks: make([]plane, 425)}
	wide.layout = layout{samples: 6700, lines: 96, depth: 1, sampleType: stream.Float32, bits: 32, blockWidth: 256, blockLines: 256, compression: deflate}
	_ = wide.plan() // it fails only where the temporary folder is small
	if wide.holding != inSpool {
		t.Fatalf("the holding is %d", wide.holding)
	}
	r.holding = wide.holding
	cubetest.Expect(t, r, f.Info)
}

func TestDoubtfulGeoreferencing(t *testing.T) {
	const usSurveyFoot = 9003
	info := cubetest.Shape(3, 2, 1, stream.Uint8)
	keys := []cube.GeoKey{{ID: keyModel, Code: modelProjected}, {ID: keyProjected, Code: 2853}, {ID: keyLinearUnits, Code: usSurveyFoot}}
	info.Map = &cube.Map{Transform: [6]float64{0, 1, 0, 0, 0, -1}, System: cube.System{GeoKeys: keys}}
	b := build(info, 4, nil)
	b.doubles(tagPixelScale, 1, -1, 0)
	r, err := fromMemory(append(b.header(8), b.directory(8)...))
	cubetest.Must(t, err)
	got := r.Info()
	if name := got.Map.System.String(); name != "EPSG:2853 in US survey feet" || got.Map.Transform[5] != 1 || len(got.Warnings) != 1 {
		t.Errorf("the system is %s, the grid %v, and the warnings %q", name, got.Map.Transform, got.Warnings)
	}
	keys[2].Code = metres
	if got.Map.System.Same(&cube.System{EPSG: 2853, GeoKeys: keys}) {
		t.Error("feet are taken for metres")
	}
}
