package store

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/internal/lists"
)

// Fault is a record that is missing or not as it was written.
type Fault struct {
	// Pass or Geometry is set, with Instrument, if the record is known to be a pass's or a calibration's.
	Instrument, Pass string
	Geometry         Geometry
	// Detail names the record and says what is wrong with it.
	Detail string
	// table is the one that the record is in.
	table table
}

func (f Fault) String() string {
	switch {
	case f.Pass != "":
		return fmt.Sprintf("pass %s/%s: %s", f.Instrument, f.Pass, f.Detail)
	case f.Instrument != "":
		return fmt.Sprintf("the calibration of %s for %s: %s", f.Instrument, f.Geometry, f.Detail)
	}
	return f.Detail
}

// Faults is the kind of [ErrDamaged] that is confined to some records: the rest of the database is sound.
// A call that lists or counts returns it together with all that could be read.
type Faults []Fault

func (f Faults) Error() string {
	const most = 10 // named in one message
	named := lists.Map(f[:min(len(f), most)], Fault.String)
	if len(f) > most {
		named = append(named, fmt.Sprintf("and %d more", len(f)-most))
	}
	return ErrDamaged.Error() + ": " + strings.Join(named, "; ")
}

// Unwrap returns [ErrDamaged].
func (f Faults) Unwrap() error { return ErrDamaged }

// SplitFaults returns an error either as the faults of some records, or else as it is.
func SplitFaults(err error) (Faults, error) {
	if faults, ok := errors.AsType[Faults](err); ok {
		return faults, nil
	}
	return nil, err
}

// add keeps the faults of an error, and returns any other error.
func (f *Faults) add(err error) error {
	faults, err := SplitFaults(err)
	*f = append(*f, faults...)
	return err
}

// orNil returns the faults as an error, if there are any.
func (f Faults) orNil() error {
	if len(f) == 0 {
		return nil
	}
	return f
}

// damaged returns the fault of a record. The keys of names and calibrations say whose it is.
func (t table) damaged(key []byte, how string) error {
	fault := Fault{table: t, Detail: fmt.Sprintf("record %.64x of table %s %s", key, t, how)}
	instrument, rest, _ := strings.Cut(string(key), "\x00")
	name, _, _ := strings.Cut(rest, "\x00")
	g, isGeometry := parseGeometry(name)
	switch {
	case !isName(instrument):
	case t == namesTable && isName(name):
		fault.Instrument, fault.Pass = instrument, name
	case (t == headsTable || t == historyTable) && isGeometry:
		fault.Instrument, fault.Geometry = instrument, g
	}
	return Faults{fault}
}

// ofPass says whose a fault is, if its key starts with the serial of a pass that still has a name.
func ofPass(tx *bolt.Tx, key []byte, err error) error {
	faults, _ := SplitFaults(err)
	if len(faults) != 1 || faults[0].Instrument != "" {
		return err
	}
	c := namesTable.in(tx).Cursor()
	for name, record := c.First(); name != nil; name, record = c.Next() {
		var serial number
		if namesTable.decode(name, record, &serial) == nil && bytes.HasPrefix(key, serialKey(uint64(serial))) {
			faults[0].Instrument, faults[0].Pass, _ = strings.Cut(string(name), "\x00")
			break
		}
	}
	return faults
}
