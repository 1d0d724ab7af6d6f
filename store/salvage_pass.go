package store

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hsregd/hsregd/calib"
)

// remains is what is known of a pass before its tiles are read.
type remains struct {
	key []byte
	// pass and setup are nil if they are lost. sure says that pass is the last one committed.
	pass  *Pass
	setup *Setup
	sure  bool
	id    PassID
	// firsts lists the first lines of the tiles and spans that were found.
	firsts []int
}

// passes writes every pass that had not been deleted.
func (s *salvager) passes() {
	all := map[string]*remains{}
	of := func(key string) *remains {
		if all[key] == nil {
			all[key] = &remains{key: []byte(key)}
		}
		return all[key]
	}
	for key, firsts := range s.numbers(tilesTable, spansTable) {
		of(key).firsts = firsts
	}
	for _, t := range [...]table{passesTable, setupsTable, carriesTable, trashTable} {
		for key := range s.copies[t] {
			of(key)
		}
	}
	for name, copies := range s.copies[namesTable] {
		for _, r := range copies { // a name may have been used for several passes in turn
			var serial number
			if s.read(r, &serial) {
				id := &of(string(serialKey(uint64(serial)))).id
				id.Instrument, id.Name, _ = strings.Cut(name, "\x00")
			}
		}
	}
	keys := slices.Sorted(maps.Keys(all))
	holder := map[PassID]*remains{}
	for _, key := range keys {
		if s.recognise(all[key]) {
			holder[all[key].id] = all[key] // an earlier pass of that name was deleted
		}
	}
	for _, key := range keys {
		r := all[key]
		s.update(func(w *writer) { w.err = passesTable.in(w.Tx).SetSequence(binary.BigEndian.Uint64(r.key)) })
		if s.err == nil && holder[r.id] == r {
			s.pass(r)
		}
	}
}

// recognise reads a pass's own records, and reports whether it existed and can be rebuilt.
func (s *salvager) recognise(r *remains) bool {
	used := s.inUse(passesTable, r.key) || s.inUse(setupsTable, r.key) || s.inUse(carriesTable, r.key) ||
		slices.ContainsFunc(r.firsts, func(first int) bool {
			return s.inUse(tilesTable, numbered(r.key, first)) || s.inUse(spansTable, numbered(r.key, first))
		})
	var place carved
	r.pass, place = choose(s.carver, passesTable, r.key, func(a, b *Pass) bool {
		return a.Progress.Lines > b.Progress.Lines || a.Progress.Done && !b.Progress.Done
	})
	r.sure = r.pass != nil && s.current && !place.free
	if !used || s.copies[trashTable][string(r.key)] != nil {
		return false
	}
	r.setup, _ = choose[Setup](s.carver, setupsTable, r.key, nil)
	serial := binary.BigEndian.Uint64(r.key)
	switch {
	case r.pass != nil:
		r.id = r.pass.ID
	case r.setup == nil:
		s.lost("the pass of serial %d: %d tiles are left out, since no record of its geometry is left", serial, len(r.firsts))
		return false
	case r.id.Name == "":
		r.id = PassID{Instrument: "salvaged", Name: fmt.Sprint(serial)}
		s.lost("pass %s: its own name is lost", r.id)
	}
	return true
}

// pass writes a pass. Its summary is worked out anew from its tiles.
func (s *salvager) pass(r *remains) {
	var p Pass
	if r.pass != nil {
		p = *r.pass
		p.Tiles, p.Bytes = 0, 0
		p.Totals = Totals{}
	} else {
		p = Pass{ID: r.id, Serial: binary.BigEndian.Uint64(r.key), Geometry: r.setup.Geometry, LineBytes: r.setup.Cube.LineBytes}
		p.Begun = time.Now().UnixNano() // with no time, retention would take it at once
		p.Updated = p.Begun
		s.lost("pass %s: its summary was rebuilt from its tiles, and it counts as received now", p.ID)
	}
	if r.setup == nil {
		r.setup = &Setup{Geometry: p.Geometry, Cube: Cube{LineBytes: p.LineBytes}}
		s.lost("pass %s: its settings and its list of bands are lost, so it cannot be resumed or sent again", p.ID)
	}
	last := s.tiles(r, &p)
	if !r.sure && !p.Progress.Done {
		s.lost("pass %s: it is unfinished at %d lines, and may have had more; resuming it cuts its cube to that length", p.ID, p.Progress.Lines)
	}
	s.update(func(w *writer) {
		carry := s.carry(w, r, &p, last.CarrySum)
		if !r.sure && p.Tiles > 0 {
			p.Version = carry.Calibration.Version
		}
		w.put(namesTable, p.ID.key(), new(number(p.Serial)))
		w.put(passesTable, r.key, &p)
		w.put(setupsTable, r.key, r.setup)
		w.put(carriesTable, r.key, carry)
		s.adopt(w, &p, &carry.Calibration)
	})
}

// adopt makes a pass's own copy of a calibration the instrument's, if nothing else is left of that. Passes
// come in order, so the latest wins.
func (s *salvager) adopt(w *writer, p *Pass, c *calib.Calibration) {
	key := calibrationKey(p.ID.Instrument, p.Geometry)
	lost := headsTable.in(w.Tx).Get(key) == nil
	if !c.Known() || !lost && !s.adopted[string(key)] {
		return
	}
	if lost {
		s.adopted[string(key)] = true
		s.lost("the calibration of %s for %s: it is lost with its history, and that of its latest pass is used", p.ID.Instrument, p.Geometry)
	}
	w.put(headsTable, key, &head{Revision: Revision{
		Instrument: p.ID.Instrument, Geometry: p.Geometry, Time: p.Updated, Measured: p.Updated, Cause: CausePass, Pass: p.ID.Name, Calibration: *c,
	}})
}

// carry returns the state after a pass's last tile: the copy with the given checksum, or else the likeliest.
func (s *salvager) carry(w *writer, r *remains, p *Pass, sum uint32) *calib.Carry {
	for _, place := range s.copies[carriesTable][string(r.key)] {
		if carry := new(calib.Carry); place.sum == sum && s.read(place, carry) {
			return carry
		}
	}
	carry, place := choose(s.carver, carriesTable, r.key, func(a, b *calib.Carry) bool {
		return cmp.Or(a.Calibration.Version-b.Calibration.Version, a.Calibration.Tiles-b.Calibration.Tiles) > 0
	})
	if carry != nil && !place.free && (s.current || sum == 0) {
		return carry
	}
	s.lost("pass %s: the calibration that it ended with is lost, and the nearest that was found stands in", p.ID)
	if carry != nil {
		return carry
	}
	var h head
	if getHead(w.Tx, p.ID.Instrument, p.Geometry, &h) != nil {
		return new(calib.Carry)
	}
	if revision, err := h.version(w.Tx, p.Version); err == nil {
		h.Revision = revision
	}
	return &calib.Carry{Calibration: h.Revision.Calibration}
}
