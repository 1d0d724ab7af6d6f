package store_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

// records returns the records of a database as bbolt reads them, by table and key.
func records(t testing.TB, file []byte) map[[2]string][]byte {
	path := filepath.Join(t.TempDir(), "records.db")
	check(os.WriteFile(path, file, 0o600))
	db := must(bolt.Open(path, 0, &bolt.Options{ReadOnly: true}))
	all := map[[2]string][]byte{}
	check(db.View(func(tx *bolt.Tx) error {
		return tx.ForEach(func(table []byte, b *bolt.Bucket) error {
			return b.ForEach(func(key, record []byte) error {
				all[[2]string{string(table), string(key)}] = slices.Clone(record)
				return nil
			})
		})
	}))
	check(db.Close())
	return all
}

// salvage rescues a file of the given bytes, which it must keep, and returns the new one.
func salvage(t testing.TB, file []byte) (rescued []byte, losses string, err error) {
	dir := t.TempDir()
	path := filepath.Join(dir, store.FileName)
	check(os.WriteFile(path, file, 0o600))
	s, err := store.Salvage(t.Context(), dir, path)
	kept := path
	if err == nil {
		kept, losses = s.Kept, strings.Join(s.Losses, "\n")
	}
	if !bytes.Equal(must(os.ReadFile(kept)), file) {
		t.Error("the damaged file was not kept")
	}
	return must(os.ReadFile(path)), losses, err
}

func TestSalvagingAWholeFileChangesNothing(t *testing.T) {
	for _, file := range [][]byte{sample(t), must(os.ReadFile(version1))} {
		rescued, losses, err := salvage(t, file)
		check(err)
		equal(t, losses, "")
		// A span of an older build has fewer keys, and so a pass's count of bytes may differ.
		want, got := records(t, file), records(t, rescued)
		equal(t, len(got), len(want))
		if len(file) != len(must(os.ReadFile(version1))) {
			equal(t, got, want)
		}
	}
}

// Whatever is done to the file, each record whose bytes are left is in the new one, and any other is
// either as it was or named as a loss.
func TestSalvageRecoversEveryRecordThatIsLeft(t *testing.T) {
	file, random := sample(t), rand.New(rand.NewPCG(3, 4))
	want, pages := records(t, file), len(file)/pageSize
	damages := map[string][]byte{"no meta pages": slices.Concat(make([]byte, 2*pageSize), file[2*pageSize:])}
	headless := slices.Clone(file)
	for page := range pages {
		at := page * pageSize
		if page < 2 || headless[at] == byte(page) && headless[at+1] == 0 {
			clear(headless[at : at+32])
		}
		if testing.Short() && page%8 != 0 {
			continue
		}
		damages[fmt.Sprint("zeroed page ", page)] = slices.Concat(file[:at], make([]byte, pageSize), file[at+pageSize:])
		damages[fmt.Sprint("cut in page ", page)] = file[:at+random.IntN(pageSize)]
	}
	damages["no page headers"] = headless
	for how, damaged := range damages {
		left := func(name [2]string) bool { return bytes.Contains(damaged, append([]byte(name[1]), want[name]...)) }
		rescued, losses, err := salvage(t, damaged)
		if err != nil {
			for name := range want {
				if !errors.Is(err, store.ErrDamaged) || left(name) && (name[0] == "passes" || name[0] == "history") {
					t.Fatalf("%s: %v", how, err)
				}
			}
			continue
		}
		got := records(t, rescued)
		losses, eventsLost := strings.CutSuffix(losses, "some events may be lost, and their readers are told of a gap")
		for name, record := range want {
			switch table := name[0]; {
			case bytes.Equal(got[name], record):
			case table == "events" && !left(name) && eventsLost:
			case table == "spans" && !left(name) && got[name] != nil: // rebuilt from its tile
			case table == "passes" && losses == "": // its count of bytes changes with such spans
				var was, is store.Pass
				must(was.UnmarshalMsg(record[1:]))
				must(is.UnmarshalMsg(got[name][1:]))
				is.Bytes = was.Bytes
				equal(t, is, was)
			case losses == "":
				t.Errorf("%s: %q differs, and no loss is named", how, name)
			case !left(name):
			case table == "passes" || table == "spans" || table == "calibrations" || table == "history":
				// They sum up or count others, which may be lost.
				if got[name] == nil && table != "history" && !strings.Contains(losses, "left out") {
					t.Errorf("%s: %q is missing:\n%s", how, name, losses)
				}
			case !strings.Contains(losses, "left out"):
				t.Errorf("%s: %q was left, and is not recovered:\n%s", how, name, losses)
			}
		}
		if got[[2]string{"names", "omega\x00deleted"}] != nil && !strings.Contains(losses, "may be back") {
			t.Errorf("%s: a deleted pass is back", how)
		}
	}
}

// spoil flips a bit in every copy of a record.
func spoil(t testing.TB, file []byte, table, key string) []byte {
	record := records(t, file)[[2]string{table, key}]
	spoilt := slices.Clone(record)
	spoilt[len(spoilt)/2] ^= 1
	return bytes.ReplaceAll(file, append([]byte(key), record...), append([]byte(key), spoilt...))
}

// serial returns the key of a pass's records, or of those of one of its lines.
func serial(n byte, line ...byte) string {
	key := append(make([]byte, 7), n)
	if len(line) > 0 {
		key = append(append(key, make([]byte, 7)...), line...)
	}
	return string(key)
}

func openBytes(t testing.TB, file []byte) *store.Store {
	path := filepath.Join(t.TempDir(), store.FileName)
	check(os.WriteFile(path, file, 0o600))
	s := must(store.OpenFile(path, store.Options{NoSync: true}))
	t.Cleanup(func() { check(s.Close()) })
	return s
}

func TestSalvageMarksALostTileAndRebuildsALostSummary(t *testing.T) {
	file, start := sample(t), time.Now()
	want := must(openBytes(t, file).Resume(id("open")))
	rescued, losses, err := salvage(t, spoil(t, spoil(t, file, "tiles", serial(2, step)), "passes", serial(3)))
	check(err)
	s := openBytes(t, rescued)
	equal(t, must(s.Tile(id("whole"), step)).Field.Quality.Verdict, calib.Unknown)
	equal(t, must(s.Pass(id("whole"))).Totals.Lines[calib.Unknown], step)
	equal(t, strings.Contains(losses, "omega/whole: the field of 32 of its 400 lines is lost"), true)
	got := must(s.Resume(id("open")))
	equal(t, got.Pass.Progress, want.Pass.Progress)
	equal(t, got.Carry, want.Carry)
	equal(t, must(s.Tile(id("whole"), step)).Field.Lines, tileLines)
	equal(t, got.Pass.Updated >= start.UnixNano(), true)
	must(commit(s, id("open"), 1, 0.5, true))
	equal(t, must(s.Pass(begin(s, "next"))).Serial, 4)
}

func TestSalvageTakesALostCalibrationFromTheLatestPass(t *testing.T) {
	file := sample(t)
	want := must(openBytes(t, file).Resume(id("open"))).Carry.Calibration
	rescued, losses, err := salvage(t, bytes.ReplaceAll(file, []byte("\xa5cause"), []byte("\xa5pause")))
	check(err)
	equal(t, must(openBytes(t, rescued).Calibration("omega", geometry, 0)).Calibration, want)
	equal(t, strings.Count(losses, "lost with its history"), 1)
}

func FuzzSalvage(f *testing.F) {
	file := sample(f)
	f.Add(uint32(2*pageSize+10), []byte{0xff, 0xff})
	f.Add(uint32(len(file)-pageSize), []byte{1, 0xdf, 0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, at uint32, overwrite []byte) {
		damaged := slices.Clone(file)
		copy(damaged[int(at%uint32(len(file))):], overwrite)
		if _, _, err := salvage(t, damaged); err != nil && !strings.Contains(err.Error(), "nothing was changed") {
			t.Error(err)
		}
	})
}
