package store

import (
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/calib"
)

func sealed(t table, key []byte, version byte, payload []byte) []byte {
	body := append([]byte{version}, payload...)
	return binary.BigEndian.AppendUint32(body, t.sum(key, body))
}

func TestARecordIsBoundToItsPlaceAndVersion(t *testing.T) {
	key := []byte("key")
	record, err := namesTable.encode(nil, key, new(number(7)))
	var n number
	// The sum is the CRC-32C of "nameskey\x01\x07", from a bit-by-bit implementation.
	if want := "\x01\x07\x46\xae\x24\xc5"; err != nil || string(record) != want || namesTable.decode(key, record, &n) != nil || n != 7 {
		t.Errorf("the record is %q, want %q; it reads as %d", record, want, n)
	}
	for i, err := range []error{
		namesTable.decode([]byte("kez"), record, &n), trashTable.decode(key, record, &n), namesTable.decode(key, nil, &n),
		namesTable.decode(key, sealed(namesTable, key, Format, []byte{7, 7}), &n),
		tilesTable.decode(key, sealed(tilesTable, key, Format, []byte("\x81\xa5times\xdd\x00\xff\xff\xff")), new(Tile)),
		tilesTable.decode(key, sealed(tilesTable, key, Format, []byte{0x80}), new(Tile)),
	} {
		if !errors.Is(err, ErrDamaged) {
			t.Errorf("case %d gave %v", i, err)
		}
	}
	if err := namesTable.decode(key, sealed(namesTable, key, Format+1, []byte{7}), &n); !errors.Is(err, ErrFormat) {
		t.Errorf("a later format gave %v", err)
	}
}

func TestALaterFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	s, err := Open(dir, Options{NoSync: true})
	if err == nil {
		err = errors.Join(s.update(func(w *writer) error { w.put(metaTable, formatKey, new(number(Format+1))); return nil }), s.Close())
	}
	if _, refusal := Open(dir, Options{}); err != nil || !errors.Is(refusal, ErrFormat) {
		t.Errorf("got %v, after %v", refusal, err)
	}
}

// FuzzRecord seals its input with the right checksum, so that it reaches the decoders.
func FuzzRecord(f *testing.F) {
	s, err := OpenFile("../testdata/released/version1.db", Options{ReadOnly: true})
	if err != nil {
		f.Fatal(err)
	}
	err = s.view(func(tx *bolt.Tx) error {
		for i, t := range tables {
			if _, record := t.in(tx).Cursor().First(); record != nil {
				f.Add(uint8(i), slices.Clone(record[1:len(record)-sumBytes]))
			}
		}
		return nil
	})
	if err := errors.Join(err, s.Close()); err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, which uint8, payload []byte) {
		table := tables[int(which)%len(tables)]
		v, again := values[table](), values[table]()
		if err := table.decode(nil, sealed(table, nil, Format, payload), v); errors.Is(err, ErrDamaged) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		first, err := table.encode(nil, nil, v)
		err = errors.Join(err, table.decode(nil, first, again))
		if second, failure := table.encode(nil, nil, again); err != nil || failure != nil || !slices.Equal(first, second) {
			t.Errorf("%+v came back as %+v: %v", v, again, err)
		}
		if tile, ok := v.(*Tile); ok {
			field := &tile.Field
			if field.Samples < 1<<16 {
				calib.Blend(calib.NewRow(field.Samples), nil, field, field.First+field.Lines-1)
			}
		}
	})
}
