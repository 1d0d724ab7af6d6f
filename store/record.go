package store

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/tinylib/msgp/msgp"
	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/calib"
)

// Format is the version of the layout and of the records that this package writes.
const Format = 1

// A record is one byte of version, a msgp value, and the big-endian CRC-32C of the bucket's name, the key
// and all that precedes it. With the key in the sum, a record that has strayed to another key is caught.
const sumBytes = 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

type value interface {
	msgp.MarshalSizer
	msgp.Unmarshaler
}

// valueOf is a pointer by which a T is a value.
type valueOf[T any] interface {
	*T
	value
}

// table is a bucket of records.
type table string

// The tables, with their keys and values. Numbers in keys are eight bytes, big-endian.
const (
	metaTable    table = "meta"         // "format": number
	namesTable   table = "names"        // instrument, 0, pass: serial
	passesTable  table = "passes"       // serial: Pass
	setupsTable  table = "setups"       // serial: Setup
	carriesTable table = "carries"      // serial: calib.Carry
	spansTable   table = "spans"        // serial, first line: Span
	tilesTable   table = "tiles"        // serial, first line: Tile
	trashTable   table = "trash"        // serial of a deleted pass whose tiles remain: serial
	headsTable   table = "calibrations" // instrument, 0, geometry, 0: head
	historyTable table = "history"      // instrument, 0, geometry, 0, number: Revision
	eventsTable  table = "events"       // ID: Event
)

// tables lists those that every database has, which that of events is not.
var tables = [...]table{
	metaTable, namesTable, passesTable, setupsTable, carriesTable, spansTable, tilesTable, trashTable, headsTable, historyTable,
}

// values has for each table a function that returns an empty one of its values.
var values = map[table]func() value{
	metaTable: empty[number], namesTable: empty[number], trashTable: empty[number],
	passesTable: empty[Pass], setupsTable: empty[Setup], carriesTable: empty[calib.Carry],
	spansTable: empty[Span], tilesTable: empty[Tile],
	headsTable: empty[head], historyTable: empty[Revision], eventsTable: empty[Event],
}

func empty[T any, P valueOf[T]]() value { return P(new(T)) }

func (t table) in(tx *bolt.Tx) *bolt.Bucket { return tx.Bucket([]byte(t)) }

func (t table) sum(key, body []byte) uint32 {
	return crc32.Update(crc32.Update(crc32.Checksum([]byte(t), castagnoli), castagnoli, key), castagnoli, body)
}

// encode appends a record to dst.
func (t table) encode(dst, key []byte, v value) ([]byte, error) {
	start := len(dst)
	dst, err := v.MarshalMsg(append(dst, Format))
	return binary.BigEndian.AppendUint32(dst, t.sum(key, dst[start:])), err
}

// decode fills v, which shares no memory with the record afterwards.
func (t table) decode(key, record []byte, v value) error {
	end := len(record) - sumBytes
	if end < 1 || binary.BigEndian.Uint32(record[end:]) != t.sum(key, record[:end]) {
		return t.damaged(key, "fails its checksum")
	}
	if record[0] != Format {
		return fmt.Errorf("%w: a record has format %d, and this program reads %d", ErrFormat, record[0], Format)
	}
	// Decoding believes any declared length, so first see that all that is declared is there.
	if rest, err := msgp.Skip(record[1:end]); err != nil || len(rest) > 0 {
		return t.damaged(key, "is not one whole value")
	}
	if _, err := v.UnmarshalMsg(record[1:end]); err != nil {
		return t.damaged(key, "cannot be decoded: "+err.Error())
	}
	if tile, ok := v.(*Tile); ok {
		if err := tile.check(); err != nil {
			return t.damaged(key, "is inconsistent: "+err.Error())
		}
	}
	return nil
}

// find reads a record, if it is there.
func (t table) find(tx *bolt.Tx, key []byte, v value) (found bool, err error) {
	record := t.in(tx).Get(key)
	if record == nil {
		return false, nil
	}
	return true, t.decode(key, record, v)
}

// get reads a record that another one says is there.
func (t table) get(tx *bolt.Tx, key []byte, v value) error {
	found, err := t.find(tx, key, v)
	if !found {
		return t.damaged(key, "is missing")
	}
	return err
}

// writer is a write transaction. It keeps its first error, after which it does nothing.
type writer struct {
	*bolt.Tx
	// records holds what has been put, which bbolt refers to until the commit.
	records []byte
	err     error
	// announced says that an event has been added.
	announced bool
}

// lastSum returns the checksum of the record that was put last.
func (w *writer) lastSum() uint32 {
	if w.err != nil {
		return 0
	}
	return binary.BigEndian.Uint32(w.records[len(w.records)-sumBytes:])
}

// put writes a record, and returns its size.
func (w *writer) put(t table, key []byte, v value) int {
	start := len(w.records)
	if w.err == nil {
		w.records, w.err = t.encode(w.records, key, v)
	}
	if w.err == nil {
		bucket := t.in(w.Tx)
		bucket.FillPercent = 1 // nearly all keys are appended
		w.err = bucket.Put(key, w.records[start:])
	}
	return len(key) + len(w.records) - start
}

func (w *writer) delete(t table, key []byte) {
	if w.err == nil {
		w.err = t.in(w.Tx).Delete(key)
	}
}

func serialKey(serial uint64) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 0, 16), serial)
}

// numbered returns a copy of a key with a number added.
func numbered(key []byte, n int) []byte {
	return binary.BigEndian.AppendUint64(key[:len(key):len(key)], uint64(max(n, 0)))
}

// before moves a cursor to the last key that is less than the given one.
func before(c *bolt.Cursor, key []byte) (k, v []byte) {
	if k, _ = c.Seek(key); k == nil {
		return c.Last()
	}
	return c.Prev()
}
